package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/scand-db/scand/internal/testutil/fixture"
)

// oldestServer returns the program of the oldest nats-server that the manual names.
func oldestServer(t *testing.T) string {
	program, err := exec.LookPath("nats-server-2.10")
	if err == nil {
		return program
	}
	const lack = "nats-server-2.10 is not on the PATH: go install github.com/nats-io/nats-server/v2@v2.10.27, and rename it"
	if os.Getenv("CI") == "true" {
		t.Fatal(lack)
	}
	t.Skip(lack)
	return ""
}

// outsideServer is a NATS server that keeps its address and its store when it restarts.
type outsideServer struct {
	site
	*process
	program, config string
}

// startOutside takes lines for the jetstream block of the configuration, and for its end.
func startOutside(t *testing.T, program, jetStream, rest string) *outsideServer {
	ports, err := fixture.Ports(1)
	must(t, err)
	dir, address := t.TempDir(), fmt.Sprint("127.0.0.1:", ports[0])
	s := &outsideServer{site: site{t, "--server", "nats://" + address}, program: program, config: filepath.Join(dir, "nats.conf")}
	must(t, os.WriteFile(s.config, fmt.Appendf(nil, "listen: %q\njetstream {\nstore_dir: %q\n%s\n}\n%s\n", address, dir, jetStream, rest), 0o600))
	s.up()
	return s
}

func (s *outsideServer) up() {
	args := []string{"-c", s.config}
	if s.program == "nats-peer" {
		args = args[1:]
	}
	s.process = start(s.site.t, s.program, args...).says("Server is ready")
}

func (s *outsideServer) restart() {
	s.signal(syscall.SIGINT)
	<-s.exited
	s.up()
}

// onEachServer runs a test on the oldest server and on the one that scand is built with.
func onEachServer(t *testing.T, test func(t *testing.T, program string)) {
	t.Parallel()
	t.Run("oldest", func(t *testing.T) {
		t.Parallel()
		test(t, oldestServer(t))
	})
	t.Run("built in", func(t *testing.T) {
		t.Parallel()
		test(t, "nats-peer")
	})
}

func TestFollowOutlivesAnEditBetweenRestarts(t *testing.T) {
	onEachServer(t, func(t *testing.T, program string) {
		s := startOutside(t, program, "", "")
		newNode(t, "alpha").up(t, "--server", s.place)
		s.frontend("query", "CREATE TABLE t (n INTEGER)").succeeds()
		editBetweenRestarts := func() eventStream {
			s.restart()
			js, err := jetstream.New(s.dial())
			must(t, err)
			_, err = js.UpdateStream(t.Context(), jetstream.StreamConfig{Name: "EVENTS", Subjects: []string{"events.>"}, Description: t.TempDir()})
			must(t, err)
			s.restart()
			eventually(t, "the node is back", func() bool { return s.nodes("state") == "up" })
			js, err = jetstream.New(s.dial())
			must(t, err)
			return eventStream{t, js}
		}
		newEventStream(t, s.dial()).publish("events.a", "[1]", "misfit", "[2]")
		s.catchUp().succeeds()
		f := editBetweenRestarts()
		f.publish("events.a", "[3]")
		s.catchUp().succeeds()

		// The stream no longer has a message that the table has seen.
		stream, err := f.js.Stream(t.Context(), "EVENTS")
		must(t, err)
		must(t, stream.Purge(t.Context()))
		f = editBetweenRestarts()
		f.publish("events.a", "[4]")
		s.catchUp().succeeds()

		// A stream that is made anew is still told from the old one, even after an edit.
		f.create(jetstream.LimitsPolicy)
		f.publish("events.a", "[5]", "[6]", "[7]", "[8]", "[9]", "[10]")
		editBetweenRestarts()
		s.catchUp().fails("made anew")
		s.catchUp("--from", "1").succeeds()
		s.expect("SELECT count(*), sum(n) FROM t", "10,55")
		s.expect("SELECT count(*) FROM t_rejects", "1")
	})
}

func TestFollowKeepsToTheServersBatchLimit(t *testing.T) {
	onEachServer(t, func(t *testing.T, program string) {
		s := startOutside(t, program, "limits { max_request_batch: 25 }", "")
		newNode(t, "alpha").up(t, "--server", s.place)
		s.frontend("query", "CREATE TABLE t (n INTEGER)").succeeds()
		f := newEventStream(t, s.dial())
		for n := range 1000 {
			f.publish("events.a", fmt.Sprintf("[%d]", n))
		}
		expectWords(t, s.catchUp("--every", "1s").succeeds(), "1,000 rows added")
		s.expect("SELECT count(DISTINCT n) FROM t", "1000")
	})
}

func TestAnAccountMayRequireALimitOnEachStream(t *testing.T) {
	onEachServer(t, func(t *testing.T, program string) {
		s := startOutside(t, program, "", `no_auth_user: u
			accounts { A { users: [{user: u, password: p}], jetstream { max_bytes_required: true, max_file: 100MB, max_mem: 1MB } } }`)
		newNode(t, "alpha").up(t, "--server", s.place)
		s.expect(totalsSQL, s.loadNumbered(1000))
		js, err := jetstream.New(s.dial())
		must(t, err)
		stream, err := js.Stream(t.Context(), "SCAND_CATALOG")
		must(t, err)
		if config := stream.CachedInfo().Config; config.MaxBytes != 64<<20 || config.Discard != jetstream.DiscardNew {
			t.Errorf("the catalog has %d bytes, and when they are full the policy %s", config.MaxBytes, config.Discard)
		}
	})
}

func TestAClusterOfTheOldestServerIsRefused(t *testing.T) {
	t.Parallel()
	program := oldestServer(t)
	ports, err := fixture.Ports(3)
	must(t, err)
	var routes []string
	for _, port := range ports {
		routes = append(routes, fmt.Sprintf(`"nats://127.0.0.1:%d"`, port))
	}
	var s *outsideServer
	for i, port := range ports {
		s = startOutside(t, program, "", fmt.Sprintf("server_name: n%d\ncluster { name: old, listen: \"127.0.0.1:%d\", routes: [%s] }", i, port, strings.Join(routes, ",")))
	}
	s.frontend("tables").fails("2.11 or later")
}
