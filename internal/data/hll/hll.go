// Package hll is a HyperLogLog that is small enough to store with each column of an
// extent. Its hashes and its encoding are part of the extent format.
package hll

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math"
	"math/bits"
	"slices"

	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

const (
	// 256 registers give a standard error of 6.5%, which is little beside a planner's other errors.
	registers = 1 << kernel.RankBits
	// MaxEncoded is the length of the dense encoding, and more than that of any sparse one.
	MaxEncoded = 1 + registers/2

	multiplier = 0x9e3779b97f4a7c15
)

// Sketch estimates the number of distinct values that were added to it. The zero value is empty.
type Sketch kernel.Ranks

// Add adds the values of v that are not NULL.
func (s *Sketch) Add(v *vector.Vector) {
	if v.Type.IsIntegral() && !v.HasNulls() && !v.IsWide() {
		(*kernel.Ranks)(s).AddAll(v.Ints)
		return
	}
	if v.Type.IsBytes() && !v.HasNulls() && v.Dict == nil {
		s.addTexts(v.Data, v.Spans)
		return
	}
	for i := range v.Len() {
		switch {
		case v.IsNull(i):
		case v.Type.IsBytes():
			s.insert(foldText(v.Text(i)))
		case v.Type.IsFloat():
			s.insert(uint64(types.FloatKey(v.Floats[i])))
		default:
			n := v.Int128(i)
			s.insert(uint64(n.Lo) + uint64(n.Hi-n.Lo>>63)*multiplier)
		}
	}
}

func (s *Sketch) addTexts(data []byte, spans []vector.Span) {
	var words [256]int64
	for some := range slices.Chunk(spans, len(words)) {
		for i, span := range some {
			words[uint8(i)] = int64(foldText(data[span.Offset():][:span.Len()]))
		}
		(*kernel.Ranks)(s).AddAll(words[:len(some)])
	}
}

func (s *Sketch) insert(word uint64) { (*kernel.Ranks)(s).Add(word) }

// foldText reduces text to a word, with one multiplication for each eight bytes.
func foldText(text []byte) uint64 {
	word := uint64(len(text))
	if len(text) < 8 {
		for _, b := range text {
			word = word<<8 | uint64(b)
		}
		return word
	}
	last := binary.LittleEndian.Uint64(text[len(text)-8:])
	for ; len(text) > 8; text = text[8:] {
		hi, lo := bits.Mul64(word^binary.LittleEndian.Uint64(text), multiplier)
		word = hi ^ lo
	}
	return word ^ last
}

// Merge adds the values of another sketch.
func (s *Sketch) Merge(other *Sketch) {
	for i, rank := range other {
		s[i] = max(s[i], rank)
	}
}

// Estimate returns the number of distinct values.
func (s *Sketch) Estimate() float64 {
	const m = float64(registers)
	sum, empty := 0.0, 0.0
	for _, rank := range s {
		sum += math.Float64frombits(uint64(1023-int(rank&63)) << 52) // 2^-rank
		if rank == 0 {
			empty++
		}
	}
	estimate := 0.7213 / (1 + 1.079/m) * m * m / sum
	if estimate <= 2.5*m && empty > 0 {
		return m * math.Log(m/empty) // linear counting
	}
	return estimate
}

// Encode returns the shorter of two forms, which their lengths tell apart:
//
//	sparse  for each register that is not empty: its number u8, and its rank u8
//	dense   the lowest rank u8, then 4 bits for each register, the low ones first: by how
//	        much its rank is higher, or 15 if by more
func (s *Sketch) Encode() (data []byte) {
	if used := registers - bytes.Count(s[:], []byte{0}); 2*used < MaxEncoded {
		for i, rank := range s {
			if rank != 0 {
				data = append(data, uint8(i), rank)
			}
		}
		return data
	}
	base := slices.Min(s[:])
	data = append(make([]byte, 0, MaxEncoded), base)
	for pair := range slices.Chunk(s[:], 2) {
		data = append(data, min(pair[0]-base, 15)|min(pair[1]-base, 15)<<4)
	}
	return data
}

var errMalformed = errors.New("a sketch of distinct values is malformed")

// Decode is the inverse of Encode.
func Decode(data []byte) (s Sketch, _ error) {
	switch {
	case len(data) == MaxEncoded:
		for i, pair := range data[1:] {
			s[2*i], s[2*i+1] = data[0]+pair&15, data[0]+pair>>4
		}
	case len(data) < MaxEncoded && len(data)%2 == 0:
		for pair := range slices.Chunk(data, 2) {
			s[pair[0]] = pair[1]
		}
	default:
		return s, errMalformed
	}
	return s, nil
}
