package main

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/scand-db/scand/bench/internal/rig"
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
