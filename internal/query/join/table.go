// Package join is the hash join, in memory. A table of the build side is made once
// and probed by any number of threads. Matching works on keys and row positions, and
// the other columns are fetched only for the pairs that come of it.
package join

import (
	"errors"
	"fmt"
	"math/bits"
	"math/rand/v2"

	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/keyhash"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/sys/hugepage"
)

const (
	// MaxRows keeps the positions of build rows within 32 bits.
	MaxRows = 1 << 30
	// overheadPerRow covers a chain link, up to four slots or a key set, and a key filter.
	overheadPerRow = 48
	// maxCodedRows is the build side up to which its text leaves a join as codes, so
	// that what follows works once for each build row.
	maxCodedRows = 1 << 18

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

	// One dense integer key is looked up in a set, whose ranks number the chains.
	set   *keySet
	heads []int32
	// Otherwise a slot has the upper half of a hash above one more than a chain's
	// first row. Different keys can then share a chain.
	slots []uint64
	seed  uint64
}

// Validate checks a join that may have come over the network.
func Validate(j *fragment.Join, probe []types.Type) error {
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
func NewTable(j *fragment.Join, rows *vector.Batch) *Table {
	t := &Table{spec: j, rows: rows, next: hugepage.Make[int32](rows.Rows), texts: make([]*vector.Dictionary, len(rows.Columns))}
	for i, v := range rows.Columns {
		if v.Type.Kind == types.Text && rows.Rows <= maxCodedRows {
			t.texts[i] = &vector.Dictionary{Values: v.Slice(0, rows.Rows)}
			t.texts[i].Values.Nulls = nil
			t.texts[i].Renew()
		}
	}
	if len(j.Keys) == 1 && !j.Keys[0].NullsEqual {
		t.set = newKeySet(rows.Columns[j.Keys[0].Build])
	}
	if t.set != nil {
		t.chainByRank()
	} else {
		t.chainByHash()
	}
	return t
}

// Both ways of chaining go backwards, so that a chain is in the order of its rows.

func (t *Table) chainByRank() {
	v := t.rows.Columns[t.spec.Keys[0].Build]
	t.heads = hugepage.Make[int32](t.set.index())
	kernel.Fill(t.heads, none)
	for row := t.rows.Rows - 1; row >= 0; row-- {
		if !v.IsNull(row) {
			head := &t.heads[t.set.rank(v.Ints[row])]
			t.next[row], *head = *head, int32(row)
		}
	}
}

func (t *Table) chainByHash() {
	t.slots, t.seed = hugepage.Make[uint64](2<<bits.Len(uint(t.rows.Rows))), rand.Uint64()
	keys := make([]*vector.Vector, len(t.spec.Keys))
	var hashes []uint64
	for to := t.rows.Rows; to > 0; to -= vector.Size {
		from := max(0, to-vector.Size)
		chunk := t.rows.Slice(from, to)
		for i, k := range t.spec.Keys {
			keys[i] = chunk.Columns[k.Build]
		}
		hashes = keyhash.Rows(hashes, keys, chunk.Rows, t.seed)
		for i := chunk.Rows - 1; i >= 0; i-- {
			if !t.neverMatches(keys, i) {
				slot := t.slot(hashes[i])
				t.next[from+i], *slot = headOf(*slot), hashes[i]>>32<<32|uint64(from+i+1)
			}
		}
	}
}

func (t *Table) neverMatches(keys []*vector.Vector, row int) bool {
	for i, v := range keys {
		if v.IsNull(row) && !t.spec.Keys[i].NullsEqual {
			return true
		}
	}
	return false
}

// slot returns the one that has a hash, or else the free one where it belongs.
func (t *Table) slot(hash uint64) *uint64 {
	for at, mask := hash, uint64(len(t.slots)-1); ; at++ {
		if slot := &t.slots[at&mask]; *slot == 0 || (*slot^hash)>>32 == 0 {
			return slot
		}
	}
}

func headOf(slot uint64) int32 { return int32(slot) - 1 }
