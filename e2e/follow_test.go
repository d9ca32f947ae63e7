package e2e

import (
	"context"
	"fmt"
	"math/rand/v2"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/scand-db/scand/client"
)

// eventStream is the stream EVENTS, on the subjects events.>.
type eventStream struct {
	t  *testing.T
	js jetstream.JetStream
}

func newEventStream(t *testing.T, conn *nats.Conn) eventStream {
	js, err := jetstream.New(conn)
	must(t, err)
	f := eventStream{t, js}
	f.create(jetstream.LimitsPolicy)
	return f
}

func (f eventStream) create(retention jetstream.RetentionPolicy) {
	_ = f.js.DeleteStream(f.t.Context(), "EVENTS") // there may be none
	_, err := f.js.CreateStream(f.t.Context(), jetstream.StreamConfig{Name: "EVENTS", Subjects: []string{"events.>"}, Retention: retention})
	must(f.t, err)
}

func (f eventStream) publish(subject string, messages ...string) {
	for _, m := range messages {
		_, err := f.js.Publish(f.t.Context(), subject, []byte(m))
		must(f.t, err)
	}
}

// count publishes {"n": 1}, {"n": 2} and so on, with a misfit for each seventh, until
// stop is called. A message's ID makes it safe to send again while NATS is down.
func (f eventStream) count() (stop func() int) {
	var publishing sync.WaitGroup
	n := 0
	ctx, cancel := context.WithCancel(f.t.Context())
	publishing.Go(func() {
		for ; ctx.Err() == nil; time.Sleep(time.Millisecond) {
			text := fmt.Sprintf(`{"n": %d}`, n+1)
			if (n+1)%7 == 0 {
				text = `{"n": "seven"}`
			}
			for f.t.Context().Err() == nil && !f.try(text, n+1) {
				time.Sleep(10 * time.Millisecond)
			}
			n++
		}
	})
	return func() int {
		cancel()
		publishing.Wait()
		return n
	}
}

func (f eventStream) try(text string, id int) bool {
	ctx, cancel := context.WithTimeout(f.t.Context(), time.Second)
	defer cancel()
	_, err := f.js.Publish(ctx, "events.count", []byte(text), jetstream.WithMsgID(fmt.Sprint(id)))
	return err == nil
}

func TestAFollowedTableHoldsEachMessageOnceThroughFiftyKills(t *testing.T) {
	t.Parallel()
	host := newNode(t, "host").up(t, "--listen", "127.0.0.1:0")
	s := site{t, "--server", host.url}
	s.frontend("query", "CREATE TABLE t (n BIGINT)").succeeds()
	c, err := client.Connect(t.Context(), host.url, nil)
	must(t, err)
	defer c.Close()
	grows := func() {
		rows := func() (n int) {
			_ = c.DB().QueryRow("SELECT count(*) FROM t").Scan(&n) // it fails while the node restarts
			return n
		}
		before := 0
		eventually(t, "the table has rows", func() bool { before = rows(); return before > 0 })
		eventually(t, "the table grows", func() bool { return rows() > before })
	}
	follow := func() *process { return s.frontend("follow", "t", "EVENTS", "--every", "2ms").says("follows") }
	stop := newEventStream(t, s.dial()).count()
	random := rand.New(rand.NewPCG(1, 2))
	for kill := range 50 {
		followers := []*process{follow()}
		if kill%5 == 0 {
			followers = append(followers, follow()) // they race for the same messages
		}
		if grows(); kill == 25 {
			host.kill()
			host.up(t, "--listen", strings.TrimPrefix(host.url, "nats://"))
			grows()
		}
		time.Sleep(time.Duration(random.Int64N(int64(15 * time.Millisecond))))
		for _, p := range followers {
			p.says("follows").kill()
		}
	}
	n := stop()
	misfits := n / 7
	sevens := 7 * misfits * (misfits + 1) / 2
	t.Logf("%d messages", n)
	expectWords(t, s.frontend("follow", "t", "EVENTS", "--once", "--every", "10ms").succeeds(), fmt.Sprintf("up to sequence %d;", n), fmt.Sprintf(" %d in all", misfits))
	s.expect("SELECT count(*), count(DISTINCT n), sum(n) FROM t", fmt.Sprintf("%d,%[1]d,%d", n-misfits, n*(n+1)/2-sevens))
	s.expect("SELECT count(*), count(DISTINCT sequence), sum(sequence) FROM t_rejects", fmt.Sprintf("%d,%[1]d,%d", misfits, sevens))
}

func (s site) catchUp(flags ...string) *process {
	return s.frontend(append([]string{"follow", "t", "EVENTS", "--once", "--every", "10ms"}, flags...)...)
}

