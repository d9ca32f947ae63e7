package e2e

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"os"
	"regexp"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

// watched is a node by itself in its process, whose metrics are read.
type watched struct {
	site
	*node
	metrics string
}

func startWatched(t *testing.T, flags ...string) watched {
	s := startNATS(t, server.Options{JetStream: true})
	ports, err := fixture.Ports(1)
	must(t, err)
	address := fmt.Sprint("127.0.0.1:", ports[0])
	n := newNode(t, "alpha").up(t, append(flags, "--server", s.place, "--metrics", address, "--hand-back", "never")...)
	return watched{s, n, "http://" + address + "/metrics"}
}

func number(t *testing.T, pattern string, text []byte) int64 {
	match := regexp.MustCompile(pattern).FindSubmatch(text)
	if match == nil {
		t.Fatalf("nothing matches %s in:\n%s", pattern, text)
	}
	n, err := strconv.ParseFloat(string(match[1]), 64)
	must(t, err)
	return int64(n)
}

func (w watched) metric(name string) int64 {
	t := w.t
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, w.metrics, nil)
	must(t, err)
	response, err := http.DefaultClient.Do(request)
	must(t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	must(t, err)
	return number(t, `(?m)^scand_`+name+` (\S+)$`, text)
}

func (w watched) await(name string, want int64) {
	w.t.Helper()
	eventually(w.t, fmt.Sprint(name, " is ", want), func() bool { return w.metric(name) == want })
}

// peak returns the most memory that the node has had resident.
func (w watched) peak() int64 {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", w.cmd.Process.Pid))
	if info, _ := debug.ReadBuildInfo(); err != nil || slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		w.t.Skip("resident memory is known on Linux, without the race detector")
	}
	return number(w.t, `VmHWM:\s+(\d+) kB`, status) << 10
}

// expectPeakWithin holds the node to what --memory promises.
func (w watched) expectPeakWithin(memory int64) {
	w.t.Helper()
	peak, bound := w.peak(), memory/4*5+64e6
	w.t.Logf("the node had at most %d MiB resident", peak>>20)
	if peak > bound {
		w.t.Errorf("that is over the %d MiB that its budget allows", bound>>20)
	}
}

// stall starts a query and stops reading at its first rows. Resume reads on, and
// returns how many there were.
func stall(t *testing.T, e *engine.Engine, text string) (resume func() (int64, error)) {
	statement, err := sql.NewScript(text).Next()
	must(t, err)
	var stats engine.Stats
	reading, resumed, done := make(chan struct{}), make(chan struct{}), make(chan struct{})
	wait := sync.OnceFunc(func() {
		close(reading)
		select {
		case <-resumed:
		case <-t.Context().Done():
		}
	})
	go func() {
		defer close(done)
		stats, err = e.Execute(t.Context(), statement, func([]types.Column) (func(*vector.Batch) error, error) {
			return func(*vector.Batch) error { wait(); return nil }, nil
		})
	}()
	select {
	case <-reading:
	case <-done:
		t.Fatalf("%s gave no row: %v", text, err)
	}
	return func() (int64, error) {
		close(resumed)
		<-done
		return stats.Rows, err
	}
}

func TestManyQueriesAndAStalledReaderStayWithinTheBudget(t *testing.T) {
	t.Parallel()
	const budget, queries, rows = 256 << 20, 64, spreadRows
	w := startWatched(t, "--memory", fmt.Sprint(budget), "--threads", "2")
	totals := w.loadNumbered(rows)
	e := w.engineWith(engine.Options{Memory: 1 << 30})
	resume := stall(t, e, "SELECT * FROM n")
	answers := [][2]string{
		{totalsSQL, totals},
		{"SELECT count(DISTINCT noise) FROM n", "600000"},
		{"SELECT (id % 100000)::VARCHAR, sum(id) FROM n GROUP BY 1 ORDER BY 2 DESC LIMIT 1", "0,2100000"},
		{"SELECT count(*) FROM n a JOIN n b ON a.noise = b.noise WHERE b.digit = 1", "60000"},
	}
	var asking sync.WaitGroup
	for i := range queries {
		asking.Go(func() {
			text, want := answers[i%len(answers)][0], answers[i%len(answers)][1]
			if out, err := execute(t.Context(), e, text, "csv"); err != nil || !strings.HasSuffix(out.result, "\n"+want+"\n") {
				t.Errorf("%s: got %q, want %q: %v", text, out.result, want, err)
			}
		})
	}
	asking.Wait()
	w.expectPeakWithin(budget)
	// On a slow machine the reader may have stood in the others' way for too long.
	if got, err := resume(); err == nil && got != rows || err != nil && !strings.Contains(err.Error(), "had not been read") {
		t.Errorf("the stalled reader got %d rows: %v", got, err)
	}
	w.await("memory_granted_bytes", 0)
}

