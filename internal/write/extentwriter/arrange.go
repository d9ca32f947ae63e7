package extentwriter

import (
	"cmp"
	"context"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/write/arrange"
	"github.com/scand-db/scand/layout"
)

// arranging takes a writer's rows to an arranger, and from there to a second writer.
type arranging struct {
	from, to *Writer
	arranger arrange.Arranger // nil if the layout was refused
}

func newArranging(from *Writer) *arranging {
	c := from.config
	a := &arranging{from: from, to: newWriter(from.ctx, c, from.grant)}
	go a.to.collect(newCollector(a.to))
	var err error
	if a.arranger, err = arrange.New(from.ctx, c.arrangement(from.grant.shape.Load()), a); err != nil {
		from.cancel(err)
	}
	return a
}

func (c *Config) arrangement(s *shape) arrange.Config {
	// The arranger spreads the extents itself, as it knows how many rows there are.
	full := c.target(c.Table, s.extentBytes)
	a := arrange.Config{
		Columns: c.Columns, Layout: c.Layout, Partitioning: c.Partitioning, Space: c.Space, Threads: c.Threads, Spread: c.Spread,
		SetRows: cmp.Or(c.SetRows, SetRows), SetBytes: s.setBytes / 2, ExtentRows: int(max(ExtentRows, full.Rows)), ExtentBytes: int(full.Bytes),
		StoredSize: c.storedSize,
	}
	if c.Layout.Kind == types.Clustered {
		a.SetRows = cmp.Or(c.SetRows, ContainerRows)
	}
	if c.MayStage {
		a.MinRows = min(StagedRows, a.SetRows)
	}
	return a
}

func (c *Config) storedSize(rows *vector.Batch) int64 {
	b := layout.Builder{Columns: c.Columns}
	encoder := c.newEncoder()
	b.Add(encoder.Encode(rows))
	return b.Size()
}

func (a *arranging) add(e encoded) error {
	if e.err != nil {
		return e.err
	}
	defer a.from.recycle(e.few)
	return a.arranger.Add(e.few)
}

func (a *arranging) finish() error { return a.arranger.Finish() }

func (a *arranging) close(cause error) {
	if a.arranger != nil {
		a.arranger.Close()
	}
	err := a.to.finish(cause)
	if cause != nil {
		err = cause
	}
	if err != nil {
		a.from.cancel(err)
	}
}

// Partition is for the arranger.
func (a *arranging) Partition(key types.Value, few bool) error {
	if a.to.pending.Rows > 0 {
		if err := a.to.submitPending(); err != nil {
			return err
		}
	}
	start := make(chan encoded, 1)
	start <- encoded{partition: &partition{key: key, few: few}}
	a.to.queue <- start
	return context.Cause(a.to.ctx)
}

// Rows is for the arranger.
func (a *arranging) Rows(b *vector.Batch) error {
	return a.to.fill(&a.to.pending, b, a.to.submitPending)
}

// Container is for the arranger.
func (a *arranging) Container(c *arrange.Container) error {
	bytes := a.to.grant.setBytes()
	return a.to.submit(a.to.takeThread(bytes), bytes, func(t *thread) encoded {
		var dimensions []int
		for _, key := range a.to.config.Layout.Keys {
			dimensions = append(dimensions, key.Column)
		}
		endsExtent := c.EndsExtent
		chunks := c.Drain(t.batch)
		return encoded{set: t.encoder.EncodeCells(t.batch, dimensions, chunks), endsExtent: endsExtent}
	})
}
