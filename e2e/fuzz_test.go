package e2e

import (
	"context"
	"errors"
	"flag"
	"io"
	"maps"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/vmihailenco/msgpack/v5"
	"golang.org/x/sync/errgroup"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/transport"
)

var (
	messageSeed  = flag.Uint64("message-seed", 1, "the seed of TestFuzzedMessages")
	messageCount = flag.Int("messages", 150, "how many requests TestFuzzedMessages sends to each operation; to scan, ten times as many")
)

// fuzzedWork makes a frontend send every kind of message.
var fuzzedWork = [][]string{
	{"query", `CREATE TABLE w WITH (replicas = 2) AS SELECT id, digit::INTEGER AS digit, (id / 7)::DECIMAL(9,2) AS price, noise / 3 AS ratio,
		CASE WHEN digit > 0 THEN 'w' || id % 50 END AS word, DATE '2024-01-01' + digit::INTEGER AS day FROM n`},
	{"query", "CREATE PROJECTION p ON w (id, word) ORDER BY (word); ALTER TABLE n SET (replicas = 2)"},
	{"query", "BEGIN; UPDATE w SET digit = 1 WHERE id = 5; COMMIT; CREATE USER u PASSWORD 'a password'"},
	{"compact"}, {"repair"}, {"verify"}, {"nodes"}, {"describe", "w"},
	{"query", `CREATE TABLE gone AS SELECT 1 AS x; DROP TABLE gone; DELETE FROM w WHERE id % 7 = 9;
		SELECT word, count(*), sum(price), min(day), median(ratio), var_pop(ratio), count(DISTINCT digit), approx_count_distinct(id) FROM w GROUP BY 1;
		SELECT id, upper(word) || lpad(word, 9, '-'), round(price * price, 1), date_trunc('month', day), coalesce(word, '') FROM w
			WHERE word LIKE 'w1%' AND digit IN (1, 3) OR id BETWEEN 5 AND 9 AND regexp_matches(word, 'w.') ORDER BY price DESC LIMIT 5;
		SELECT a.word, sum(b.price) FROM w a JOIN w b ON a.id = b.id AND a.digit <= b.digit WHERE b.id < 99 GROUP BY 1;
		SELECT count(*) FROM w a FULL JOIN (SELECT * FROM w WHERE id < 9) b ON a.word = b.word;
		SELECT id FROM w WHERE digit NOT IN (SELECT digit FROM n WHERE id < 9) LIMIT 3;
		SELECT * FROM w WHERE id = 77`},
}

// fuzzedTeamWork has the operations that only a team of nodes runs.
const fuzzedTeamWork = `SELECT max(r), max(s) FROM (SELECT rank() OVER (PARTITION BY digit ORDER BY day) AS r,
		sum(price) OVER (PARTITION BY word ORDER BY id ROWS 2 PRECEDING) AS s FROM w);
	SELECT a.word, count(DISTINCT b.id) FROM w a JOIN (SELECT id FROM w UNION ALL SELECT digit FROM n) b USING (id) GROUP BY ROLLUP (a.word)`

// TestFuzzedMessages records what is sent to two nodes that hold the same extents, and
// sends it to one of them again with changes.
func TestFuzzedMessages(t *testing.T) {
	t.Parallel()
	program, err := exec.LookPath("scand")
	must(t, err)
	// With the limit, an allocation that trusts a message ends the node, however large the machine.
	root := t.TempDir()
	victim := start(t, "sh", "-c", `ulimit -d 2000000; exec "$@"`, "sh", program,
		"--name", "one", "--disk", filepath.Join(root, "a/b/disk"), "--listen", "127.0.0.1:0", "--memory", "256MiB")
	s := site{t, "--server", victim.logged(`msg=ready .* url=(\S+) `)}
	conn, err := nats.Connect(s.place, nats.NoReconnect())
	must(t, err)
	defer conn.Close()
	totals := s.loadNumbered(10_000)
	newNode(t, "two").up(t, "--server", s.place, "--hand-back", "always")
	recorded := recordRequests(s, conn)
	recorded[rpc.OpScan] = append(recorded[rpc.OpScan], madeLocal(t, recorded[rpc.OpScan])...)
	recorded[rpc.OpCopy] = append(recorded[rpc.OpCopy], liveCopy(t, recorded[rpc.OpDescribe]))
	recorded[rpc.OpReadCommit] = []request{readCommit(t, recorded[rpc.OpSaveCommit][0])}
	recorded[rpc.OpInsert], recorded[rpc.OpCommit] = sharedWrites(s)

	m := mutator{rand.New(rand.NewPCG(*messageSeed, 0)), map[string][]any{}}
	for _, op := range slices.Sorted(maps.Keys(recorded)) {
		for _, message := range slices.Concat(recorded[op]...) {
			must(t, m.learn(message))
		}
	}
	for _, op := range nodeOperations(t) {
		if len(recorded[op]) == 0 {
			t.Fatalf("nothing in fuzzedWork uses the operation %s", op)
		}
		fuzzOperation(t, conn, m, op, recorded[op])
		fuzzFrames(t, conn, m, op)
		if !conn.IsConnected() || !victim.running() {
			<-victim.exited
			t.Fatalf("the node has ended on a request to %s: %.5000s", op, &victim.stderr)
		}
	}
	s.frontend("query", "DROP TABLE shared").succeeds() // a request may have given it extents that no node has
	s.expect(totalsSQL, totals)
	s.expect("SELECT count(*) FROM w", "10000")
	eventually(t, "the node has freed what the requests held", func() bool { return s.nodes("fragments") == "0 0" })
	s.frontend("verify").succeeds()
	must(t, filepath.WalkDir(root, func(path string, _ os.DirEntry, err error) error {
		if strings.Contains(path, "escaped") || !strings.HasPrefix(path, root+"/a/b/disk") && !strings.HasPrefix(root+"/a/b", path) {
			t.Errorf("a name from a message has made %s", path)
		}
		return err
	}))
}

