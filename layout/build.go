package layout

import (
	"encoding/binary"
	"io"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
)

// BlockSet is some rows of a table, encoded and ready to join an extent.
type BlockSet struct {
	rows      int
	blocks    []Block
	data      [][]byte
	filters   [][]byte
	summaries []Summary
	// dimensions, unless it is empty, lists the columns that are stored together.
	dimensions []int
	extended   bool // some block needs the fourth version
}

// Size returns the bytes of the blocks.
func (s *BlockSet) Size() (size int64) {
	for i := range s.blocks {
		size += int64(len(s.data[i]) + len(s.filters[i]))
		size += s.blocks[i].Parts.size()
	}
	return size
}

// Builder collects block sets, in memory until they are parked, since an extent is written column by column.
type Builder struct {
	Columns []types.Column
	// Order, unless it is empty, is an order that the caller keeps all the rows in.
	Order []types.SortKey
	// OmitSummaries keeps the extent in a version that earlier releases read.
	OmitSummaries bool

	sets       []*BlockSet
	rows, size int64
	parked     parking
}

// Add appends a block set that was encoded for the builder's columns.
func (b *Builder) Add(s *BlockSet) {
	b.sets, b.rows = append(b.sets, s), b.rows+int64(s.rows)
	b.size += s.Size()
}

// Rows returns the number of rows so far.
func (b *Builder) Rows() int64 { return b.rows }

// Size returns the bytes of the blocks so far.
func (b *Builder) Size() int64 { return b.size }

// WriteTo writes the extent. Several goroutines may call it at once.
func (b *Builder) WriteTo(w io.Writer) (int64, error) {
	f := Footer{Columns: b.Columns, Order: b.Order, Summaries: b.summaries(), Blocks: make([][]Block, len(b.Columns))}
	for _, s := range b.sets {
		f.SetRows = append(f.SetRows, s.rows)
		f.extended = f.extended || s.extended
		if len(s.dimensions) > 0 {
			f.dimensions = s.dimensions
		}
	}
	chunks, filters := []*[]byte{new([]byte(magic))}, []*[]byte{}
	for i := range b.Columns {
		for _, s := range b.sets {
			f.Blocks[i] = append(f.Blocks[i], s.blocks[i])
			chunks, filters = append(chunks, &s.data[i]), append(filters, &s.filters[i])
		}
	}
	for _, part := range f.parts() {
		chunks = append(chunks, &part.data)
	}
	tail := appendTrailer(f.marshal(), uint32(f.Version()))
	return b.parked.write(w, slices.Concat(chunks, filters, []*[]byte{&tail}))
}

func appendTrailer(footer []byte, version uint32) []byte {
	tail := binary.LittleEndian.AppendUint32(footer, uint32(len(footer)))
	tail = binary.LittleEndian.AppendUint32(tail, version)
	tail = binary.LittleEndian.AppendUint32(tail, checksum(tail))
	return append(tail, magic...)
}
