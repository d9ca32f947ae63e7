package join

import (
	"math"
	"math/bits"

	"github.com/scand-db/scand/internal/spill"
	"github.com/scand-db/scand/internal/vector"
)

// KeyFilter passes every value that one key of the build side has, and few others.
// A scan applies it before it reads the probe side's other columns.
type KeyFilter struct {
	// Lo and Hi bound the values, if Bounded.
	Lo, Hi  int64
	Bounded bool

	set   *keySet
	bloom []uint64 // a value sets three bits of one word; 16 to 32 bits a row
}

// Filter returns the filter of the join's i-th key, which must not match NULLs.
func (t *Table) Filter(i int) *KeyFilter {
	v := t.rows.Columns[t.spec.Keys[i].Build]
	f := &KeyFilter{Lo: math.MinInt64, Hi: math.MaxInt64, set: t.set}
	if f.set == nil {
		f.set = newKeySet(v)
	}
	if f.set != nil {
		f.Lo, f.Hi, f.Bounded = f.set.lo, f.set.hi, true
		return f
	}
	if f.Bounded = v.Type.IsIntegral() && !v.IsWide(); f.Bounded {
		f.Lo, f.Hi = boundsOf(v)
	}
	f.bloom = make([]uint64, 1<<bits.Len(uint(v.Len()/4)))
	var hashes []uint64
	for from := 0; from < v.Len(); from += vector.Size {
		part := v.Slice(from, min(from+vector.Size, v.Len()))
		hashes = spill.Hash(hashes, []*vector.Vector{&part}, part.Len(), 0)
		for _, hash := range hashes {
			word, pattern := f.place(hash)
			*word |= pattern
		}
	}
	return f
}

func (f *KeyFilter) place(hash uint64) (word *uint64, pattern uint64) {
	return &f.bloom[hash&uint64(len(f.bloom)-1)], 1<<(hash>>58) | 1<<(hash>>52&63) | 1<<(hash>>46&63)
}

// Keep clears from mask rows of v that cannot match. Each goroutine brings its own
// scratch, and keeps what is returned for the next call.
func (f *KeyFilter) Keep(v *vector.Vector, mask vector.Bitmap, scratch []uint64) []uint64 {
	if f.set != nil {
		f.set.keep(v.Ints, mask) // a wide value may pass by its lower half, which is harmless
		return scratch
	}
	scratch = spill.Hash(scratch, []*vector.Vector{v}, v.Len(), 0)
	for row, hash := range scratch {
		if word, pattern := f.place(hash); *word&pattern != pattern {
			mask.Clear(row)
		}
	}
	return scratch
}