// request is the messages that a caller sends on one stream.
type request [][]byte

func recordRequests(s site, conn *nats.Conn) map[string][]request {
	tap, err := conn.SubscribeSync("scand.v1.node.>")
	must(s.t, errors.Join(err, conn.Flush()))
	for _, args := range fuzzedWork {
		s.frontend(args...).succeeds()
	}
	startWith(s.t, []string{"SCAND_EXCHANGE=always"}, "frontend", s.flag, s.place, "query", fuzzedTeamWork).succeeds()
	must(s.t, conn.Flush())
	byOperation, opened := map[string][]request{}, []*nats.Msg{}
	messages, partial := map[string]request{}, map[string][]byte{} // by the caller's subject
	for pending, _, _ := tap.Pending(); pending > 0; pending-- {
		m, err := tap.NextMsg(patience)
		must(s.t, err)
		var frame struct {
			Kind string `msgpack:"kind"`
			Data []byte `msgpack:"data"`
			More bool   `msgpack:"more"`
		}
		must(s.t, msgpack.Unmarshal(m.Data, &frame))
		partial[m.Reply] = append(partial[m.Reply], frame.Data...)
		if frame.Kind == "open" {
			opened = append(opened, m)
		}
		if len(frame.Data) > 0 && !frame.More {
			messages[m.Reply], partial[m.Reply] = append(messages[m.Reply], partial[m.Reply]), nil
		}
	}
	for _, m := range opened {
		if op := m.Subject[strings.LastIndex(m.Subject, ".")+1:]; len(messages[m.Reply]) > 0 {
			byOperation[op] = append(byOperation[op], messages[m.Reply])
		}
	}
	must(s.t, tap.Unsubscribe())
	return byOperation
}

// madeLocal returns the scans of teams as one node would run them, to their end and with a sort.
func madeLocal(t *testing.T, scans []request) (local []request) {
	for _, r := range scans {
		var s rpc.Scan
		if must(t, msgpack.Unmarshal(r[0], &s)); s.Team == nil {
			continue
		}
		s.Team = &rpc.Team{Nodes: []string{"one"}, Local: true}
		s.Fragment.Operations = append(s.Fragment.Operations,
			fragment.Operation{Sort: &fragment.Sort{Keys: []fragment.SortKey{{}}, Limit: 9}}, fragment.Operation{Limit: &fragment.Limit{Offset: 2, Count: 7}})
		message, err := msgpack.Marshal(&s)
		must(t, err)
		local = append(local, append(request{message}, r[2:]...))
	}
	if len(local) == 0 {
		t.Fatal("no scan was run by a team")
	}
	return local
}

// liveCopy asks for a copy of an extent that was described. Those that repair has copied are gone.
func liveCopy(t *testing.T, describes []request) request {
	var e rpc.Extents
	for i := 0; len(e.IDs) == 0; i++ {
		must(t, msgpack.Unmarshal(describes[i][0], &e))
	}
	message, err := msgpack.Marshal(rpc.Copy{Folder: e.Folder, ID: e.IDs[0], Source: e.IDs[0], Size: 1, From: []string{"two", "one"}})
	must(t, err)
	return request{message}
}

