package arrange

import (
	"errors"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// errEnough ends a pass over the rows early.
var errEnough = errors.New("enough rows")

// trial is the first block set of an order of rows.
type trial struct {
	*Config
	rows *vector.Batch
}

// add takes as many rows as fit, and returns the rest: none until the trial is full.
func (t trial) add(b *vector.Batch) *vector.Batch {
	n := min(b.Rows, t.SetRows-t.rows.Rows)
	if t.rows.Size() >= t.SetBytes {
		n = 0
	}
	t.rows.AppendRange(b, 0, n)
	return b.Slice(n, b.Rows)
}

// share returns the size of the rows when they are stored, over that in memory.
func (t trial) share() float64 { return float64(t.StoredSize(t.rows)) / float64(t.rows.Size()) }

func (buf *buffer) tryAsLoaded() (trial, error) {
	t := trial{&buf.Config, vector.NewBatch(types.OfColumns(buf.Columns))}
	err := buf.each(func(b *vector.Batch) error {
		if t.add(b).Rows > 0 {
			return errEnough
		}
		return nil
	})
	if errors.Is(err, errEnough) {
		return t, nil
	}
	return t, err
}

// emitIfSmaller hands out the sorted rows, unless their first block set shows that the
// rows came in a better order, as those with rising keys or times may.
func (a *auto) emitIfSmaller() error {
	t, err := a.tryAsLoaded()
	if err != nil {
		return err
	}
	asLoaded, decided := t.share(), false
	decide := func() error {
		decided = true
		if t.share() >= asLoaded {
			return errEnough
		}
		a.rows.Close()
		return a.emit(t.rows)
	}
	t.rows.Reset()
	err = a.sorter.finish(func(b *vector.Batch) error {
		if decided {
			return a.emit(b)
		}
		b = t.add(b)
		if b.Rows == 0 {
			return nil
		}
		if err := decide(); err != nil {
			return err
		}
		return a.emit(b)
	})
	if err == nil && !decided {
		err = decide()
	}
	if errors.Is(err, errEnough) {
		return a.each(a.out.Rows)
	}
	return err
}
