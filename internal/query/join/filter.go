package join

import (
	"math/bits"
	"slices"
	"sync"

	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/keyhash"
	"github.com/scand-db/scand/internal/data/vector"
)

// KeyFilter passes every value that one key of the build side has, and few others.
// A scan applies it before it reads the probe side's other columns.
type KeyFilter struct {
	// For integers from lo to hi, zones has a bit for each 1<<shift of them that has a key.
	lo, hi int64
	zones  vector.Bitmap
	shift  int

	set    *keySet
	bloom  []uint64       // a value sets three bits of one word; 16 to 32 bits a row
	sorted func() []int64 // the keys, if they are narrow integers and there is no set
}

// FilterPays reports whether a filter is worth making for a scan of so many rows, or of an
// unknown number if that is 0. A large one costs as much for each build row as it could save
// for two rows of the scan.
func (t *Table) FilterPays(scanned int64) bool {
	return t.set != nil || scanned == 0 || t.rows.Rows < parallelRows || 2*int64(t.rows.Rows) <= scanned
}

// Filter returns the filter of the join's i-th key, which must not match NULLs.
func (t *Table) Filter(i int) *KeyFilter {
	v := t.rows.Columns[t.spec.Keys[i].Build]
	f := &KeyFilter{set: t.set}
	if f.set == nil {
		f.set = newKeySet(v)
	}
	if f.set != nil {
		f.lo, f.hi, f.zones = f.set.lo, f.set.hi, f.set.words
		f.set = f.set.withFlags()
		return f
	}
	if v.Type.IsIntegral() && !v.IsWide() {
		f.divide(v)
		f.sorted = sync.OnceValue(func() []int64 { return slices.Sorted(slices.Values(v.Ints)) })
	}
	f.bloom = make([]uint64, 1<<bits.Len(uint(v.Len()/4)))
	var hasher keyhash.Partitioner
	for from := 0; from < v.Len(); from += vector.Size {
		chunk := v.Slice(from, min(from+vector.Size, v.Len()))
		for _, hash := range hasher.Rows([]*vector.Vector{&chunk}, chunk.Len(), 0) {
			word, pattern := f.place(hash)
			*word |= pattern
		}
	}
	return f
}

// Range returns the keys, if they are all the integers from lo to hi.
func (f *KeyFilter) Range() (lo, hi int64, ok bool) {
	return f.lo, f.hi, f.set != nil && f.set.isRange()
}

// IsDense reports whether Window costs no more than a copy of its result.
func (f *KeyFilter) IsDense() bool { return f.set != nil }

// Window returns a bitmap of the n integers from first on, which has at least those that are
// keys. It reuses dst if it can. first+n must not overflow.
func (f *KeyFilter) Window(dst vector.Bitmap, first int64, n int) vector.Bitmap {
	if f.set == nil && f.sorted == nil {
		return dst.Full(n)
	}
	dst = dst.Empty(n)
	lo, hi := max(first, f.lo), min(first+int64(n-1), f.hi)
	switch {
	case lo > hi:
	case f.set != nil:
		f.set.copyTo(dst, first, lo, hi)
		dst.ClearRange(n, 64*len(dst))
	default:
		keys := f.sorted()
		at, _ := slices.BinarySearch(keys, lo)
		for ; at < len(keys) && keys[at] <= hi; at++ {
			dst.Set(int(keys[at] - first))
		}
	}
	return dst
}

// zoneBits is the logarithm of the number of zones of keys that are too sparse for a keySet.
const zoneBits = 16

func (f *KeyFilter) divide(v *vector.Vector) {
	f.lo, f.hi = boundsOf(v)
	f.zones, f.shift = f.zones.Empty(1<<zoneBits), max(0, bits.Len64(uint64(f.hi-f.lo))-zoneBits)
	for row, n := range v.Ints {
		if !v.IsNull(row) {
			f.zones.Set(f.zone(n))
		}
	}
}

func (f *KeyFilter) zone(n int64) int { return int(uint64(n-f.lo) >> f.shift) }

// Excludes reports whether the keys are known to have no integer from lo to hi.
func (f *KeyFilter) Excludes(lo, hi int64) bool {
	if f.zones == nil {
		return false
	}
	lo, hi = max(lo, f.lo), min(hi, f.hi)
	if lo > hi {
		return true
	}
	// The range is taken in pieces, since the first of a wide one nearly always has a key.
	const piece = 1 << 12
	for from, end := f.zone(lo), f.zone(hi)+1; from < end; from += piece {
		if _, count := f.zones.Within(from, min(from+piece, end)); count > 0 {
			return false
		}
	}
	return true
}

func (f *KeyFilter) place(hash uint64) (word *uint64, pattern uint64) {
	return &f.bloom[hash&uint64(len(f.bloom)-1)], 1<<(hash>>58) | 1<<(hash>>52&63) | 1<<(hash>>46&63)
}

// Keep clears from mask rows of v that cannot match. Each goroutine brings its own hasher.
func (f *KeyFilter) Keep(v *vector.Vector, mask vector.Bitmap, hasher *keyhash.Partitioner) {
	if f.set != nil {
		f.set.keep(v.Ints, mask) // a wide value may pass by its lower half, which is harmless
		return
	}
	hashes := hasher.Rows([]*vector.Vector{v}, v.Len(), 0)
	for w := range mask {
		var found uint64
		for i, hash := range hashes[w*64 : min(len(hashes), w*64+64)] {
			word, pattern := f.place(hash)
			found |= kernel.Bit(*word&pattern == pattern) << (i & 63)
		}
		mask[w] &= found
	}
}
