package e2e

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/frontend/engine"
)

// workload loads, inserts, deletes, compacts and reads a table until it is stopped, and fails
// its test on any answer that the history does not allow.
type workload struct {
	t    *testing.T
	site site
	// engines run all but the loads, each with a connection of its own. Without any, each operation is a process.
	engines []*engine.Engine
	// launchers has how an operation's processes are started, if not as usual. It is guarded by mu.
	launchers map[string]launcher
	// mayFail says which failures do not fail the test. If it is nil, none does.
	mayFail func(operation string, err error) bool
	// outage is how much longer than patience an operation may take, since faults hold it up.
	outage time.Duration

	history history
	loader  atomic.Pointer[process] // the latest to start
	stop    func()

	mu       sync.Mutex
	outcomes map[string]int // by operation, and for failures by cause
}

const workloadTable = "CREATE TABLE t (batch BIGINT, n BIGINT, sent BIGINT, due BIGINT, note VARCHAR) WITH (replicas = 2)"

var noteWords = strings.Fields("parcel crate letter arrives waits returns early late today north south harbour")

// appendRow gives the codecs columns that follow one another, and prose, since a release may store those in new ways.
func appendRow(dst []byte, format string, id int, n int64) []byte {
	random := rand.NewPCG(uint64(id), uint64(n))
	word := func() string { return noteWords[random.Uint64()%uint64(len(noteWords))] }
	sent := random.Uint64() >> 40
	return fmt.Appendf(dst, format, id, n, sent, sent+1+random.Uint64()%30, strings.Join([]string{"the", word(), word(), word(), word(), word()}, " "))
}

var operations = []string{"load", "insert", "delete", "compact", "query"}

// start sets a crew to work for each engine. A worker rests for some beats after an operation.
func (w *workload) start(seed uint64, beat time.Duration) {
	w.outcomes = map[string]int{}
	ctx, cancel := context.WithCancel(context.Background())
	var workers sync.WaitGroup
	w.stop = func() {
		cancel()
		workers.Wait()
	}
	dir := w.t.TempDir()
	w.t.Cleanup(w.stop)
	load := func(random *rand.Rand) { w.load(random, dir) }
	query := func(random *rand.Rand) { _ = w.query(random.IntN(len(tallies))) } // a failure is counted
	crew := []struct {
		step  func(*rand.Rand)
		beats time.Duration
	}{{load, 100}, {load, 100}, {w.delete, 40}, {w.compact, 500}, {query, 40}, {query, 40}, {w.insert, 200}}
	for i, worker := range slices.Repeat(crew, max(1, len(w.engines))) {
		random := rand.New(rand.NewPCG(seed, uint64(i)))
		workers.Go(func() {
			for ctx.Err() == nil {
				worker.step(random)
				select {
				case <-ctx.Done():
				case <-time.After(worker.beats * beat):
				}
			}
		})
	}
}

// awaitProgress is what keeps a round from passing with nothing done.
func (w *workload) awaitProgress(operations ...string) {
	before := map[string]int{}
	for _, operation := range operations {
		before[operation] = w.succeeded(operation)
	}
	for _, operation := range operations {
		eventually(w.t, "another "+operation+" succeeds", func() bool { return w.succeeded(operation) > before[operation] })
	}
}

var (
	particulars = regexp.MustCompile(`nats://\S+|[0-9a-f]{16}|\d+|alpha|beta|gamma|delta`)
	logLines    = regexp.MustCompile(`(?m)^(time|level)=.*\n`)
)

