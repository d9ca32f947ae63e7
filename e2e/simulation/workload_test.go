//go:build linux

package simulation

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/repair"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/sql"
)

// execute runs statements in one session, and returns the first column of their results.
func (p *process) execute(statements ...string) ([]int64, error) {
	var rows []int64
	var out engine.Output = func([]types.Column) (func(*vector.Batch) error, error) {
		return func(b *vector.Batch) error {
			for i := range b.Rows {
				rows = append(rows, b.Columns[0].Value(i).Int.Lo)
			}
			return nil
		}, nil
	}
	err := p.do(func(ctx context.Context, e *engine.Engine) error {
		session := e.NewSession(engine.SessionOptions{})
		defer session.Close()
		for _, text := range statements {
			statement, err := sql.Parse(text)
			p.world.must(err)
			if _, err := session.Execute(ctx, statement, out); err != nil {
				return err
			}
		}
		return nil
	})
	return rows, err
}

// withTable has a frontend do some work on the current version of a table.
func (p *process) withTable(h *history, work func(context.Context, *engine.Engine, *catalog.Table) error) error {
	return p.do(func(ctx context.Context, e *engine.Engine) error {
		t, err := e.Table(ctx, h.name)
		if err != nil {
			return err
		}
		return work(ctx, e, t)
	})
}

// anyFrontend waits for one that is up.
func (w *world) anyFrontend() *process {
	for {
		if p := oneOf(w.frontends...).process; p.isUp() {
			return p
		}
		time.Sleep(50 * time.Millisecond)
	}
}

// record counts and traces an outcome, and ends the run on a violation.
func (w *world) record(work, details string, outcome, violation error) {
	result := "done"
	switch {
	case errors.Is(outcome, catalog.ErrUncertain):
		result = "in doubt"
	case errors.Is(outcome, catalog.ErrRepeated):
		result = "a repeat"
	case outcome != nil:
		result = "refused"
	}
	w.report.Work[work+": "+result]++
	w.note("OUTCOME %s of %s is %s (%v)", work, details, result, outcome)
	if violation != nil {
		w.fail("%v", violation)
	}
}

// serveClient runs operations one after another, until the workload ends.
func (w *world) serveClient(workload context.Context) {
	operations := []func(*history){
		w.insert, w.insert, w.insert, w.insertMany, w.insertInTransaction, w.appendOnce, w.appendOnce, w.appendOnce,
		w.delete, w.delete, w.query, w.query, w.query, w.maintain,
	}
	for workload.Err() == nil {
		oneOf(operations...)(oneOf(w.tables...))
		time.Sleep(between(time.Millisecond, 300*time.Millisecond))
		if w.faults.strikeRate == 0 { // work without faults costs as much, and shows less
			time.Sleep(between(100*time.Millisecond, 5*time.Second))
		}
	}
}

func insertOf(h *history, b *batch, from, to int) string {
	text := "INSERT INTO " + h.name + " VALUES "
	for i := from; i < to; i++ {
		text += fmt.Sprintf("(%d),", b.number*batchRows+i)
	}
	return text[:len(text)-1]
}

func (w *world) loadBy(work string, h *history, b *batch, attempt func(*process) error) error {
	p := w.anyFrontend()
	details := fmt.Sprintf("batch %d into %s by %s", b.number, h.name, p.name)
	w.note("BEGIN %s of %s", work, details)
	outcome, violation := h.load(b, func() error { return attempt(p) })
	w.record(work, details, outcome, violation)
	return outcome
}

func (w *world) loadBySQL(work string, h *history, b *batch, statements ...string) {
	_ = w.loadBy(work, h, b, func(p *process) error {
		_, err := p.execute(statements...)
		return err
	})
}

func (w *world) insert(h *history) {
	b := h.newBatch()
	w.loadBySQL("insert", h, b, insertOf(h, b, 0, batchRows))
}

// insertMany crowds a table, so that commits conflict and are made together.
func (w *world) insertMany(h *history) {
	var inserts sync.WaitGroup
	for range 2 + rand.N(5) {
		inserts.Go(func() { w.insert(h) })
	}
	inserts.Wait()
}

func (w *world) insertInTransaction(h *history) {
	b := h.newBatch()
	w.loadBySQL("transaction", h, b, "BEGIN", insertOf(h, b, 0, 1), insertOf(h, b, 1, batchRows), "COMMIT")
}

// appendOnce sends a batch with a key until it is acknowledged, a few times at most. Some
// batches are sent again although they were, and some by two frontends at once.
func (w *world) appendOnce(h *history) {
	b := h.newBatch()
	send := func() error {
		return w.loadBy("load with a key", h, b, func(p *process) error {
			return p.withTable(h, func(ctx context.Context, e *engine.Engine, t *catalog.Table) error {
				next := b.number * batchRows
				_, err := e.AppendRecords(ctx, t, &catalog.IdempotencyKey{Request: fmt.Sprint(b.number)}, func(into *vector.Batch) (bool, error) {
					into.Columns[0].AppendInt(int64(next))
					into.Rows++
					next++
					return next%batchRows != 0, nil
				})
				return err
			})
		})
	}
	var twin sync.WaitGroup
	defer twin.Wait()
	if chance(0.1) {
		twin.Go(func() { _ = send() })
	}
	for range 3 {
		if err := send(); (err == nil || errors.Is(err, catalog.ErrRepeated)) && chance(0.9) {
			return
		}
		time.Sleep(between(time.Millisecond, time.Second))
	}
}

func (w *world) delete(h *history) {
	if len(h.batches) == 0 {
		return
	}
	b := oneOf(h.batches...)
	if b.loaded == 0 {
		return
	}
	from := rand.N(batchRows)
	to := oneOf(from+1, batchRows)
	p := w.anyFrontend()
	text := fmt.Sprintf("DELETE FROM %s WHERE n >= %d AND n < %d", h.name, b.number*batchRows+from, b.number*batchRows+to)
	w.note("BEGIN %s by %s", text, p.name)
	outcome, violation := h.delete(b, from, to, func() error {
		_, err := p.execute(text)
		return err
	})
	w.record("delete", text, outcome, violation)
}

func (w *world) query(h *history) { _ = w.queryBy(w.anyFrontend(), h) }

func (w *world) queryBy(p *process, h *history) error {
	w.note("BEGIN query of %s by %s", h.name, p.name)
	began := h.tick()
	rows, outcome := p.execute("SELECT n FROM " + h.name)
	var violation error
	if outcome == nil {
		violation = h.read(began, rows)
	}
	w.record("query", h.name+" by "+p.name, outcome, violation)
	return outcome
}

// maintain does by command what the nodes also do unasked.
func (w *world) maintain(h *history) {
	p := w.anyFrontend()
	work := oneOf("compaction", "compaction", "repair")
	w.note("BEGIN %s of %s by %s", work, h.name, p.name)
	outcome := p.withTable(h, func(ctx context.Context, e *engine.Engine, t *catalog.Table) (err error) {
		if work == "repair" {
			_, err = repair.Repair(ctx, e.Cluster(), t, true)
		} else {
			_, err = e.Compact(ctx, t)
		}
		return err
	})
	w.record(work, h.name, outcome, nil)
}
