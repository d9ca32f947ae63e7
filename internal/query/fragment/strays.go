package fragment

import (
	"errors"
	"math/bits"

	"github.com/scand-db/scand/internal/data/rowmarks"
	"github.com/scand-db/scand/internal/data/vector"
)

// A filter of strays has a bit for each of 1<<Bits slots, of which about one in slotsPerStray is set.
const (
	slotsPerStray = 64
	maxStrayBits  = 26
)

// Strays is the integer keys of rows that lie far from the others of their key, as updated and late
// rows do in a table that is otherwise in order. It may seem to have other keys too.
type Strays struct {
	Bits  int64        `msgpack:"bits"`
	Slots rowmarks.Set `msgpack:"slots"`
}

// StrayFilter is Strays, decoded.
type StrayFilter struct {
	bits  int64
	empty vector.Bitmap // the slots without a key
}

// NewStrayFilter returns one without keys, for up to so many.
func NewStrayFilter(keys int64) *StrayFilter {
	size := min(int64(bits.Len64(uint64(max(1, keys)*slotsPerStray))), maxStrayBits)
	return &StrayFilter{bits: size, empty: vector.Bitmap(nil).Full(1 << size)}
}

// slotOf keeps neighbouring keys close, so that rows in order meet the filter in order.
func slotOf(key, size int64) uint64 { return uint64(key^key>>(size&63)) & (1<<(size&63) - 1) }

// Add takes a vector of integers. Of a wide one, the lower halves count.
func (f *StrayFilter) Add(keys *vector.Vector) {
	for _, key := range keys.Ints {
		f.empty.Clear(int(slotOf(key, f.bits)))
	}
}

// Drop clears from mask the rows whose keys may have been added.
func (f *StrayFilter) Drop(keys *vector.Vector, mask vector.Bitmap) {
	empty, size := f.empty, f.bits
	for w := range mask {
		var kept uint64
		for i, key := range keys.Ints[w*64 : min(len(keys.Ints), w*64+64)] {
			slot := slotOf(key, size)
			kept |= empty[slot>>6] >> (slot & 63) & 1 << (i & 63)
		}
		mask[w] &= kept
	}
}

// Size returns the bytes that f takes.
func (f *StrayFilter) Size() int64 { return 8 * int64(len(f.empty)) }

// Encode returns f for a fragment.
func (f *StrayFilter) Encode() *Strays {
	taken := vector.Bitmap(nil).Full(1 << f.bits)
	taken.AndNot(f.empty)
	return &Strays{Bits: f.bits, Slots: rowmarks.FromBitmap(taken)}
}

// Decode checks s, and returns its filter.
func (s *Strays) Decode() (*StrayFilter, error) {
	if s.Bits < 0 || s.Bits > maxStrayBits || s.Slots.Check(1<<s.Bits) != nil {
		return nil, errors.New("the filter of stray keys is malformed")
	}
	f := &StrayFilter{bits: s.Bits, empty: vector.Bitmap(nil).Full(1 << s.Bits)}
	s.Slots.Clear(f.empty, 0, 1<<s.Bits)
	return f, nil
}
