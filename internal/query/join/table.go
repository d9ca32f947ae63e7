// Package join is the hash join, in memory. A table of the build side is made once
// and probed by any number of threads. Matching works on keys and row positions, and
// the other columns are fetched only for the pairs that come of it.
package join

import (
	"context"
	"errors"
	"fmt"
	"math/bits"
	"math/rand/v2"
	"slices"

	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/keyhash"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/sys/hugepage"
	"github.com/scand-db/scand/internal/sys/sched"
)

const (
	// MaxRows keeps the positions of build rows within 32 bits.
	MaxRows = 1 << 30
	// overheadPerRow covers a chain link, up to three slots and a hash or else a key set, and a key filter.
	overheadPerRow = 48
	// maxCodedRows is the build side up to which its text leaves a join as codes, so
	// that what follows works once for each build row.
	maxCodedRows = 1 << 18

	// Keys are looked up by their offsets if there are at most offsetsPerRow of those, or smallSpan.
	offsetsPerRow = 6
	smallSpan     = 1 << 15
	// longText is the length from which a vector of texts may be too large for one batch.
	longText = maxOutputBytes / (4 * vector.Size)
	// From parallelRows on, a table is made by several workers. Each reads all the keys, and
	// enters those of its own part, so more than maxParts gain little.
	parallelRows = 1 << 16
	maxParts     = 16

	none = -1 // ends a chain
)

// Footprint returns the memory for a table of so many rows and bytes.
func Footprint(rows, bytes int64) int64 { return bytes + rows*overheadPerRow }

// Table finds the build rows that may match a key. Rows with one key form a chain.
type Table struct {
	spec  *fragment.Join
	rows  *vector.Batch
	texts []*vector.Dictionary // by column; nil unless it leaves coded
	next  []int32

	// One dense integer key is looked up in a set, whose ranks number the chains. If the keys
	// fill much of their range, their offsets do, and a last head is for those outside it.
	set      *keySet
	heads    []int32
	byOffset bool
	// Otherwise a slot has the upper half of a hash above one more than a chain's
	// first row. Different keys can then share a chain.
	// The slots are in regions, which the top bits of a hash choose, so that workers can fill
	// them side by side.
	slots      []uint64
	seed       uint64
	regionBits int
	regionMask uint64

	unique      bool // no chain has a second row
	hasLongText bool
}

// Rows returns the build side.
func (t *Table) Rows() *vector.Batch { return t.rows }

// validate checks a join that may have come over the network.
func validate(j *fragment.Join, probe []types.Type) error {
	if _, ok := kinds[j.Kind]; !ok {
		return fmt.Errorf("there is no join of kind %.40q", j.Kind)
	}
	for _, t := range j.Build {
		if err := t.Validate(); err != nil {
			return err
		}
	}
	for _, k := range j.Keys {
		if k.Probe < 0 || k.Probe >= len(probe) || k.Build < 0 || k.Build >= len(j.Build) || !alike(probe[k.Probe], j.Build[k.Build]) {
			return errors.New("a join's keys do not fit its sides")
		}
	}
	if j.Kind == fragment.In && (len(j.Keys) != 1 || j.Residual != nil) {
		return errors.New("IN joins on one key alone")
	}
	for _, column := range j.Outputs {
		if !kinds[j.Kind].gives(column, len(probe), len(j.Build)) {
			return fmt.Errorf("a join of kind %s has no column %d", j.Kind, column)
		}
	}
	return nil
}

func alike(a, b types.Type) bool {
	return a.Kind == b.Kind && a.Scale == b.Scale || a.IsIntegral() && b.IsIntegral() && a.Scale == b.Scale
}

// NewTable indexes flat rows, which it keeps, for a valid join.
func NewTable(ctx context.Context, workers *sched.Workers, j *fragment.Join, rows *vector.Batch) (*Table, error) {
	t := &Table{spec: j, rows: rows, texts: make([]*vector.Dictionary, len(rows.Columns))}
	steps := []func(){t.prepareKeys, t.prepareRows}
	err := workers.Run(ctx, len(steps), func(_, i int) error {
		steps[i]()
		return nil
	})
	if err != nil {
		return nil, err
	}
	parts, chain := 1, t.chainByRank
	if rows.Rows >= parallelRows {
		t.regionBits = bits.Len(uint(min(workers.Count(), maxParts))) - 1
		parts = 1 << t.regionBits
	}
	if t.set == nil {
		hashes, err := t.hash(ctx, workers)
		if err != nil {
			return nil, err
		}
		chain = func(part, from, to int) bool { return t.chainByHash(hashes, part, from, to) }
	}
	// Chaining goes backwards, so that a chain is in the order of its rows.
	repeats := make([]bool, parts)
	err = workers.Run(ctx, parts, func(_, part int) (err error) {
		for to := rows.Rows; to > 0 && err == nil; to -= parallelRows {
			repeated := chain(part, max(0, to-parallelRows), to)
			repeats[part] = repeats[part] || repeated
			err = workers.Yield(ctx)
		}
		return err
	})
	t.unique = !slices.Contains(repeats, true)
	return t, err
}

func (t *Table) prepareRows() {
	rows := t.rows
	t.next = hugepage.Make[int32](rows.Rows)
	for i, v := range rows.Columns {
		t.hasLongText = t.hasLongText || slices.ContainsFunc(v.Spans, func(s vector.Span) bool { return s.Len() > longText })
		if v.Type.IsBytes() && rows.Rows <= maxCodedRows {
			t.texts[i] = &vector.Dictionary{Values: v.Slice(0, rows.Rows)}
			t.texts[i].Values.Nulls = nil
			t.texts[i].Renew()
		}
	}
}

