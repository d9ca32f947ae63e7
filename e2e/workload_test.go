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

// workload loads, deletes, compacts and reads a table until it is stopped, and fails
// its test on any answer that the history does not allow.
type workload struct {
	t       *testing.T
	site    site
	engine  *engine.Engine
	history history
	loader  atomic.Pointer[process] // the latest to start
	stop    func()

	mu       sync.Mutex
	outcomes map[string]int // by operation, and for failures by cause
}

var operations = []string{"load", "delete", "compact", "query"}

func startWorkload(s site, e *engine.Engine, seed uint64) *workload {
	w := &workload{t: s.t, site: s, engine: e, outcomes: map[string]int{}}
	ctx, cancel := context.WithCancel(context.Background())
	var workers sync.WaitGroup
	w.stop = func() {
		cancel()
		workers.Wait()
	}
	s.t.Cleanup(w.stop)
	dir := s.t.TempDir()
	load := func(random *rand.Rand) { w.load(random, dir) }
	query := func(random *rand.Rand) { _ = w.query(random.IntN(len(tallies))) } // a failure is counted
	for i, worker := range []struct {
		step func(*rand.Rand)
		rest time.Duration
	}{{load, 100}, {load, 100}, {w.delete, 40}, {w.compact, 500}, {query, 40}, {query, 40}} {
		random := rand.New(rand.NewPCG(seed, uint64(i)))
		workers.Go(func() {
			for ctx.Err() == nil {
				worker.step(random)
				time.Sleep(worker.rest * time.Millisecond)
			}
		})
	}
	return w
}

var (
	particulars = regexp.MustCompile(`nats://\S+|[0-9a-f]{16}|\d+|alpha|beta|gamma`)
	logLines    = regexp.MustCompile(`(?m)^(time|level)=.*\n`)
)

func (w *workload) count(operation string, err error) {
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
	text := []byte("batch,n\n")
	for n := range rows {
		text = fmt.Appendf(text, "%d,%d\n", id, n+1)
	}
	path := filepath.Join(dir, fmt.Sprint(id, ".csv"))
	w.demand(os.WriteFile(path, text, 0o600))
	defer os.Remove(path)
	p := w.site.frontend("load", "t", path)
	w.loader.Store(p)
	<-p.exited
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
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	err := run(ctx)
	if ctx.Err() != nil {
		w.t.Errorf("a %s hung: %v", operation, err)
	}
	w.count(operation, err)
	return err
}

func (w *workload) delete(random *rand.Rand) {
	const keptBatches = 5
	id, to := w.history.beginDelete(random, keptBatches)
	if to == unloaded {
		return
	}
	text := fmt.Sprintf("DELETE FROM t WHERE batch = %d AND n %% 2 = %d", id, to-halved)
	err := w.limited("delete", func(ctx context.Context) error {
		_, err := execute(ctx, w.engine, text, "csv")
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

func (w *workload) compact(*rand.Rand) {
	_ = w.limited("compact", func(ctx context.Context) error { return compactAll(ctx, w.engine) }) // a failure is counted
}

// tallies all add up to each batch's tally: from groups, from a stream of rows, after
// a join, and from two scans that must see one version.
var tallies = []string{
	"SELECT batch, count(*), sum(n) FROM t GROUP BY batch",
	"SELECT batch, 1, n FROM t",
	"SELECT batch, count(*), sum(n) FROM t WHERE batch IN (SELECT batch FROM t WHERE n = 1) GROUP BY batch",
	"SELECT batch, count(*), 0 FROM t GROUP BY batch UNION ALL SELECT batch, 0, sum(n) FROM t GROUP BY batch",
}

// query returns the error of a query that gave no answer.
func (w *workload) query(which int) error {
	judge := w.history.beginRead()
	return w.limited("query", func(ctx context.Context) error {
		out, err := execute(ctx, w.engine, tallies[which], "csv")
		if err != nil {
			return err
		}
		answer := map[int]tally{}
		_, rows, _ := strings.Cut(out.result, "\n")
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
