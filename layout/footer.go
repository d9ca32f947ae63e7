// Package layout is the extent format: an immutable file of blocks, column after
// column, with a footer of their places, checksums and statistics. It does not
// know what is inside a block, nor which table an extent belongs to.
package layout

import (
	"errors"
	"fmt"
	"slices"

	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/ioengine"
)

// An extent, with integers in little-endian order:
//
//	+------------+----------+-----+----------+------------+---------------+--------+---------+
//	| "scandext" | column 0 | ... | column n | JSON parts | Bloom filters | footer | trailer |
//	+------------+----------+-----+----------+------------+---------------+--------+---------+
//
// A column is its blocks in row order, without padding. The trailer:
//
//	+-------------------+-------------+-------------+------------+
//	| footer length u32 | version u32 | CRC-32C u32 | "scandext" |
//	+-------------------+-------------+-------------+------------+
//
// Its checksum covers the footer, the footer's length and the version. On a node's disk,
// a label of the extent's ID takes the place of the first eight bytes.
const (
	magic = "scandext"
	// An extent is written in the first version if it has nothing that came later.
	firstVersion  = 1
	secondVersion = 2
	thirdVersion  = 3
	fourthVersion = 4
	// LatestVersion is the latest format that this release reads.
	LatestVersion = fourthVersion
	trailerSize   = 12 + len(magic)

	maxSetRows    = 1 << 16
	maxFooterSize = 64 << 20
	maxBlockSize  = 1 << 30
)

func checksum(data []byte) uint32 { return kernel.Checksum(data) }

// ErrDamaged is wrapped by every error that says an extent's bytes are wrong.
var ErrDamaged = errors.New("damaged extent")

func damaged(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrDamaged, fmt.Sprintf(format, args...))
}

// Footer describes an extent.
type Footer struct {
	SetRows []int          // the number of rows in each block set
	Columns []types.Column // with the IDs that they have in their table, and the names that they had
	Blocks  [][]Block      // by column, then by block set
	// Order, unless it is empty, is an order that all the rows are in.
	Order []types.SortKey
	// Summaries has one for each column, or none.
	Summaries []Summary

	dimensions []int // none, or at least two columns that some block sets store together
	partCount  int
	extended   bool // its blocks may be in codecs of the fourth version
}

// Find returns the place in Columns and Blocks of the column with an ID, or -1 if the extent lacks it.
func (f *Footer) Find(id int) int { return types.FindColumnID(f.Columns, id) }

// Block says where one column of one block set lies, and what is known of it.
type Block struct {
	Range ioengine.Range
	Codec string
	Nulls int
	// Min and Max bound the values that are not NULL. They occur in the block if
	// Exact is set; long text is cut short. A Max that is cut and all 0xFF bounds nothing.
	Min, Max types.Value
	Exact    bool
	// Parts, unless nil, says that the block has only the skeletons of JSON documents.
	Parts *Parts
	// Reference, unless nil, is the block of another column that this one is decoded against.
	Reference *Block

	checksum   uint32
	reference  int // 1 more than the column of Reference
	bloom      ioengine.Range
	ngramPages int   // the last pages of bloom, which are an n-gram filter
	nested     bool  // it is the end of the first dimension's block, and takes no room
	shared     int64 // of its bytes, those that count as other dimensions'
}

// Check compares the bytes that were read for b with its checksum.
func (b *Block) Check(data []byte) error {
	if checksum(data) != b.checksum {
		return damaged("the block at byte %d does not match its checksum", b.Range.Offset)
	}
	return nil
}

// Size returns the bytes that the block takes, with its parts and its filters.
func (b *Block) Size() int64 { return b.Range.Length - b.shared + b.Parts.size() + b.bloom.Length }

// place gives each block and filter its offset, and returns where the last ends.
func (f *Footer) place() int64 {
	offset := int64(len(magic))
	for _, column := range f.Blocks {
		for i := range column {
			column[i].Range.Offset = offset
			if !column[i].nested {
				offset += column[i].Range.Length
			}
		}
	}
	f.nest()
	parts := f.parts()
	f.partCount = len(parts)
	for _, part := range parts {
		part.Range.Offset = offset
		offset += part.Range.Length
	}
	for _, column := range f.Blocks {
		for i := range column {
			column[i].bloom.Offset = offset
			offset += column[i].bloom.Length
		}
	}
	return offset
}

// hasBlock reports whether any block of any column matches.
func (f *Footer) hasBlock(matches func(Block) bool) bool {
	return slices.ContainsFunc(f.Blocks, func(column []Block) bool { return slices.ContainsFunc(column, matches) })
}