func TestFollowSetsMisfitsAside(t *testing.T) {
	s := hostedSite(t)
	f := newEventStream(t, s.dial())
	s.frontend("query", "CREATE TABLE t (n BIGINT, note VARCHAR)").succeeds()
	f.publish("events.a", `{"n": 9007199254740993}`, `{"n": 1.5}`, "[1, \"\xff\"]", "", `{"n": 2, "colour": "red"}`, `[3, "three"]`)
	p := s.catchUp()
	expectWords(t, p.succeeds(), "t: 2 rows added, up to sequence 6; 4 messages set aside in t_rejects, 4 in all")
	expectWords(t, p.stderr.String(), "messages were set aside", "count=")
	s.expect("SELECT * FROM t ORDER BY n", "3,three\n9007199254740993,")
	s.expect(`SELECT sequence, stream, subject, message, is_base64, reason LIKE '%column "n"%' FROM t_rejects WHERE sequence < 5 ORDER BY 1`,
		"2,EVENTS,events.a,\"{\"\"n\"\": 1.5}\",false,true\n3,EVENTS,events.a,WzEsICL/Il0=,true,false\n4,EVENTS,events.a,\"\",false,false")
	expectWords(t, s.catchUp().succeeds(), "t: 0 rows added, up to sequence 6; 0 messages")

	// A table that is made anew starts over. Only a message that now fails first is set aside.
	s.frontend("query", "DROP TABLE t; CREATE TABLE t (n INTEGER, note VARCHAR)").succeeds()
	expectWords(t, s.catchUp("--ignore-extra").succeeds(), "2 rows added", "4 in all")
	s.expect("SELECT sequence FROM t_rejects ORDER BY 1", "1\n2\n3\n4\n5")

	s.frontend("query", "DROP TABLE t_rejects; CREATE TABLE t_rejects (mine INTEGER)").succeeds()
	f.publish("events.a", `{"n": 4}`, "misfit")
	s.catchUp("--every", "1s").fails("message 8 does not fit", "t_rejects")
}

func TestFollowNoticesWhatHappensToItsStream(t *testing.T) {
	s := hostedSite(t)
	f := newEventStream(t, s.dial())
	s.catchUp().fails(`table "t" does not exist`)
	s.frontend("query", "CREATE TABLE t (n INTEGER)").succeeds()
	s.frontend("follow", "t", "MISSING").fails(`stream "MISSING"`, "not found")
	f.publish("events.a", "[1]", "[2]")
	s.catchUp("--from", "4").fails("at most 3")
	expectWords(t, s.catchUp("--from", "2").succeeds(), "1 row added")
	f.publish("events.a", "[3]", "[4]", "[5]")
	stream, err := f.js.UpdateStream(t.Context(), jetstream.StreamConfig{Name: "EVENTS", Subjects: []string{"events.>"}, Description: "edited"})
	must(t, err)
	must(t, stream.Purge(t.Context(), jetstream.WithPurgeKeep(1)))
	p := s.catchUp("--from", "2")
	p.succeeds()
	expectWords(t, p.stderr.String(), "had left the stream", "count=2")

	p = s.frontend("follow", "t", "EVENTS").says("follows")
	f.create(jetstream.LimitsPolicy)
	f.publish("events.a", "[6]", "[7]", "[8]", "[9]", "[10]", "[11]")
	p.fails("made anew", "--from")
	s.catchUp("--from", "1").succeeds()
	s.expect("SELECT n FROM t ORDER BY n", "2\n5\n6\n7\n8\n9\n10\n11")
	f.create(jetstream.InterestPolicy)
	s.catchUp("--from", "1").fails("limits retention")
}

func TestFollowAsTheServiceUser(t *testing.T) {
	t.Parallel()
	v := newVault(t)
	config := v.config("single.conf")
	shipped(t, "nats/access.conf", v.dir, "{user: writer,", fmt.Sprintf("{user: shop, password: %q}\n{user: writer,", v.password+"shop"))
	url := serveNATS(t, config).ClientURL()
	writer := account{v, "writer", url}
	newNode(t, "one").up(t, account{v, "node", url}.flags()...)
	writer.frontend("query", "CREATE TABLE t (n INTEGER)").succeeds()
	f := newEventStream(t, account{v, "shop", url}.dial())
	writer.frontend("follow", "t", "EVENTS").fails("permission denied")
	p, systemd := supervised(t, "frontend", append(account{v, "service", url}.flags(), "follow", "t", "EVENTS", "--subject", "events.b", "--every", "1ms")...)
	systemd.await("READY=1")
	holds := func(want string) {
		eventually(t, "the table holds "+want, func() bool { return writer.frontend("query", "SELECT * FROM t ORDER BY n").succeeds() == want })
	}
	f.publish("events.a", `{"n": 1}`)
	f.publish("events.b", `{"n": 2}`)
	holds("n\n2\n")
	writer.frontend("query", "ALTER TABLE t ADD COLUMN m INTEGER").succeeds()
	f.publish("events.b", `{"n": 3, "m": 4}`)
	holds("n,m\n2,\n3,4\n")
	p.signal(syscall.SIGTERM)
	expectWords(t, p.succeeds(), "t: 2 rows added, up to sequence 3\n")
}
