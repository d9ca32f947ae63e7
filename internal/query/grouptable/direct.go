package grouptable

import (
	"math"

	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/sys/hugepage"
)

// A direct table has a slot for each combination of values in the words' ranges. It
// is used while it is small, or no sparser than slotsPerGroup.
const (
	minDirectSlots = 1 << 19
	maxDirectSlots = 1 << 28
	slotsPerGroup  = 24
	setSlots       = 8 // times as many for a set, whose slots are bits
	// slotsPerRow keeps a few rows from paying for a table that a full batch would deserve.
	slotsPerRow = minDirectSlots / vector.Size
)

// axis is the range of one word that the direct table covers.
type axis struct{ lo, size, stride int64 }

func (a axis) covers(lo, hi int64) bool {
	return a.size > 0 && lo >= a.lo && uint64(hi-a.lo) < uint64(a.size)
}

// widened returns an axis from lo to hi, with half as much again on each side that
// has outgrown a, so that a moving range causes few rebuilds.
func (a axis) widened(lo, hi int64) (axis, bool) {
	if a.covers(lo, hi) {
		return a, true
	}
	if uint64(hi-lo) >= maxDirectSlots || lo < math.MinInt64+maxDirectSlots {
		return axis{}, false
	}
	wider := axis{lo: lo, size: hi - lo + 1}
	spare := wider.size / 2
	if a.size > 0 && !a.covers(hi, hi) {
		wider.size += spare
	}
	if a.size > 0 && lo < a.lo {
		wider.lo, wider.size = lo-spare, wider.size+spare
	}
	return wider, true
}

// chooseDirect readies the direct table or the hash table for a batch, and says which.
func (t *tuples) chooseDirect(rows int) bool {
	hashing := len(t.slots.entries) > 0
	switch {
	case hashing && t.slots.hasRoom(t.count+rows) && t.seen-rows >= vector.Size:
		return false
	case len(t.direct)+len(t.present) > 0 && t.axesCover():
		return true
	case t.layOut(t.slotLimit()):
		t.slots.entries = nil
		return true
	}
	t.direct, t.present = nil, nil
	t.slots.reserve(t.count + rows)
	if !hashing {
		t.hashStored()
	}
	return false
}

func (t *tuples) slotLimit() int64 {
	limit := max(slotsPerRow*int64(min(t.seen, vector.Size)), slotsPerGroup*int64(t.count))
	if t.isSet {
		limit *= setSlots
	}
	return min(limit, maxDirectSlots)
}

func (t *tuples) axesCover() bool {
	for _, s := range t.active {
		if !s.axis.covers(s.lo, s.hi) {
			return false
		}
	}
	return true
}

// layOut rebuilds the direct table, unless that would take more than limit slots.
func (t *tuples) layOut(limit int64) bool {
	total := int64(1)
	for _, s := range t.active {
		a, ok := s.axis.widened(s.lo, s.hi)
		if !ok || total*a.size > limit {
			return false
		}
		a.stride = total
		s.axis, total = a, total*a.size
	}
	if t.allow != nil && !t.allow(t.directBytes(int(total))) {
		return false
	}
	t.emptyDirect(int(total))
	for from := 0; from < t.count; from += vector.Size {
		to := min(from+vector.Size, t.count)
		positions, base := t.locate(func(s *storedWord) []int64 { return s.values[from:to] })
		for i, p := range positions {
			if t.isSet {
				t.present.Set(int(p - base))
			} else {
				t.direct[p-base] = int32(from + i)
			}
		}
	}
	return true
}

func (t *tuples) directBytes(slots int) int {
	if t.isSet {
		return slots / 8
	}
	return 4 * slots
}

func (t *tuples) emptyDirect(slots int) {
	if t.isSet {
		t.present = t.present.Empty(slots)
		return
	}
	if slots > cap(t.direct) {
		t.direct = hugepage.Make[int32](slots)
	}
	t.direct = t.direct[:slots]
	kernel.Fill(t.direct, -1)
}

// locate returns, for some rows of the words, their slots plus base.
func (t *tuples) locate(rowsOf func(*storedWord) []int64) (positions []int64, base int64) {
	positions, base = rowsOf(t.active[0]), t.active[0].axis.lo
	for _, s := range t.active[1:] {
		t.positions = vector.Sized(t.positions, len(positions))
		kernel.AddScaled(t.positions, positions, rowsOf(s), s.axis.stride)
		positions, base = t.positions, base+s.axis.lo*s.axis.stride
	}
	return positions, base
}

func (t *tuples) assignDirect(ids []int64) {
	positions, base := t.locate(func(s *storedWord) []int64 { return s.batch })
	if t.isSet {
		t.includeDirect(positions, base)
		clear(ids)
		return
	}
	if kernel.Lookup(ids, positions, base, t.direct) {
		return
	}
	t.reserve(len(ids))
	for row, p := range positions {
		slot := &t.direct[p-base]
		if *slot < 0 {
			*slot = int32(t.add(row))
		}
		ids[row] = int64(*slot)
	}
}

func (t *tuples) includeDirect(positions []int64, base int64) {
	t.reserve(len(positions))
	present := t.present
	for row, p := range positions {
		if slot := int(p - base); !present.Has(slot) {
			present.Set(slot)
			t.add(row)
		}
	}
}
