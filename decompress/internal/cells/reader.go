package cells

import (
	"encoding/binary"
	"math"
	"math/bits"

	"github.com/scand-db/scand/decompress/internal/stream"
	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/vector"
)

// Reader holds reusable scratch. The zero value is ready for use.
type Reader struct{ chunks, gaps stream.Parser }

// axis is one dimension of a chunk. Its coordinate repeats after period cells.
type axis struct{ first, side, period uint64 }

// Read fills dst with each row's code in one dimension. Whatever data holds, no code
// is negative or above limit: a greater one is given as limit.
func (r *Reader) Read(dst []int64, data []byte, dimension int, limit int64) error {
	p := &r.chunks
	p.Reset(data)
	dimensions := p.Count(MaxDimensions)
	if dimension >= dimensions {
		p.Fail("the array lacks the dimension")
	}
	for len(dst) > 0 && p.Err() == nil {
		rows := dst[:p.Count(len(dst))]
		if len(rows) == 0 {
			p.Fail("a chunk is empty")
		}
		a := r.readBox(dimensions, dimension)
		r.readOffsets(rows)
		if p.Err() == nil {
			a.locate(rows, limit)
		}
		dst = dst[len(rows):]
	}
	if p.Left() != 0 {
		p.Fail("there are bytes past the last chunk")
	}
	return p.Err()
}

func (r *Reader) readBox(dimensions, wanted int) (a axis) {
	for i := range dimensions {
		first, side := uint64(r.chunks.Count(maxSide)), uint64(r.chunks.Count(maxSide))
		if i == wanted {
			a = axis{first: first, side: side, period: 1}
		}
		a.period *= side
		if side == 0 || a.period > maxVolume {
			r.chunks.Fail("a chunk has no cells or too many")
		}
	}
	return a
}

func (r *Reader) readOffsets(dst []int64) {
	p := &r.chunks
	switch kind, data := p.Byte(), p.Counted(); {
	case p.Err() != nil:
	case kind == asOffsets:
		r.gaps.Reset(data)
		gaps := r.gaps.Stream(len(dst))
		p.Abort(r.gaps.Err())
		if p.Err() == nil {
			gaps.Decode(dst, vector.All(len(dst)))
			kernel.PrefixSum(dst, 0)
		}
	case kind != asBitmap || !listBits(dst, data):
		p.Fail("a chunk's cells are not one for each row")
	}
}

// listBits fills dst with the set bits of a bitmap, and reports whether they were as many.
func listBits(dst []int64, bitmap []byte) bool {
	n := 0
	for at := 0; at < len(bitmap); at += 8 {
		var padded [8]byte
		copy(padded[:], bitmap[at:])
		word := binary.LittleEndian.Uint64(padded[:])
		if n+bits.OnesCount64(word) > len(dst) {
			return false
		}
		for ; word != 0; word, n = word&(word-1), n+1 {
			dst[n] = int64(8*at + bits.TrailingZeros64(word))
		}
	}
	return n == len(dst)
}

// locate turns offsets into codes. The first product wraps to the fraction of a period
// that an offset has gone, in 64 bits, and the second scales that to the side.
func (a axis) locate(offsets []int64, limit int64) {
	step := math.MaxUint64/a.period + 1
	for i, offset := range offsets {
		coordinate, _ := bits.Mul64(uint64(offset)*step, a.side)
		offsets[i] = min(int64(a.first+coordinate), limit)
	}
}