func (t *Table) prepareKeys() {
	rows := t.rows
	if keys := t.spec.Keys; len(keys) == 1 && !keys[0].NullsEqual {
		t.set = newKeySet(rows.Columns[keys[0].Build])
	}
	if t.set == nil {
		return
	}
	span := int(t.set.hi-t.set.lo) + 1
	t.byOffset = span <= min(max(smallSpan, offsetsPerRow*rows.Rows), MaxRows)
	if t.byOffset {
		t.heads = hugepage.Make[int32](span + 1)
	} else {
		t.heads = hugepage.Make[int32](t.set.index())
	}
	kernel.Fill(t.heads, none)
}

// headsOf gives each of some integers the first row that has it, or none. It reports whether all have one.
func (t *Table) headsOf(dst []int32, keys []int64) (all bool) {
	heads, lo, outside := t.heads, t.set.lo, uint64(len(t.heads)-1)
	var signs int32
	if t.byOffset {
		for i, key := range keys[:len(dst)] {
			head := heads[min(uint64(key-lo), outside)]
			dst[i] = head
			signs |= head
		}
		return signs >= 0
	}
	for i, key := range keys[:len(dst)] {
		dst[i] = t.set.rank(key)
	}
	for i, rank := range dst {
		dst[i] = heads[max(rank, 0)] | rank>>31
		signs |= rank
	}
	return signs >= 0
}

// chainByRank enters those of some rows whose keys lie in one part of their range, and
// reports whether one has had the key of another.
func (t *Table) chainByRank(part, from, to int) (repeated bool) {
	v := t.rows.Columns[t.spec.Keys[0].Build]
	size := uint64(t.set.hi-t.set.lo)>>t.regionBits + 1
	least := t.set.lo + int64(size)*int64(part)
	for row := to - 1; row >= from; row-- {
		if uint64(v.Ints[row]-least) < size && !v.IsNull(row) {
			at := int32(v.Ints[row] - t.set.lo)
			if !t.byOffset {
				at = t.set.rank(v.Ints[row])
			}
			head := &t.heads[at]
			repeated = repeated || *head != none
			t.next[row], *head = *head, int32(row)
		}
	}
	return repeated
}

// hash makes the slots, and returns the hash of each row.
func (t *Table) hash(ctx context.Context, workers *sched.Workers) (hashes []uint64, err error) {
	n := t.rows.Rows
	if t.slots, err = hugepage.MakeOn[uint64](ctx, workers, 1<<bits.Len(uint(n+n/2+1))); err != nil {
		return nil, err
	}
	if hashes, err = hugepage.MakeOn[uint64](ctx, workers, n); err != nil {
		return nil, err
	}
	t.seed, t.regionMask = rand.Uint64(), uint64(len(t.slots)>>t.regionBits-1)
	return hashes, workers.Run(ctx, (n+parallelRows-1)/parallelRows, func(_, task int) error {
		var hasher keyhash.Partitioner
		for from, end := task*parallelRows, min((task+1)*parallelRows, n); from < end; from += vector.Size {
			some := t.rows.Slice(from, min(from+vector.Size, end))
			copy(hashes[from:], hasher.Rows(t.keysOf(some), some.Rows, t.seed))
		}
		return nil
	})
}

func (t *Table) keysOf(rows *vector.Batch) (keys []*vector.Vector) {
	for _, k := range t.spec.Keys {
		keys = append(keys, rows.Columns[k.Build])
	}
	return keys
}

// chainByHash is chainByRank for one region of the slots.
func (t *Table) chainByHash(hashes []uint64, part, from, to int) (repeated bool) {
	keys := t.keysOf(t.rows)
	hasNulls := slices.ContainsFunc(keys, (*vector.Vector).HasNulls)
	var own [vector.Size]int32
	var ownHashes, homes [vector.Size]uint64
	for ; to > from; to -= vector.Size {
		n := 0
		for row := to - 1; row >= max(from, to-vector.Size); row-- {
			own[n], ownHashes[n] = int32(row), hashes[row]
			if t.region(hashes[row]) == uint64(part) {
				n++
			}
		}
		t.homes(homes[:0], ownHashes[:n]) // only to have them in the cache
		for i, row := range own[:n] {
			if hasNulls && t.neverMatches(keys, int(row)) {
				continue
			}
			slot := t.slot(ownHashes[i])
			repeated = repeated || *slot != 0
			t.next[row], *slot = headOf(*slot), ownHashes[i]>>32<<32|uint64(row+1)
		}
	}
	return repeated
}

func (t *Table) neverMatches(keys []*vector.Vector, row int) bool {
	for i, v := range keys {
		if v.IsNull(row) && !t.spec.Keys[i].NullsEqual {
			return true
		}
	}
	return false
}

func (t *Table) region(hash uint64) uint64 { return hash >> 1 >> ((63 - t.regionBits) & 63) }

// homes returns what the first slot of each hash holds, reusing dst if it can. The loads have
// a loop to themselves: the shorter it is, the more of their cache misses overlap.
func (t *Table) homes(dst, hashes []uint64) []uint64 {
	dst = vector.Sized(dst, len(hashes))
	slots, mask := t.slots, t.regionMask
	for i, hash := range hashes {
		dst[i] = t.region(hash)*(mask+1) + hash&mask
	}
	for i, at := range dst {
		dst[i] = slots[at]
	}
	return dst
}

// slot returns the one that has a hash, or else the free one where it belongs.
func (t *Table) slot(hash uint64) *uint64 {
	first := t.region(hash) * (t.regionMask + 1)
	for at := hash; ; at++ {
		if slot := &t.slots[first+at&t.regionMask]; *slot == 0 || (*slot^hash)>>32 == 0 {
			return slot
		}
	}
}

func headOf(slot uint64) int32 { return int32(slot) - 1 }