// sharedWrites returns what the writers of a table send to its delegate, which takes a crowd to record.
func sharedWrites(s site) (inserts, commits []request) {
	s.frontend("query", "CREATE TABLE shared (n BIGINT, word VARCHAR)").succeeds()
	table, err := s.engine().Table(s.t.Context(), "shared")
	must(s.t, err)
	rows := vector.NewBatch(types.OfColumns(table.Columns))
	rows.AppendValues(types.IntValue(7), types.TextValue("seven"))
	must(s.t, new(rpc.Encoder).Encode(0, rows, func(r *rpc.Result) error {
		insert, err := msgpack.Marshal(rpc.Insert{Folder: table.Folder, Table: table.ID(), Columns: table.Columns, Rows: *r})
		inserts = []request{{insert, {0x80}}} // an empty map accepts the invitation
		return err
	}))
	const txn = "0123456789abcdef"
	added := &catalog.Append{Incarnation: table.ID(), Columns: table.Columns, Add: []catalog.Extent{{ID: catalog.NewExtentID(txn), Nodes: []string{"one"}, Rows: 1, Bytes: 100}}}
	batch, err := msgpack.Marshal(catalog.Batch{Digest: catalog.DigestOf(table.Folder), Requests: []catalog.Request{{Txn: txn, Name: table.Name}, {Txn: txn, Name: table.Name, Append: added}}})
	must(s.t, err)
	return inserts, []request{{batch}}
}

// readCommit asks for the record of a commit that was saved, as a recovery would.
func readCommit(t *testing.T, save request) request {
	var s catalog.Stamp
	must(t, msgpack.Unmarshal(save[0], &s))
	message, err := msgpack.Marshal(rpc.ReadCommit{Digest: s.Digest(), Page: "0123456789abcdef"})
	must(t, err)
	return request{message}
}

func fuzzOperation(t *testing.T, conn *nats.Conn, m mutator, op string, models []request) {
	count := *messageCount
	if op == "scan" {
		count *= 10
	}
	var sending errgroup.Group
	sending.SetLimit(16)
	outcomes := make([]error, count)
	for i := range outcomes {
		r := slices.Clone(oneOf(m, models...))
		at := oneOf(m, 0, m.IntN(len(r)))
		var err error
		r[at], err = m.mutate(r[at])
		must(t, err)
		sending.Go(func() error { outcomes[i] = replay(t.Context(), conn, op, r); return nil })
	}
	must(t, sending.Wait())
	refused := 0
	for _, err := range outcomes {
		if err != nil && strings.Contains(err.Error(), "internal error") {
			t.Errorf("a request to %s is not checked: %v", op, err)
		} else if err != nil && !errors.Is(err, context.DeadlineExceeded) {
			refused++
		}
	}
	t.Logf("%s: %d of %d requests are refused", op, refused, count)
}

// replay gives up on a node that waits for more, as it rightly may.
func replay(ctx context.Context, conn *nats.Conn, op string, r request) error {
	ctx, cancel := context.WithTimeout(ctx, 200*time.Millisecond)
	defer cancel()
	s, err := transport.Open(ctx, conn, "one", op)
	if err != nil {
		return err
	}
	defer s.Close()
	for _, message := range r {
		if transport.Send(s, new(msgpack.RawMessage(message))) != nil {
			break // receiving tells why
		}
	}
	for err == nil {
		_, err = transport.Receive[msgpack.RawMessage](s)
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

// fuzzFrames damages the frames that open a stream and that follow.
func fuzzFrames(t *testing.T, conn *nats.Conn, m mutator, op string) {
	frame := func(kind string) []byte {
		data, err := msgpack.Marshal(map[string]any{"kind": kind, "sent": strings.Count(kind, "data"), "credit": 8, "data": []byte{0x80}, "more": false})
		must(t, err)
		return data
	}
	damaged := func(kind string) []byte {
		data, err := m.mutate(frame(kind))
		must(t, err)
		return data[:min(len(data), int(conn.MaxPayload()))]
	}
	for range *messageCount / 10 {
		_, err := conn.Request("scand.v1.node.one."+op, damaged("open"), patience)
		if err != nil {
			return // the caller finds out why
		}
		if first, err := conn.Request("scand.v1.node.one."+op, frame("open"), patience); err == nil && first.Reply != "" {
			must(t, conn.PublishRequest(first.Reply, first.Subject, damaged(oneOf(m, "data", "pulse", "end", "open"))))
			must(t, conn.PublishRequest(first.Reply, first.Subject, frame("abort")))
		}
	}
}