// crowd starts queries that would take hours, and returns the errors of those that end.
func crowd(t *testing.T, e *engine.Engine, queries int, text string) <-chan error {
	ctx, cancel := context.WithCancel(t.Context())
	var asking sync.WaitGroup
	t.Cleanup(func() {
		cancel()
		asking.Wait()
	})
	ended := make(chan error, queries)
	for range queries {
		asking.Go(func() {
			_, err := execute(ctx, e, text, "csv")
			ended <- err
		})
	}
	return ended
}

func TestAShortQueryPassesLongOnes(t *testing.T) {
	t.Parallel()
	for name, long := range map[string]string{
		"many rows": "SELECT count(*) FROM n WHERE " + strings.Repeat("md5(", 200) + "noise::VARCHAR" + strings.Repeat(")", 200) + " = ''",
		"few rows":  "SELECT count(*) FROM few a, few b, few c WHERE a.id + b.id + c.id = a.digit * b.digit * c.digit - 999",
	} {
		t.Run(name, func(t *testing.T) {
			const longOnes = 12
			w := startWatched(t, "--memory", "256MiB", "--threads", "1")
			w.loadNumbered(spreadRows)
			w.frontend("query", "CREATE TABLE few AS SELECT * FROM n WHERE id <= 10000").succeeds()
			ended := crowd(t, w.engine(), longOnes, long)
			eventually(t, "the long queries have come", func() bool {
				return len(ended) > 0 || w.metric("fragments_waiting")+w.metric("fragments_running") == longOnes
			})
			w.expect("SELECT sum(id) FROM few", "50005000")
			if len(ended) > 0 {
				t.Errorf("a long query has ended: %v", <-ended)
			}
		})
	}
}

func TestAFullQueueRefusesClearly(t *testing.T) {
	t.Parallel()
	const queries = 300
	w := startWatched(t, "--memory", "64MiB")
	w.loadNumbered(spreadRows)
	w.kill()
	w.up(t, "--server", w.place, "--disk-rate", "1KB", "--hand-back", "never")
	if err := <-crowd(t, w.engine(), queries, totalsSQL); err == nil || !regexp.MustCompile(`node alpha: it is busy.*try again later`).MatchString(err.Error()) {
		t.Errorf("the first to end got %v", err)
	}
}

func TestAFrontendThatVanishesFreesWhatItHeld(t *testing.T) {
	t.Parallel()
	// One that is killed is missed at once. One that is stopped is silent, as after a power cut.
	for _, end := range []syscall.Signal{syscall.SIGKILL, syscall.SIGSTOP} {
		t.Run(end.String(), func(t *testing.T) {
			t.Parallel()
			w := startWatched(t)
			w.loadNumbered(100_000)
			query := w.frontend("query", "SELECT count(*) FROM n a, n b, n c WHERE a.id + b.id + c.id = a.digit * b.digit * c.digit - 999")
			eventually(t, "the join runs", func() bool { return w.metric("fragments_accepted_total") >= 3 && w.metric("memory_granted_bytes") > 0 })
			w.frontend("query", "DROP TABLE n").succeeds()
			files := func() int { return len(extentFiles(w.disks[0])) + len(extentFiles(w.disks[1])) }
			if files() == 0 || !query.running() {
				t.Fatalf("the query holds no extent: %s", &query.stderr)
			}
			query.signal(end)
			w.await("memory_granted_bytes", 0)
			eventually(t, "the dropped table's files go", func() bool { return files() == 0 })
		})
	}
}
