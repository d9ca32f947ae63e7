// Package distinct numbers the different values of a column in the order in which
// they first appear. It knows nothing of encodings.
package distinct

import (
	"bytes"
	"encoding/binary"
	"hash/maphash"
	"math/bits"

	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/vector"
)

// Numbering holds the result of its last method that returned true. Each gives up,
// and returns false, on finding more than limit different values.
type Numbering struct {
	Numbers []int64 // for each row, the number of its value
	Firsts  []int32 // for each number, the first row that has it
	slots   []int32 // open addressing: a number plus one, or zero
	keys    []int64 // for each number, its value or the key of its text

	shortKeys []shortKey
}

// The seed varies between processes, but only the order of probing depends on it.
var seed = maphash.MakeSeed()

// start empties a table that stays at most half full, and returns the shift that
// turns a hash into a slot.
func (d *Numbering) start(rows, limit int) int {
	width := bits.Len(uint(min(rows, limit))) + 1
	d.slots = vector.Zeroed(d.slots, 1<<width)
	d.Numbers, d.Firsts, d.keys = vector.Sized(d.Numbers, rows), d.Firsts[:0], d.keys[:0]
	return 64 - width
}

func (d *Numbering) add(slot uint64, row int, key int64) {
	d.Firsts, d.keys = append(d.Firsts, int32(row)), append(d.keys, key)
	d.slots[slot] = int32(len(d.keys))
}

const golden = 0x9E3779B97F4A7C15

func mix(v int64) uint64 {
	h := uint64(v) * golden
	return (h ^ h>>32) * 0xBF58476D1CE4E5B9
}

