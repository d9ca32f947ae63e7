//go:build linux

package simulation

import (
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/repair"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/sys/diskop"
)

const (
	operatorName = "operator"
	storms       = 6 // in a run
	stormFaults  = 250
	longestStorm = 8 * time.Second
)

// run is the course of one run: storms of faults under a workload, a catalog that goes back in
// time between two storms or within the last, and then a calm in which all must come right.
type run struct {
	inspector
	operator *process
	states   []*stream // that the catalog has had
}

func (w *world) run() {
	w.must(os.Mkdir(disksRoot, 0o700))
	diskop.Intercept(disksRoot, w.beforeDiskCall)
	go w.collectGarbage()
	r := w.setUp()
	go r.watch()
	workload, endWorkload := context.WithCancel(context.Background())
	var clients sync.WaitGroup
	for range 3 + rand.N(6) {
		clients.Go(func() { w.serveClient(workload) })
	}
	for i := range storms {
		r.weather()
		if i < storms-1 && chance(0.1) {
			r.goBackInCalm()
		}
	}
	if chance(0.4) {
		r.goBackInStorm()
	}
	endWorkload()
	w.calm()
	clients.Wait()
	r.finish()
	w.report.Work["simulated seconds"] = int(w.now().Seconds())
	w.exit()
}

func (w *world) setUp() *run {
	// A few extents fill a page, and make a deep tree or a list of many pages.
	catalog.DefaultShape = catalog.Shape{Tail: oneOf(1, 2, 8), Leaf: oneOf(2, 3), Fanout: oneOf(2, 3), Flat: oneOf(2, 2, 6, 4096)}
	w.note("SETUP %+v", catalog.DefaultShape)
	for range 3 + rand.N(3) {
		w.addNode()
	}
	for range 2 {
		w.addFrontend()
	}
	time.Sleep(time.Millisecond) // for each host to have a process
	w.calm()
	operator := w.newProcess(&host{name: operatorName})
	w.must(operator.startFrontend())
	plain, err := catalog.Open(operator.life, operator.engine.Conn())
	w.must(err)
	_, err = operator.execute(fmt.Sprintf("SET GLOBAL repair_after = '%ds'", oneOf(1, 2, 5)))
	w.must(err)
	for i := range 1 + rand.N(2) {
		h := &history{name: fmt.Sprint("t", i+1)}
		statements := []string{fmt.Sprintf("CREATE TABLE %s (n BIGINT) %s WITH (replicas = %d)", h.name, oneOf("", "", "ORDER BY (n)"), oneOf(2, 2, 2, 3))}
		if chance(0.25) {
			statements = append(statements, fmt.Sprintf("CREATE PROJECTION backwards ON %s (n) ORDER BY (n DESC)", h.name))
		}
		w.note("SETUP %s", statements)
		_, err := operator.execute(statements...)
		w.must(err)
		t, err := plain.Table(operator.life, h.name)
		w.must(err)
		h.folder = t.Folder
		w.tables = append(w.tables, h)
	}
	return &run{inspector: inspector{w, plain}, operator: operator}
}

// weather lets a storm blow until it has had its faults or its time.
func (r *run) weather() {
	r.storm()
	enough, end := r.report.Faults.total()+stormFaults, r.now()+longestStorm
	for r.report.Faults.total() < enough && r.now() < end {
		time.Sleep(200 * time.Millisecond)
		if !r.faults.isBehind {
			r.states = append(r.states, r.network.jetStream.stream.clone())
		}
	}
}

// goBack restarts NATS on an earlier state of the catalog, or without any.
func (r *run) goBack() {
	r.count("catalog gone back in time", "NATS")
	r.faults.isBehind = true
	r.network.restart(oneOf(nil, oneOf(r.states...), r.states[len(r.states)-1]).clone())
}

// goBackInCalm keeps JetStream silent until the nodes that have the last commits can be asked again.
// No answer may then be wrong, even before the recovery.
func (r *run) goBackInCalm() {
	r.calm()
	for _, h := range r.tables {
		r.awaitInsert(h)
	}
	r.goBack()
	r.network.jetStream.isSilent = true
	time.Sleep(time.Second) // for each process to find its connection broken
	r.calm()
	r.network.jetStream.isSilent = false
	time.Sleep(between(time.Second, 10*time.Second))
	r.recover() // a write that was under way may have made a second history, in which nothing was acknowledged
}

// goBackInStorm does so amid faults, and at times while all nodes lose their power.
func (r *run) goBackInStorm() {
	for _, h := range r.tables {
		h.mayFork = true
	}
	r.goBack()
	if chance(0.5) {
		for _, h := range r.nodes {
			if !h.process.isDead() {
				r.cutPower(h.process)
			}
		}
	}
	r.weather()
}

// recover does what the manual tells an operator to, and returns the names of the tables with further histories, by table.
func (r *run) recover() (forks map[string][]string) {
	forks = map[string][]string{}
	force := slices.ContainsFunc(r.nodes, func(h *host) bool { return h.isGone }) || len(r.lost) > 0
	r.await("frontend recover has nothing left to do", func() bool {
		var recovery repair.Recovery
		err := r.operator.do(func(ctx context.Context, e *engine.Engine) (err error) {
			recovery, err = repair.Recover(ctx, e.Cluster(), force)
			return err
		})
		r.record("recovery", fmt.Sprint(len(recovery.Recovered), " tables"), err, nil)
		for _, one := range recovery.Recovered {
			for _, s := range one.Salvaged {
				forks[one.Name] = append(forks[one.Name], s.Name)
			}
		}
		return err == nil && len(recovery.Recovered) == 0
	})
	r.faults.isBehind = false
	r.states = nil
	return forks
}

// finish checks that every table gets all its copies back unasked, has its rows, and takes more.
func (r *run) finish() {
	var forks map[string][]string
	if r.faults.isBehind {
		forks = r.recover()
	}
	for _, h := range r.tables {
		r.await("each extent of "+h.name+" has all its replicas", func() bool { return r.inspect(h) })
		if others := forks[h.name]; len(others) > 0 {
			r.finishForks(h, append(others, h.name))
			continue
		}
		h.mayFork = false
		r.await("a query succeeds", func() bool { return r.queryBy(r.operator, h) == nil })
		r.awaitInsert(h)
	}
}

func (r *run) finishForks(h *history, tables []string) {
	forks := make([][]int64, len(tables))
	for i, name := range tables {
		r.await("a query of "+name+" succeeds", func() bool {
			var err error
			forks[i], err = r.operator.execute("SELECT n FROM " + name)
			return err == nil
		})
	}
	r.record("check of several histories", h.name, nil, h.readForks(forks))
}

func (r *run) awaitInsert(h *history) {
	r.await("an insert into "+h.name+" succeeds", func() bool {
		b := h.newBatch()
		r.loadBySQL("insert", h, b, insertOf(h, b, 0, batchRows))
		return b.loaded > 0
	})
}
