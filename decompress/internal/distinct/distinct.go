// Package distinct numbers the different values of a column in the order in which
// they first appear. It knows nothing of encodings.
package distinct

import (
	"bytes"
	"hash/maphash"
	"math/bits"

	"github.com/scand-db/scand/internal/vector"
)

// Numbering holds the result of its last method that returned true. Each gives up,
// and returns false, on finding more than limit different values.
type Numbering struct {
	Numbers []int64 // for each row, the number of its value
	Firsts  []int32 // for each number, the first row that has it
	slots   []int32 // open addressing: a number plus one, or zero
	keys    []int64 // for each number, its value or the hash of its text
}

// The seed varies between processes, but only the order of probing depends on it.
var seed = maphash.MakeSeed()

// start empties a table that stays at most half full, and returns the shift that
// turns a hash into a slot.
func (d *Numbering) start(rows, limit int) int {
	width := bits.Len(uint(min(rows, limit))) + 1
	d.slots = vector.Sized(d.slots, 1<<width)
	clear(d.slots)
	d.Numbers, d.Firsts, d.keys = vector.Sized(d.Numbers, rows), d.Firsts[:0], d.keys[:0]
	return 64 - width
}

func (d *Numbering) add(slot uint64, row int, key int64) {
	d.Firsts, d.keys = append(d.Firsts, int32(row)), append(d.keys, key)
	d.slots[slot] = int32(len(d.keys))
}

func mix(v int64) uint64 {
	h := uint64(v) * 0x9E3779B97F4A7C15
	return (h ^ h>>32) * 0xBF58476D1CE4E5B9
}

// Ints numbers integers, whose upper halves are in high if that is not empty.
func (d *Numbering) Ints(values, high []int64, limit int) bool {
	shift := d.start(len(values), limit)
	slots, wide := d.slots, len(high) != 0
	for row, v := range values {
		hash := mix(v)
		if wide {
			hash = mix(int64(hash) ^ high[row])
		}
		slot := hash >> (shift & 63)
		for n := slots[slot]; n != 0 && (d.keys[n-1] != v || wide && high[d.Firsts[n-1]] != high[row]); n = slots[slot] {
			slot = (slot + 1) & uint64(len(slots)-1)
		}
		if slots[slot] == 0 {
			if len(d.keys) == limit {
				return false
			}
			d.add(slot, row, v)
		}
		d.Numbers[row] = int64(slots[slot] - 1)
	}
	return true
}

// Texts numbers the rows of a text vector, whatever its NULL flags say.
func (d *Numbering) Texts(v *vector.Vector, limit int) bool {
	shift := d.start(v.Len(), limit)
	slots := d.slots
	for row := range d.Numbers {
		text := v.Text(row)
		hash := maphash.Bytes(seed, text)
		slot := hash >> (shift & 63)
		for n := slots[slot]; n != 0; n = slots[slot] {
			if d.keys[n-1] == int64(hash) && bytes.Equal(text, v.Text(int(d.Firsts[n-1]))) {
				break
			}
			slot = (slot + 1) & uint64(len(slots)-1)
		}
		if slots[slot] == 0 {
			if len(d.keys) == limit {
				return false
			}
			d.add(slot, row, int64(hash))
		}
		d.Numbers[row] = int64(slots[slot] - 1)
	}
	return true
}