// Ints numbers integers, whose upper halves are in high if that is not empty.
func (d *Numbering) Ints(values, high []int64, limit int) bool {
	if lo, hi := kernel.MinMax(values); len(high) == 0 && uint64(hi-lo) < uint64(len(values)) {
		return d.narrowInts(values, lo, int(hi-lo), limit)
	}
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

// Texts numbers the pieces of data that spans locate.
func (d *Numbering) Texts(data []byte, spans []vector.Span, limit int) bool {
	switch longest := longestOf(spans); {
	case longest < 8:
		return d.tinyTexts(data, spans, limit)
	case longest <= maxShort:
		return d.shortTexts(data, spans, limit)
	}
	shift := d.start(len(spans), limit)
	slots := d.slots
	for row, span := range spans {
		// Short text is its own key, with its length on top. Longer text has a negative hash.
		var key int64
		if rest, n := data[span.Offset():], span.Len(); n < 8 && len(rest) >= 8 {
			key = int64(binary.LittleEndian.Uint64(rest)&(1<<(8*n&63)-1)) | int64(n)<<56
		} else {
			key = keyOf(rest[:n])
		}
		slot := mix(key) >> (shift & 63)
		for n := slots[slot]; n != 0; n = slots[slot] {
			if d.keys[n-1] == key && (key >= 0 || bytes.Equal(textAt(data, span), textAt(data, spans[d.Firsts[n-1]]))) {
				break
			}
			slot = (slot + 1) & uint64(len(slots)-1)
		}
		if slots[slot] == 0 {
			if len(d.keys) == limit {
				return false
			}
			d.add(slot, row, key)
		}
		d.Numbers[row] = int64(slots[slot] - 1)
	}
	return true
}

func keyOf(text []byte) int64 {
	if len(text) >= 8 {
		return int64(maphash.Bytes(seed, text) | 1<<63)
	}
	word := [8]byte{7: byte(len(text))}
	copy(word[:], text)
	return int64(binary.LittleEndian.Uint64(word[:]))
}

func textAt(data []byte, s vector.Span) []byte { return data[s.Offset() : s.Offset()+s.Len()] }

// maxShort is the longest text that fits a shortKey.
const maxShort = 23

// longestOf returns the greatest length, or the first that is over maxShort.
func longestOf(spans []vector.Span) (longest int) {
	for _, s := range spans {
		if s.Len() > longest {
			longest = s.Len()
			if longest > maxShort {
				break
			}
		}
	}
	return longest
}

// tinyTexts is Texts for pieces of under eight bytes, each of which is a key by itself.
func (d *Numbering) tinyTexts(data []byte, spans []vector.Span, limit int) bool {
	shift := d.start(len(spans), limit) & 63
	for row := 0; ; row++ {
		row += numberKnownTiny(d.Numbers[row:], spans[row:], data, d.slots, d.keys, shift)
		if row == len(spans) {
			return true
		}
		key := keyOf(textAt(data, spans[row]))
		slot := uint64(key) * golden >> shift
		for d.slots[slot] != 0 && d.keys[d.slots[slot]-1] != key {
			slot = (slot + 1) & uint64(len(d.slots)-1)
		}
		if d.slots[slot] == 0 {
			if len(d.keys) == limit {
				return false
			}
			d.add(slot, row, key)
		}
		d.Numbers[row] = int64(d.slots[slot] - 1)
	}
}

// numberKnownTiny numbers rows for as long as the first slot that it tries has their value, and returns
// how many they are. Without calls, it keeps its variables in registers.
func numberKnownTiny(numbers []int64, spans []vector.Span, data []byte, slots []int32, keys []int64, shift int) int {
	numbers = numbers[:len(spans)]
	data = data[:len(data):len(data)]
	for row, span := range spans {
		at, n := span.Offset(), span.Len()&7
		if at+8 > len(data) {
			return row
		}
		key := binary.LittleEndian.Uint64(data[at:at+8])&shortMasks[n].a | uint64(n)<<56
		number := int(slots[key*golden>>(shift&63)]) - 1
		if uint(number) >= uint(len(keys)) || uint64(keys[number]) != key {
			return row
		}
		numbers[row] = int64(number)
	}
	return len(spans)
}

// shortKey is some text, padded with zeros, with its length in the last byte.
type shortKey struct{ a, b, c uint64 }

// shortMasks keep so many bytes of a key.
var shortMasks = func() (masks [32]shortKey) {
	for n := range maxShort + 1 {
		masks[n] = shortKey{1<<(8*n) - 1, 1<<(8*max(0, n-8)) - 1, 1<<(8*max(0, n-16)) - 1}
	}
	return masks
}()

// shortKeyOf has no branch on the length of the text, which is at most maxShort.
func shortKeyOf(text *[maxShort + 1]byte, n int) (a, b, c uint64) {
	mask, word := &shortMasks[n&(len(shortMasks)-1)], binary.LittleEndian
	return word.Uint64(text[:]) & mask.a, word.Uint64(text[8:]) & mask.b, word.Uint64(text[16:])&mask.c | uint64(n)<<56
}

func shortHash(a, b, c uint64) uint64 {
	return mix(int64(a ^ bits.RotateLeft64(b*golden, 29) ^ bits.RotateLeft64(c*golden, 47)))
}

// shortTexts is Texts for pieces of up to maxShort bytes.
func (d *Numbering) shortTexts(data []byte, spans []vector.Span, limit int) bool {
	shift := d.start(len(spans), limit) & 63
	d.shortKeys = d.shortKeys[:0]
	for row := 0; ; row++ {
		row += numberKnownShort(d.Numbers[row:], spans[row:], data, d.slots, d.shortKeys, shift)
		if row == len(spans) {
			return true
		}
		var padded [maxShort + 1]byte
		copy(padded[:], data[spans[row].Offset():])
		a, b, c := shortKeyOf(&padded, spans[row].Len())
		key, slot := shortKey{a, b, c}, shortHash(a, b, c)>>shift
		for d.slots[slot] != 0 && d.shortKeys[d.slots[slot]-1] != key {
			slot = (slot + 1) & uint64(len(d.slots)-1)
		}
		if d.slots[slot] == 0 {
			if len(d.keys) == limit {
				return false
			}
			d.shortKeys = append(d.shortKeys, key)
			d.add(slot, row, 0)
		}
		d.Numbers[row] = int64(d.slots[slot] - 1)
	}
}

// numberKnownShort is numberKnownTiny for short keys.
func numberKnownShort(numbers []int64, spans []vector.Span, data []byte, slots []int32, keys []shortKey, shift int) int {
	numbers = numbers[:len(spans)]
	data = data[:len(data):len(data)]
	for row, span := range spans {
		at := span.Offset()
		if at+maxShort+1 > len(data) {
			return row
		}
		a, b, c := shortKeyOf((*[maxShort + 1]byte)(data[at:at+maxShort+1]), span.Len())
		number := int(slots[shortHash(a, b, c)>>(shift&63)]) - 1
		if uint(number) >= uint(len(keys)) {
			return row
		}
		if known := &keys[number]; (known.a^a)|(known.b^b)|(known.c^c) != 0 {
			return row
		}
		numbers[row] = int64(number)
	}
	return len(spans)
}

// narrowInts is Ints for values from lo to lo+span, each of which has a slot of its own.
func (d *Numbering) narrowInts(values []int64, lo int64, span, limit int) bool {
	d.start(len(values), 0)
	d.slots = vector.Zeroed(d.slots, span+1)
	slots, numbers := d.slots, d.Numbers[:len(values)]
	for row, v := range values {
		slot := uint64(v - lo)
		if slots[slot] == 0 {
			if len(d.keys) == limit {
				return false
			}
			d.add(slot, row, v)
		}
		numbers[row] = int64(slots[slot] - 1)
	}
	return true
}
