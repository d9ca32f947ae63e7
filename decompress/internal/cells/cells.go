// Package cells stores which cells of a multidimensional array some rows are, a chunk
// at a time. A row's coordinates are its codes in a dictionary for each dimension, and
// the package knows nothing of the values that they stand for.
//
//	┌────────────────┬────────────────────────────┐
//	│ dimensions: uv │ chunks, up to the last row │
//	└────────────────┴────────────────────────────┘
//
// A chunk is a box of cells, numbered with the last dimension running fastest. A row's
// offset is the number of its cell.
//
//	┌──────────┬───────────────────────────────────────────────┬──────────┬──────────┬─────────┐
//	│ rows: uv │ for each dimension: first code: uv, side: uv  │ kind: u8 │ size: uv │ offsets │
//	└──────────┴───────────────────────────────────────────────┴──────────┴──────────┴─────────┘
//
//	kind 0: a stream of each offset less the one before it
//	kind 1: a bitmap of the cells, least significant bit first
package cells

const (
	asOffsets = 0
	asBitmap  = 1

	// MaxDimensions is the most that an array has.
	MaxDimensions = 32
	// maxVolume is the most cells in a chunk. It lets a multiplication stand in for the
	// divisions that find a coordinate.
	maxVolume = 1 << 32
	// maxSide has room for a NULL beside as many values as a block has rows.
	maxSide = 1<<16 + 1
)
