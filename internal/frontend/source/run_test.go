package source

import (
	"context"
	"errors"
	"io"
	"sync/atomic"
	"testing"

	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/operator"
	"github.com/scand-db/scand/internal/sys/memory"
	"github.com/scand-db/scand/internal/sys/sched"
)

// faulty is a series, one of whose splits has a fault.
type faulty struct {
	Source
	at     int
	fault  func() error
	unread atomic.Int64
}

func (f *faulty) Splits(ctx context.Context, scan *Scan) Splits {
	return func(yield func(Split, error) bool) {
		n := 0
		for split, err := range f.Source.Splits(ctx, scan) {
			n++
			fails := n == f.at
			f.unread.Add(1)
			read := func(ctx context.Context, emit operator.Emit) error {
				f.unread.Add(-1)
				if fails {
					return f.fault()
				}
				return split.Read(ctx, emit)
			}
			if !yield(Split{Memory: 1 << 20, Read: read}, err) {
				return
			}
		}
	}
}

func TestOrderedRowsComeBeforeALaterFault(t *testing.T) {
	endless, err := Series(Call{Name: "range", Args: []*expr.Expr{expr.BigInt(1 << 60)}, Options: &Options{}})
	must(t, err)
	for _, limit := range []int64{1, 1 << 30} {
		for name, fault := range map[string]func() error{"error": func() error { return io.ErrNoProgress }, "panic": func() error { panic("damaged") }} {
			s, pool := &faulty{Source: endless, at: 9, fault: fault}, memory.NewPool(limit)
			r := &Reader{
				Source: s, Columns: []fragment.Column{{Type: bigint}}, Outputs: []*expr.Expr{expr.NewColumn(0, bigint)},
				Ordered: true, Pool: pool, Workers: sched.New(4).Workers(4),
			}
			var rows int64
			err := r.Run(t.Context(), func(worker int, b *vector.Batch) error {
				if worker != 0 || b.Columns[0].Ints[0] != rows {
					t.Errorf("worker %d gives row %d in place of %d", worker, b.Columns[0].Ints[0], rows)
				}
				rows += int64(b.Rows)
				return nil
			})
			used, _ := pool.Used()
			if err == nil || errors.Is(err, context.Canceled) || rows != 8*seriesSplit || used != 0 || s.unread.Load() != 0 {
				t.Errorf("%s, in %d bytes: %d rows, %d bytes held, %d splits unread: %v", name, limit, rows, used, s.unread.Load(), err)
			}
		}
	}
}