func (w *workload) count(operation string, err error) {
	if err != nil && w.mayFail != nil && !w.mayFail(operation, err) {
		w.t.Errorf("%s %s failed: %v", time.Now().Format("15:04:05.000"), operation, err)
	}
	if err != nil {
		cause, _, _ := strings.Cut(logLines.ReplaceAllString(err.Error(), ""), "\n")
		operation += " failed: " + particulars.ReplaceAllString(cause, "_")
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.outcomes[operation]++
}

func (w *workload) succeeded(operation string) int {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.outcomes[operation]
}

func (w *workload) report() {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, outcome := range slices.Sorted(maps.Keys(w.outcomes)) {
		w.t.Logf("%6d %s", w.outcomes[outcome], outcome)
	}
}

func (w *workload) demand(err error) {
	if err != nil {
		w.t.Error(err)
	}
}

// load runs a frontend on a batch that is staged, sealed or, rarely, of several extents.
func (w *workload) load(random *rand.Rand, dir string) {
	sizes := []int64{10, 10, 10, 100, 100, 100, 1000, 1000, 1000, 1000, 1000, 1000, 9000, 9000, 9000, 70_000}
	if w.history.rows() > 50_000 { // a long round must not grow slow
		sizes = sizes[:6]
	}
	rows := sizes[random.IntN(len(sizes))] + random.Int64N(100)
	id := w.history.beginLoad(rows)
	text := []byte("batch,n,sent,due,note\n")
	for n := range rows {
		text = appendRow(text, "%d,%d,%d,%d,%s\n", id, n+1)
	}
	path := filepath.Join(dir, fmt.Sprint(id, ".csv"))
	w.demand(os.WriteFile(path, text, 0o600))
	defer os.Remove(path)
	p := w.frontend("load", "load", "t", path)
	w.loader.Store(p)
	select {
	case <-p.exited:
	case <-time.After(patience + w.outage):
		p.kill()
		w.t.Errorf("a load hung: %s", &p.stderr)
	}
	told, err := unknown, errors.New(p.stderr.String())
	switch status := p.cmd.ProcessState.ExitCode(); {
	case status == 0:
		told, err = acknowledged, nil
	case status < 0:
		err = errors.New("killed")
	case status == 1 && strings.Contains(err.Error(), "nothing was loaded"):
		told = refused
	case status != 1 || !strings.Contains(err.Error(), catalog.ErrUncertain.Error()):
		w.t.Errorf("a load ended with status %d: %v", status, err)
	}
	w.count("load", err)
	w.demand(w.history.end(id, whole, told))
}

// limited bounds an operation, so that one that hangs fails the test.
func (w *workload) limited(operation string, run func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(context.Background(), patience+w.outage)
	defer cancel()
	err := run(ctx)
	if ctx.Err() != nil {
		w.t.Errorf("a %s hung: %v", operation, err)
	}
	w.count(operation, err)
	return err
}

func (w *workload) frontend(operation string, args ...string) *process {
	w.mu.Lock()
	l := w.launchers[operation]
	w.mu.Unlock()
	return l.start(w.t, "frontend", append([]string{w.site.flag, w.site.place, "--memory", "256MiB"}, args...)...)
}

// command returns what a frontend prints.
func (w *workload) command(ctx context.Context, operation string, args ...string) (string, error) {
	p := w.frontend(operation, args...)
	defer context.AfterFunc(ctx, p.kill)()
	<-p.exited
	if p.cmd.ProcessState.Success() {
		return p.stdout.String(), nil
	}
	if strings.Contains(p.stderr.String(), catalog.ErrUncertain.Error()) {
		return "", fmt.Errorf("%w: %s", catalog.ErrUncertain, &p.stderr)
	}
	return "", errors.New(p.stderr.String())
}

func (w *workload) anyEngine() *engine.Engine { return w.engines[rand.IntN(len(w.engines))] }

// statement returns the result as CSV.
func (w *workload) statement(ctx context.Context, operation, text string) (string, error) {
	if len(w.engines) == 0 {
		return w.command(ctx, operation, "query", text)
	}
	out, err := execute(ctx, w.anyEngine(), text, "csv")
	return out.result, err
}

// write runs the statement that takes a batch to a stage.
func (w *workload) write(operation, text string, id int, to stage) {
	err := w.limited(operation, func(ctx context.Context) error {
		_, err := w.statement(ctx, operation, text)
		return err
	})
	told := acknowledged
	if errors.Is(err, catalog.ErrUncertain) {
		told = unknown
	} else if err != nil {
		told = refused
	}
	w.demand(w.history.end(id, to, told))
}

// insert runs a few statements at once, so that their commits meet.
func (w *workload) insert(random *rand.Rand) {
	var inserting sync.WaitGroup
	for range 1 + random.IntN(3) {
		values := make([]string, 2+random.IntN(10))
		id := w.history.beginLoad(int64(len(values)))
		for n := range values {
			values[n] = string(appendRow(nil, "(%d, %d, %d, %d, '%s')", id, int64(n+1)))
		}
		inserting.Go(func() { w.write("insert", "INSERT INTO t VALUES "+strings.Join(values, ", "), id, whole) })
	}
	inserting.Wait()
}

func (w *workload) delete(random *rand.Rand) {
	const keptBatches = 5
	id, to := w.history.beginDelete(random, keptBatches)
	if to == unloaded {
		return
	}
	w.write("delete", fmt.Sprintf("DELETE FROM t WHERE batch = %d AND n %% 2 = %d", id, to-halved), id, to)
}

func (w *workload) compact(*rand.Rand) {
	_ = w.limited("compact", func(ctx context.Context) error { // a failure is counted
		if len(w.engines) > 0 {
			return compactAll(ctx, w.anyEngine())
		}
		_, err := w.command(ctx, "compact", "compact")
		return err
	})
}

// tallies all add up to each batch's tally: from groups, from a stream of rows, after
// a join, and from two scans that must see one version.
var tallies = []string{
	"SELECT batch, count(*), sum(n) FROM t WHERE due > sent AND note LIKE '%the %' GROUP BY batch",
	"SELECT batch, 1, n FROM t",
	"SELECT batch, count(*), sum(n) FROM t WHERE batch IN (SELECT batch FROM t WHERE n = 1) GROUP BY batch",
	"SELECT batch, count(*), 0 FROM t GROUP BY batch UNION ALL SELECT batch, 0, sum(n) FROM t GROUP BY batch",
}

// query returns the error of a query that gave no answer.
func (w *workload) query(which int) error {
	judge := w.history.beginRead()
	return w.limited("query", func(ctx context.Context) error {
		result, err := w.statement(ctx, "query", tallies[which])
		if err != nil {
			return err
		}
		answer := map[int]tally{}
		_, rows, _ := strings.Cut(result, "\n")
		for line := range strings.Lines(rows) {
			var fields [3]int64
			for i, field := range strings.Split(strings.TrimSpace(line), ",") {
				fields[i], err = strconv.ParseInt(field, 10, 64)
				w.demand(err)
			}
			sofar := answer[int(fields[0])]
			answer[int(fields[0])] = tally{sofar.rows + fields[1], sofar.sum + fields[2]}
		}
		if err := judge(answer); err != nil {
			w.t.Errorf("%s: %v", tallies[which], err)
		}
		return nil
	})
}
