package spill

import (
	"errors"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/preagg"
)

const (
	// maxDepth bounds the open files. Each level divides the groups by minPartitions
	// at least, so no real input gets this deep.
	maxDepth = 20
	// graceBytes is the input that a table takes after it has passed its share of
	// memory. An index of few groups can pass a tiny share, and dividing those groups
	// further would gain nothing.
	graceBytes = 2 * minRecordBytes
	// maxTableBytes keeps a table well below its limit on the number of groups.
	maxTableBytes = 8 << 30
)

var errIndivisible = errors.New("some groups do not fit in memory and cannot be divided further (raise --memory)")

// Groups is a preagg.Table that spills. Whenever the table is full its partial groups
// go to partitions on disk, which in the end are merged one at a time.
type Groups struct {
	config   Config
	grouping *fragment.Grouping
	inputs   []types.Type
	set      []int
	streams  [][]types.Type

	table    *preagg.Table
	excess   int // bytes of input since the table passed its share
	splitter *splitter
	reader   *reader
	root     level
	spilled  int64 // to files other than the root's
}

// NewGroups takes what preagg.NewTable does.
func NewGroups(c Config, g *fragment.Grouping, inputs []types.Type, set []int) (*Groups, error) {
	table, err := preagg.NewTable(g, inputs, set)
	if err != nil {
		return nil, err
	}
	streams := table.PartTypes()
	return &Groups{
		config: c, grouping: g, inputs: inputs, set: set, streams: streams,
		table: table, splitter: newSplitter(c, streams, set), reader: newReader(streams...), root: level{file: newFile(c)},
	}, nil
}

// Add takes in rows.
func (g *Groups) Add(batch *vector.Batch) error { return g.AddWeighted(batch, nil) }

// AddWeighted takes in rows that each stand for several.
func (g *Groups) AddWeighted(batch *vector.Batch, weights []int64) error {
	if err := g.table.Add(batch, weights); err != nil {
		return err
	}
	return g.spillIfFull(batch, &g.root)
}

// Merge takes in a batch that a table's Flush gave.
func (g *Groups) Merge(stream int, batch *vector.Batch) error { return g.merge(stream, batch, &g.root) }

// StreamTypes returns the column types of each stream that Merge takes.
func (g *Groups) StreamTypes() [][]types.Type { return g.streams }

func (g *Groups) merge(stream int, batch *vector.Batch, overflow *level) error {
	if err := g.table.Merge(stream, batch); err != nil {
		return err
	}
	return g.spillIfFull(batch, overflow)
}

// share returns the footprint that the table may have, leaving it room to grow and
// the splitter room for its buffers.
func (g *Groups) share() int64 { return min(g.config.Memory/(growth+1), maxTableBytes) }

// spillIfFull flushes the table if the batch that it last took has filled it.
func (g *Groups) spillIfFull(last *vector.Batch, overflow *level) error {
	if int64(g.table.Footprint()) <= g.share() {
		return nil
	}
	g.excess += last.Size() + last.Rows
	if g.excess < graceBytes {
		return nil
	}
	g.excess = 0
	return g.splitter.flush(g.table, overflow)
}

// Finish hands out a row per group, as preagg.Table does. It can be called once.
func (g *Groups) Finish(emit func(*vector.Batch) error) error { return g.finish(&g.root, emit) }

// finish hands out the groups of the table and of the level to which it overflows.
func (g *Groups) finish(l *level, emit func(*vector.Batch) error) error {
	g.excess = 0
	if l.partitions == nil {
		return g.table.Finish(emit)
	}
	if err := g.splitter.flush(g.table, l); err != nil {
		return err
	}
	for i := range l.partitions {
		if err := g.finishPartition(l, &l.partitions[i], emit); err != nil {
			return err
		}
	}
	return nil
}

func (g *Groups) finishPartition(l *level, p *partition, emit func(*vector.Batch) error) error {
	switch {
	case len(p.records) == 0:
		return nil
	case !p.mixed && len(g.streams) > 1 && p.size > max(g.share()/valueOverhead, graceBytes):
		return g.finishLargeGroup(l.file, p.records, emit)
	case !p.mixed:
		if err := g.reader.each(l.file, p.records, g.table.Merge); err != nil {
			return err
		}
		return g.table.Finish(emit)
	case l.depth == maxDepth:
		return errIndivisible
	}
	next := &level{depth: l.depth + 1, file: newFile(g.config)}
	defer func() {
		next.file.close()
		g.spilled += next.file.size
	}()
	err := g.reader.each(l.file, p.records, func(stream int, batch *vector.Batch) error { return g.merge(stream, batch, next) })
	if err != nil {
		return err
	}
	return g.finish(next, emit)
}

// Spilled returns the bytes written to disk.
func (g *Groups) Spilled() int64 { return g.spilled + g.root.file.size }

// Close frees the memory and the disk space. It can be called more than once.
func (g *Groups) Close() {
	g.root.file.close()
	g.table, g.splitter, g.reader, g.root.partitions = nil, nil, nil, nil
}
