package seal

import (
	"cmp"

	"github.com/scand-db/scand/internal/arrange"
	"github.com/scand-db/scand/internal/types"
	"github.com/scand-db/scand/internal/vector"
)

// CheckLayout reports whether a table of some columns can have a layout.
func CheckLayout(l types.Layout, columns []types.Column) error { return arrange.Check(l, columns) }

// arranging takes a writer's rows to an arranger, and from there to a second writer.
type arranging struct {
	from, to *Writer
	arranger arrange.Arranger // nil if the layout was refused
}

func newArranging(from *Writer) *arranging {
	c := from.config
	a := &arranging{from: from, to: startEncoding(from.ctx, c)}
	var err error
	a.arranger, err = arrange.New(from.ctx, arrange.Config{
		Columns: c.Columns, Layout: c.Layout, Space: c.Space, Threads: c.Threads,
	}, a)
	if err != nil {
		from.cancel(err)
	}
	return a
}

func (a *arranging) take(e encoded) error {
	if e.err != nil {
		return e.err
	}
	defer a.from.spare.Put(e.few)
	defer e.few.Reset()
	return a.arranger.Add(e.few)
}

func (a *arranging) finish() error { return a.arranger.Finish() }

func (a *arranging) close(failure error) {
	if a.arranger != nil {
		a.arranger.Close()
	}
	if err := cmp.Or(failure, a.to.Finish(failure)); err != nil {
		a.from.cancel(err)
	}
}

// Rows is for the arranger.
func (a *arranging) Rows(b *vector.Batch) error { return a.to.AddBatch(b) }
