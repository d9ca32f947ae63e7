package keyhash

import (
	"encoding/binary"
	"math/bits"

	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// entriesPerRow bounds the work of clearing the hashes of one dictionary for the next.
const entriesPerRow = 16

// Partitioner computes the hashes by which rows are divided. They are quicker than those
// of Rows, and are stored nowhere, but the nodes of an exchange must agree on them.
// It is for one goroutine at a time.
type Partitioner struct {
	hashes       []uint64
	words        []int64
	dictionaries []dictionary // by key
}

// dictionary remembers the hashes of the entries that rows have used.
type dictionary struct {
	id, seed uint64
	rows     int     // that have come with it
	words    []int64 // by code, zero until it is used; empty while the rows are few
}

// Rows returns the hash of each row of keys, valid until the next call. Hashes under
// different seeds are unrelated, and all their bits are equally good.
func (p *Partitioner) Rows(keys []*vector.Vector, rows int, seed uint64) []uint64 {
	seed = kernel.Mix(seed + kernel.Golden)
	p.hashes, p.words = vector.Sized(p.hashes, rows), vector.Sized(p.words, rows)
	for len(p.dictionaries) < len(keys) {
		p.dictionaries = append(p.dictionaries, dictionary{})
	}
	hashes, words := p.hashes, p.words
	kernel.Fill(hashes, seed)
	for k, v := range keys {
		if v.Type.IsIntegral() && !v.HasNulls() && !v.IsWide() {
			kernel.AbsorbEach(hashes, v.Ints)
			continue
		}
		p.dictionaries[k].wordsOf(words, v, seed)
		for i := 0; v.HasNulls() && i < rows; i++ {
			if v.Nulls[i] {
				words[i] = int64(seed)
			}
		}
		kernel.AbsorbEach(hashes, words)
	}
	return hashes
}

// wordsOf sets a word for each value of v.
func (d *dictionary) wordsOf(words []int64, v *vector.Vector, seed uint64) {
	switch {
	case v.Dict != nil && d.remembers(v.Dict, len(words), seed):
		for i, code := range v.Ints[:len(words)] {
			if d.words[code] == 0 {
				d.words[code] = int64(textWord(v.Text(i), seed))
			}
			words[i] = d.words[code]
		}
	case v.Type.IsBytes():
		for i := range words {
			words[i] = int64(textWord(v.Text(i), seed))
		}
	case v.Type.IsFloat():
		for i, f := range v.Floats[:len(words)] {
			words[i] = types.FloatKey(f)
		}
	default:
		copy(words, v.Ints)
		for i := 0; v.IsWide() && i < len(words); i++ {
			words[i] += int64(fold(uint64(v.High[i]-v.Ints[i]>>63), seed)) // which is zero within 64 bits
		}
	}
}

func (d *dictionary) remembers(of *vector.Dictionary, rows int, seed uint64) bool {
	if d.id != of.ID || d.seed != seed {
		*d = dictionary{id: of.ID, seed: seed, words: d.words[:0]}
	}
	d.rows += rows
	if entries := of.Values.Len(); len(d.words) != entries && entries <= entriesPerRow*d.rows {
		d.words = vector.Zeroed(d.words, entries)
	}
	return len(d.words) == of.Values.Len()
}

// Texts sets dst to a hash of each text of a flat vector, for a table in memory.
func Texts(dst []uint64, v *vector.Vector, seed uint64) {
	for i, s := range v.Spans[:len(dst)] {
		dst[i] = textWord(v.Data[s.Offset():s.Offset()+s.Len()], seed) * kernel.Golden
	}
}

// textWord takes 16 bytes to a multiplication, as wyhash does. The last reads overlap those before.
func textWord(text []byte, seed uint64) uint64 {
	le, n := binary.LittleEndian, len(text)
	state, secret := seed+uint64(n)*kernel.Golden, bits.RotateLeft64(seed, 32)^kernel.Golden
	var a, b uint64
	switch {
	case n > 16:
		for rest := text; len(rest) > 16; rest = rest[16:] {
			state = fold(le.Uint64(rest)^secret, le.Uint64(rest[8:])^state)
		}
		a, b = le.Uint64(text[n-16:]), le.Uint64(text[n-8:])
	case n >= 8:
		a, b = le.Uint64(text), le.Uint64(text[n-8:])
	case n >= 4:
		a, b = uint64(le.Uint32(text)), uint64(le.Uint32(text[n-4:]))
	case n > 0:
		a = uint64(text[0])<<16 | uint64(text[n/2])<<8 | uint64(text[n-1])
	}
	return fold(a^secret, b^state)
}

func fold(a, b uint64) uint64 {
	hi, lo := bits.Mul64(a, b)
	return hi ^ lo
}
