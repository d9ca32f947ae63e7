package spill

import (
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

const (
	// vectorBytes is about what a vector takes without its rows.
	vectorBytes = 256
	// unbudgetedBytes is the size of the records of rows that are always on disk.
	unbudgetedBytes = 64 << 10
)

// Rows is a list of rows: in memory until they pass the budget, and then all on disk.
// With no budget they are on disk from the start, and only a record is buffered.
type Rows struct {
	config     Config
	columns    []types.Type
	rows, size int64

	tail    *vector.Batch // the last rows, until they are enough for a record
	held    []*vector.Batch
	taken   int64 // bytes of memory, by held
	onDisk  bool
	file    *file
	records []record
}

// NewRows returns an empty list of rows of the given types, of which there may be none.
func NewRows(c Config, columns []types.Type) *Rows {
	return &Rows{config: c, columns: columns, tail: vector.NewBatch(columns), file: newFile(c), onDisk: c.Memory <= 0}
}

// Add copies rows onto the end of the list.
func (r *Rows) Add(batch *vector.Batch) error {
	size, target := batch.Size(), r.recordBytes()
	r.rows, r.size = r.rows+int64(batch.Rows), r.size+int64(size)
	step := rowsIn(target, batch.Rows, size)
	for from := 0; from < batch.Rows; {
		to := min(from+min(step, batchRows-r.tail.Rows), batch.Rows)
		r.tail.AppendRange(batch, from, to)
		from = to
		if r.tail.Rows < batchRows && r.tail.Size() < target {
			continue
		}
		if err := r.cutTail(); err != nil {
			return err
		}
	}
	return nil
}

func (r *Rows) recordBytes() int {
	if r.config.Memory <= 0 {
		return unbudgetedBytes
	}
	return r.config.recordBytes(32)
}

func (r *Rows) cutTail() error {
	defer r.tail.Reset()
	if r.onDisk {
		return r.file.write(&r.records, 0, r.tail)
	}
	kept := compact(r.tail)
	r.held, r.taken = append(r.held, kept), r.taken+int64(kept.Footprint()+vectorBytes*(1+len(r.columns)))
	// The allocator rounds sizes up, and the tail and a writer need room too.
	if r.taken+r.taken/8+int64(2*r.tail.Footprint()) <= r.config.Memory {
		return nil
	}
	held := r.held
	r.held, r.onDisk = nil, true
	for _, batch := range held {
		if err := r.file.write(&r.records, 0, batch); err != nil {
			return err
		}
	}
	return nil
}

// compact returns a copy of a flat batch that has no spare capacity.
func compact(batch *vector.Batch) *vector.Batch {
	c := &vector.Batch{Columns: make([]*vector.Vector, len(batch.Columns))}
	for i, v := range batch.Columns {
		c.Columns[i] = &vector.Vector{Type: v.Type, Data: make([]byte, 0, len(v.Data))}
	}
	c.AppendRange(batch, 0, batch.Rows)
	return c
}

// Each hands out the rows in order. It can be called again, and rows can be added between calls.
func (r *Rows) Each(emit func(*vector.Batch) error) error {
	if r.onDisk {
		if err := r.cutTail(); err != nil {
			return err
		}
		return newReader(r.columns).each(r.file, r.records, func(_ int, batch *vector.Batch) error { return emit(batch) })
	}
	for _, batch := range r.held {
		if err := emit(batch); err != nil {
			return err
		}
	}
	if r.tail.Rows == 0 {
		return nil
	}
	return emit(r.tail)
}

// Len returns the number of rows.
func (r *Rows) Len() int64 { return r.rows }

// Size returns the bytes that the rows would take if they were all flat and in memory.
func (r *Rows) Size() int64 { return r.size }

// Spilled returns the bytes written to disk.
func (r *Rows) Spilled() int64 { return r.file.size }

// Close frees the memory and the disk space. It can be called more than once.
func (r *Rows) Close() {
	r.file.close()
	r.tail, r.held, r.records = nil, nil, nil
}
