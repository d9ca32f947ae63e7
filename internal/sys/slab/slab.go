// Package slab lends page-aligned buffers from outside Go's heap, for direct I/O. They are
// cut from slabs of one size, each a huge page: the kernel pins a buffer page by page for
// each request, and hands the device one segment per physical stretch.
//
// A slab counts whole from its first use until its memory is returned to the system.
// Addresses are never unmapped, so a read after [Give] yields wrong bytes but no crash.
package slab

import (
	"fmt"
	"math/bits"
	"sync"
	"sync/atomic"

	"golang.org/x/sys/unix"

	"github.com/scand-db/scand/internal/sys/hugepage"
	"github.com/scand-db/scand/internal/sys/memory"
)

const (
	slabSize = hugepage.Size
	// unit is what sizes are rounded up to. A word has a bit for each unit of a slab.
	unit         = slabSize / unitsPerSlab
	unitsPerSlab = 64
	// regionSlabs are mapped at a time, side by side, so that a buffer can span several.
	regionSlabs = 32
	// The empty slabs that are kept are at least enough for one reader, and at most enough
	// for several scans to start without a page fault.
	minSpare   = 2 * slabSize
	maxSpare   = 128 << 20
	spareShare = 8
)

// Buffer is borrowed memory, of unspecified content. The zero value is empty.
type Buffer struct {
	Bytes []byte

	region *region
	first  int // unit
}

// region is one mapping.
type region struct {
	bytes    []byte
	lent     []uint64 // by slab
	resident []bool
}

// allocator lends the lowest addresses that fit, which lets the higher slabs fall empty.
type allocator struct {
	resident, lent atomic.Int64 // bytes

	mu       sync.Mutex
	regions  []*region
	empty    int64 // bytes of resident slabs that have nothing lent
	maxEmpty int64
	changed  func()
}

var process = allocator{maxEmpty: maxSpare}

// Take lends a buffer of at least n bytes.
func Take(n int) (Buffer, error) { return process.take(n) }

// Give takes a buffer back. Nothing else frees it.
func Give(b Buffer) { process.give(b) }

// Warm leaves so many bytes of slabs empty and resident. The first reads of a process otherwise
// wait while the system clears their pages, which can take longer than the reads do.
func Warm(bytes int) {
	b, err := Take(bytes / slabSize * slabSize)
	if err != nil {
		return // the first read will report it
	}
	for at := 0; at < len(b.Bytes); at += slabSize {
		b.Bytes[at] = 0
	}
	Give(b)
}

// Resident returns the bytes of all slabs that the process holds.
func Resident() int64 { return process.resident.Load() }

// CountIn counts as a cache of pool what is resident and not lent, and limits that to
// a share of it. Borrowers account for what they are lent.
func CountIn(pool *memory.Pool) {
	pool.AddCache(func() int64 { return max(0, process.resident.Load()-process.lent.Load()) })
	process.mu.Lock()
	defer process.mu.Unlock()
	process.maxEmpty = min(max(minSpare, pool.Limit()/spareShare), maxSpare)
	process.trim()
}

// Watch has changed called whenever Resident changes. It must not take or give a buffer.
func Watch(changed func()) {
	process.mu.Lock()
	defer process.mu.Unlock()
	process.changed = changed
}

func (a *allocator) take(n int) (Buffer, error) {
	units := (n + unit - 1) / unit
	if units == 0 {
		return Buffer{}, nil
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	for _, r := range a.regions {
		if first, found := r.find(units); found {
			return a.lend(r, first, units), nil
		}
	}
	r, err := newRegion(max(regionSlabs, 1<<bits.Len(uint(units/unitsPerSlab))))
	if err != nil {
		return Buffer{}, fmt.Errorf("allocating a buffer of %d bytes: %w", n, err)
	}
	a.regions = append(a.regions, r)
	return a.lend(r, 0, units), nil
}

func newRegion(slabs int) (*region, error) {
	mapped, err := unix.Mmap(-1, 0, (slabs+1)*slabSize, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_ANON|unix.MAP_PRIVATE)
	if err != nil {
		return nil, err
	}
	r := &region{bytes: hugepage.Aligned(mapped)[:slabs*slabSize], lent: make([]uint64, slabs), resident: make([]bool, slabs)}
	hugepage.Advise(r.bytes)
	return r, nil
}

// find returns the start of the first run of so many free units.
func (r *region) find(units int) (first int, found bool) {
	for at := 0; at < len(r.lent)*unitsPerSlab; {
		word := r.lent[at/unitsPerSlab] >> (at % unitsPerSlab)
		if word&1 != 0 {
			at += bits.TrailingZeros64(^word)
			first = at
			continue
		}
		at += min(bits.TrailingZeros64(word), unitsPerSlab-at%unitsPerSlab)
		if at-first >= units {
			return first, true
		}
	}
	return 0, false
}

// eachSlab visits the slabs that a run of units touches, with the run's bits in each.
func eachSlab(first, units int, visit func(slab int, mask uint64)) {
	for at, end := first, first+units; at < end; {
		n := min(end-at, unitsPerSlab-at%unitsPerSlab)
		visit(at/unitsPerSlab, (uint64(1)<<n-1)<<(at%unitsPerSlab))
		at += n
	}
}

func (a *allocator) lend(r *region, first, units int) Buffer {
	eachSlab(first, units, func(slab int, mask uint64) {
		if !r.resident[slab] {
			a.setResident(r, slab, true)
		}
		if r.lent[slab] == 0 {
			a.empty -= slabSize
		}
		r.lent[slab] |= mask
	})
	size := units * unit
	a.lent.Add(int64(size))
	return Buffer{Bytes: r.bytes[first*unit:][:size:size], region: r, first: first}
}

func (a *allocator) give(b Buffer) {
	r := b.region
	if r == nil {
		return
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	a.lent.Add(-int64(len(b.Bytes)))
	eachSlab(b.first, len(b.Bytes)/unit, func(slab int, mask uint64) {
		r.lent[slab] &^= mask
		if r.lent[slab] == 0 {
			a.empty += slabSize
		}
	})
	a.trim()
}

// trim frees the highest empty slabs, which would be the last to be used again.
func (a *allocator) trim() {
	for i := len(a.regions) - 1; i >= 0 && a.empty > a.maxEmpty; i-- {
		r := a.regions[i]
		for slab := len(r.lent) - 1; slab >= 0 && a.empty > a.maxEmpty; slab-- {
			if r.resident[slab] && r.lent[slab] == 0 {
				_ = unix.Madvise(r.bytes[slab*slabSize:][:slabSize], unix.MADV_DONTNEED) // it fails only for locked memory
				a.setResident(r, slab, false)
			}
		}
	}
}

// setResident counts an empty slab in or out.
func (a *allocator) setResident(r *region, slab int, resident bool) {
	change := int64(slabSize)
	if !resident {
		change = -change
	}
	r.resident[slab] = resident
	a.empty += change
	a.resident.Add(change)
	if a.changed != nil {
		a.changed()
	}
}
