package main

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/scand-db/scand/bench/internal/rig"
	"github.com/scand-db/scand/internal/data/vector"
)

// readerRest is a reader's pause after a query, as a multiple of that query's time.
// Without one, readers that never wait would leave the writer little of a few cores.
const readerRest = 2

// traffic is one writer, and the readers that watch it.
type traffic struct {
	rig     *rig.Rig
	sales   sales
	history history

	sent, acknowledged atomic.Int64 // inserts
	checked            atomic.Int64 // queries
}

func (b *benchmark) reportTraffic(ctx context.Context, r *rig.Rig) error {
	if _, err := r.Run(ctx, rig.CreateTable(table, columns)); err != nil {
		return err
	}
	t := &traffic{rig: r, sales: b.sales, history: historyOf(b.sales)}
	start := time.Now()
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return t.write(ctx) })
	for reader := range b.readers {
		group.Go(func() error { return t.read(ctx, reader) })
	}
	if err := group.Wait(); err != nil {
		return err
	}
	fmt.Fprintf(b.out, "%d inserts of %d rows in all took %.1f s. Meanwhile %d readers ran %d queries, and every count was exact.\n\n",
		b.sales.inserts, t.history[b.sales.inserts].rows, time.Since(start).Seconds(), b.readers, t.checked.Load())
	return nil
}

func (t *traffic) write(ctx context.Context) error {
	for n := range t.sales.inserts {
		statement := insertStatement(t.sales.rows(n))
		t.sent.Add(1)
		if _, err := t.rig.Run(ctx, statement); err != nil {
			return fmt.Errorf("insert %d: %w", n+1, err)
		}
		t.acknowledged.Add(1)
	}
	return nil
}

// read ends with a query that began after the last insert.
func (t *traffic) read(ctx context.Context, turn int) error {
	for acknowledged := int64(0); acknowledged < int64(t.sales.inserts); turn++ {
		query := tallyQueries[turn%len(tallyQueries)]
		acknowledged = t.acknowledged.Load()
		result, err := t.rig.Run(ctx, query)
		if err == nil {
			err = t.history.check(tallyOf(result.Batch), acknowledged, t.sent.Load())
		}
		if err != nil {
			return fmt.Errorf("%s: %w", query, err)
		}
		t.checked.Add(1)
		time.Sleep(readerRest * result.Elapsed)
	}
	return nil
}

// tally is a number of rows and the sum of their checksum column.
type tally struct{ rows, sum int64 }

// tallyQueries each give rows of a count and a sum. Statistics can answer part of the
// first, while the second has to read blocks of every extent.
var tallyQueries = []string{
	"SELECT count(*), sum(checksum) FROM sales",
	"SELECT count(*), sum(checksum) FROM sales GROUP BY category",
}

func tallyOf(answer *vector.Batch) (t tally) {
	counts, sums := answer.Columns[0], answer.Columns[1]
	for row := range answer.Rows {
		t.rows += counts.Ints[row]
		if !sums.IsNull(row) {
			t.sum += sums.Ints[row]
		}
	}
	return t
}

// history has, at position n, the tally after n inserts. They are sent one after
// another, so the table may never be in any other state.
type history []tally

func historyOf(s sales) history {
	h := make(history, s.inserts+1)
	for n := range s.inserts {
		b := s.rows(n)
		h[n+1] = tally{rows: h[n].rows + int64(b.Rows), sum: h[n].sum}
		for _, checksum := range b.Columns[0].Ints {
			h[n+1].sum += checksum
		}
	}
	return h
}

// check judges a query that began when some inserts had been acknowledged, and ended
// when some had been sent.
func (h history) check(got tally, acknowledged, sent int64) error {
	n, whole := slices.BinarySearchFunc(h, got.rows, func(t tally, rows int64) int { return cmp.Compare(t.rows, rows) })
	switch {
	case got.rows < h[acknowledged].rows:
		return fmt.Errorf("counted %d rows, but %d had been acknowledged", got.rows, h[acknowledged].rows)
	case got.rows > h[sent].rows:
		return fmt.Errorf("counted %d rows, but only %d had been sent", got.rows, h[sent].rows)
	case !whole:
		return fmt.Errorf("counted %d rows, which is only part of insert %d", got.rows, n)
	case got.sum != h[n].sum:
		return fmt.Errorf("the checksums of %d rows add up to %d, not to %d", got.rows, got.sum, h[n].sum)
	}
	return nil
}
