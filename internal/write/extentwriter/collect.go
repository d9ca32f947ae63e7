package extentwriter

import (
	"cmp"
	"context"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/internal/sys/safely"
	"github.com/scand-db/scand/layout"
)

// transferBytes is about what the buffers take that carry an extent to its disks.
const transferBytes = 8 << 20

// collector puts block sets into extents.
type collector struct {
	Config
	writer  *Writer
	encoder layout.Encoder
	few     *vector.Batch // rows of small chunks, which share a block set
	extent  *layout.Builder
	sets    int
	spool   *spill.Bytes // has the part of extent that is not in memory
	// storing is closed once the extent before is stored. Until then, that holds storingBytes of memory.
	storing      chan struct{}
	storingBytes int64
	// mayStage holds until an extent is stored, or a partition that is not worth staging starts.
	mayStage bool
}

func newCollector(w *Writer) *collector {
	c := &collector{Config: w.config, writer: w, encoder: w.config.newEncoder(), few: w.newBatch(), mayStage: w.config.MayStage}
	c.startExtent()
	return c
}

func (c *collector) startExtent() {
	c.extent, c.sets, c.spool = &layout.Builder{Columns: c.Columns}, 0, spill.NewBytes(c.Space)
	if c.Layout.Kind == types.Sorted {
		c.extent.Order = c.Layout.Keys
	}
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
		return cmp.Or(c.awaitStored(), e.err)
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
	inMemory := c.writer.grant.shape.Load().extentBytes
	full := c.target(c.Table, inMemory)
	if c.extent.Rows() >= full.Rows || c.extent.Size() >= full.Bytes || c.sets >= setsIn(inMemory, c.setBlocks()) {
		return c.store()
	}
	// An extent for which there is no room in a temporary file just ends early.
	if c.extent.Held() >= inMemory && c.extent.Park(c.spool) != nil {
		return c.store()
	}
	return c.keepWithin(inMemory)
}

// held returns the memory that the extent being built takes.
func (c *collector) held() int64 { return c.extent.Held() + int64(c.sets*c.setBlocks()*blockBytes) }

// keepWithin waits for the extent being stored, unless that and the one being built fit in so much memory.
func (c *collector) keepWithin(bytes int64) error {
	if c.held()+c.storingBytes < bytes {
		return nil
	}
	return c.awaitStored()
}

// store starts to store the extent, so that the threads need not wait for the disks.
func (c *collector) store() error {
	if err := c.awaitStored(); err != nil || c.sets == 0 {
		return err
	}
	extent, spool, staged, done := c.extent, c.spool, c.encoder.Staged, make(chan struct{})
	go func() {
		defer close(done)
		defer spool.Close()
		if err := safely.Run(func() error { return c.Store(extent, staged) }); err != nil {
			c.writer.cancel(err)
		}
	}()
	c.storing, c.storingBytes = done, c.held()+transferBytes
	c.Table = Size{Rows: c.Table.Rows + extent.Rows(), Bytes: c.Table.Bytes + extent.Size()}
	c.mayStage = false
	c.startExtent()
	return c.keepWithin(c.writer.grant.shape.Load().extentBytes)
}

func (c *collector) awaitStored() error {
	if c.storing != nil {
		<-c.storing
	}
	c.storing, c.storingBytes = nil, 0
	return context.Cause(c.writer.ctx)
}

func (c *collector) close(error) {
	_ = c.awaitStored() // the writer has the error
	c.spool.Close()
}

func (c *collector) finish() error {
	c.encoder.Staged = c.mayStage && c.sets == 0 && c.few.Rows < StagedRows
	if err := c.encodeFew(); err != nil {
		return err
	}
	if err := c.store(); err != nil {
		return err
	}
	return c.awaitStored()
}
