package extentwriter

import (
	"context"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/sys/safely"
	"github.com/scand-db/scand/layout"
)

// collector puts block sets into extents.
type collector struct {
	Config
	writer  *Writer
	encoder layout.Encoder
	few     *vector.Batch // rows of small chunks, which share a block set
	extent  *layout.Builder
	sets    int
	stored  int
	// mayStage holds until an extent is stored, or a partition that is not worth staging starts.
	mayStage bool
}

func newCollector(w *Writer) *collector {
	c := &collector{Config: w.config, writer: w, encoder: layout.Encoder{Columns: w.config.Columns}, few: w.newBatch(), mayStage: w.config.MayStage}
	c.extent = c.newExtent()
	return c
}

func (c *collector) newExtent() *layout.Builder {
	if c.Layout.Kind == types.Sorted {
		return &layout.Builder{Columns: c.Columns, Order: c.Layout.Keys}
	}
	return &layout.Builder{Columns: c.Columns}
}

// sink takes what the threads of a writer make, in order.
type sink interface {
	add(encoded) error
	finish() error
	// close is called last, also after an error.
	close(cause error)
}

func (w *Writer) collect(c sink) {
	defer close(w.done)
	defer func() { c.close(context.Cause(w.ctx)) }()
	for result := range w.queue {
		e := <-result
		if w.ctx.Err() == nil {
			if err := safely.Run(func() error { return c.add(e) }); err != nil {
				w.cancel(err)
			}
		}
		w.threads.count(-e.bytes)
	}
	if w.ctx.Err() == nil {
		if err := safely.Run(c.finish); err != nil {
			w.cancel(err)
		}
	}
}

func (c *collector) add(e encoded) error {
	switch {
	case e.err != nil:
		return e.err
	case e.partition != nil:
		return c.startPartition(e.partition)
	case e.few != nil:
		defer c.writer.recycle(e.few)
		return c.writer.fill(&c.few, e.few, c.encodeFew)
	}
	if err := c.encodeFew(); err != nil {
		return err
	}
	if err := c.addSet(e.set); err != nil || !e.endsExtent {
		return err
	}
	return c.store()
}

func (c *collector) startPartition(p *partition) error {
	if err := c.finish(); err != nil {
		return err
	}
	c.encoder.Staged = false
	c.mayStage = c.MayStage && p.few
	c.StartPartition(p.key)
	return nil
}

func (c *collector) encodeFew() error {
	if c.few.Rows == 0 {
		return nil
	}
	defer c.few.Reset()
	return c.addSet(c.encoder.Encode(c.few))
}

func (c *collector) addSet(set *layout.BlockSet) error {
	c.extent.Add(set)
	c.sets++
	limit := c.writer.grant.shape.Load().extentBytes
	if c.extent.Rows() < c.targetRows() && c.extent.Size() < limit && c.sets < setsIn(limit, c.setBlocks()) {
		return nil
	}
	return c.store()
}

// targetRows is the size of the next extent. Over several disks, each first gets
// one of a single block set, then one of four. Containers come already divided.
func (c *collector) targetRows() int64 {
	if c.Spread <= 1 || c.Layout.Kind == types.Clustered {
		return ExtentRows
	}
	return min(ExtentRows, int64(SetRows)<<(2*min(c.stored/c.Spread, 2)))
}

func (c *collector) store() error {
	extent := c.extent
	if extent.Rows() == 0 {
		return nil
	}
	c.extent, c.sets, c.stored = c.newExtent(), 0, c.stored+1
	c.mayStage = false
	return c.Store(extent, c.encoder.Staged)
}

func (c *collector) close(error) {}

func (c *collector) finish() error {
	c.encoder.Staged = c.mayStage && c.sets == 0 && c.few.Rows < StagedRows
	if err := c.encodeFew(); err != nil {
		return err
	}
	return c.store()
}
