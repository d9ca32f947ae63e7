package kernel

import (
	"encoding/binary"
	"fmt"
	"math/bits"
	"slices"
	"strings"
	"testing"
	"time"
)

// spelledDate returns a date of any year, or now and then a near miss.
func spelledDate(f *fixture) string {
	text := fmt.Sprintf("%04d-%02d-%02d", f.IntN(10000), 1+f.IntN(12), 1+f.IntN(28))
	switch at := f.IntN(len(text)); f.IntN(40) {
	case 0:
		return text[:at] + []string{"", "-", "/", ":", "\xb1", "9", "00"}[f.IntN(7)] + text[at+1:]
	case 1, 2, 3:
		return fmt.Sprintf("%04d-%02d-%02d", 100*f.IntN(30), f.IntN(18), (28+f.IntN(5))%32)
	case 4:
		return text + " 12"[:f.IntN(4)]
	}
	return text
}

func TestParseDates(t *testing.T) {
	atEachLevel(t, func(f *fixture) {
		for range 2000 {
			n, stride, longest := 1+f.IntN(40), 2+f.IntN(5), DateBytes+f.IntN(3)
			text, bounds, want, stopped := []byte{}, make([]int32, (n-1)*stride+2), []int64{}, false
			for i := range n {
				piece := spelledDate(f)
				bounds[i*stride] = int32(len(text))
				text = append(text, piece...)
				bounds[i*stride+1] = int32(len(text))
				date, err := time.Parse(time.DateOnly, piece[:min(len(piece), DateBytes)])
				stopped = stopped || err != nil || len(piece) > longest || date.Year() == 0 || piece[5:10] == "02-29"
				if !stopped {
					want = append(want, date.Unix()/86400)
				}
			}
			dst := guarded(f, make([]int64, n))
			taken := ParseDates(dst, guarded(f, text), guarded(f, bounds), stride, longest)
			expect(f, dst[:taken], want, "%q at %v", text, bounds)
		}
	})
}

func TestCountLeading(t *testing.T) {
	atEachLevel(t, func(f *fixture) {
		for _, n := range lengths {
			for range 20 {
				var set [256]uint8
				text, want := tabulate(n, func(int) byte { return byte(f.Uint32()) }), 0
				for _, b := range text[:f.IntN(n+1)] {
					set[b] = 1
				}
				for want < n && set[text[want]] == 1 {
					want++
				}
				expect(f, []int{CountLeading(guarded(f, text), &set)}, []int{want}, "%q", text)
			}
		}
	})
}

func TestRanks(t *testing.T) {
	atEachLevel(t, func(f *fixture) {
		for _, n := range append(lengths[:len(lengths):len(lengths)], 1<<16) {
			var got, want Ranks
			words := f.values(n)
			got.AddAll(words)
			for _, word := range words {
				want.Add(uint64(word))
			}
			expect(f, got[:], want[:], "%d words", n)
		}
	})
}

func TestAbsorbEach(t *testing.T) {
	atEachLevel(t, func(f *fixture) {
		for _, n := range lengths {
			words, hashes, want := guarded(f, f.values(n)), guarded(f, make([]uint64, n)), make([]uint64, n)
			for i, word := range words {
				hashes[i] = f.Uint64()
				want[i] = Absorb(hashes[i], uint64(word))
			}
			AbsorbEach(hashes, words)
			expect(f, hashes, want, "%d words", n)
		}
	})
}

func pieceOf(text string) Piece {
	var padded [PieceBytes]byte
	copy(padded[:], text)
	return Piece{binary.LittleEndian.Uint64(padded[:]), binary.LittleEndian.Uint64(padded[8:])}
}

// The pieces have zeros in them, which must not be taken for padding.
func TestMatcher(t *testing.T) {

	atEachLevel(t, func(f *fixture) {
		var m Matcher
		for _, n := range lengths {
			pieces, codes := strings.Split("a \x00 \xff b", " "), map[string]int64{}
			for range f.IntN(1 << f.IntN(12)) {
				piece := pieces[f.IntN(len(pieces))] + pieces[f.IntN(len(pieces))]
				pieces = append(pieces, piece[:min(len(piece), PieceBytes)])
			}
			m.Reset(len(pieces))
			for _, piece := range pieces {
				if m.Add(pieceOf(piece), len(piece)) {
					codes[piece] = int64(len(codes))
				}
			}
			text, rows := []byte{}, make([]Row, n)
			want, wantCounts := []int64{-1}, make([]int64, n)
			for i := range rows {
				rows[i].From = int32(len(text))
				for range f.IntN(1 << bits.TrailingZeros8(uint8(f.Uint32()))) {
					text = append(text, pieces[f.IntN(len(pieces))]+"\x00"[:f.IntN(2)]...)
				}
				rows[i].To = int32(len(text))
				row := longestMatches(string(text[rows[i].From:]), codes)
				want, wantCounts[i] = append(want, row...), int64(len(row))
			}
			counts := f.values(n)
			got := m.Encode([]int64{-1}, counts, guarded(f, append(text, make([]byte, PieceBytes)...)), rows)
			expect(f, got, want, "the codes of %d rows", n)
			expect(f, counts, wantCounts, "the counts of %d rows", n)
		}
	})
}

func longestMatches(text string, codes map[string]int64) (matches []int64) {
	for n := min(len(text), PieceBytes); n > 0; {
		code, found := codes[text[:n]]
		if !found {
			n--
			continue
		}
		matches, text = append(matches, code), text[n:]
		n = min(len(text), PieceBytes)
	}
	return matches
}

func TestSlotImpliesLength(t *testing.T) {
	var m Matcher
	m.Reset(1)
	for more := range uint64(PieceBytes - 1) {
		if apart := (more + 1) * hiFactor >> m.shift; apart == 0 || apart == 1<<(64-m.shift)-1 {
			t.Errorf("a piece may have the slot of one with %d more zeros", more+1)
		}
	}
}

func TestCutFields(t *testing.T) {
	atEachLevel(t, func(f *fixture) {
		for range 2000 {
			text, places := []byte("ab")[:f.IntN(3)], []int32{}
			expected := tabulate(f.IntN(100), func(int) byte { return ",;"[f.IntN(2)] })
			first := int32(len(text))
			start, want, room, stopped := first, []int32{}, f.IntN(50), false
			for i := range f.IntN(50) {
				text = append(text, ",x,"[:f.IntN(4)]...)
				place, b := int32(len(text)), byte('\n')
				if i < len(expected) && f.IntN(40) > 0 {
					b = expected[i]
				}
				places, text = append(places, place), append(text, b)
				stopped = stopped || b == '\n' || i >= room
				if !stopped {
					want = append(want, start, place, 0)
				}
				start = place + 1
			}
			fields := guarded(f, tabulate(room*FieldInts, func(int) int32 { return -1 }))
			n := CutFields(fields, guarded(f, places), guarded(f, append(text, "more"[:f.IntN(5)]...)), guarded(f, expected), first)
			expect(f, fields[:n*FieldInts], want, "%q at %v", text, places)
		}
	})
}

func TestCopyFields(t *testing.T) {
	atEachLevel(t, func(f *fixture) {
		for range 2000 {
			n, stride, at := f.IntN(20), 2+f.IntN(5), f.IntN(5)
			text := guarded(f, tabulate(f.IntN(2000), func(int) byte { return byte(f.Uint32()) }))
			dst, bounds := guarded(f, make([]byte, at+f.IntN(1000))), make([]int32, max(0, (n-1)*stride+2))
			want, wantSpans, wantEmpty, stopped := make([]byte, at), []uint64{}, false, false
			for i := range n {
				start := f.IntN(len(text) + 1)
				end := min(len(text), start+f.IntN(100))
				bounds[i*stride], bounds[i*stride+1] = int32(start), int32(end)
				stopped = stopped || end+CopyStep > len(text) || len(want)+end-start+CopyStep > len(dst)
				if !stopped {
					wantSpans = append(wantSpans, uint64(len(want)<<lengthBits|(end-start)))
					want, wantEmpty = append(want, text[start:end]...), wantEmpty || start == end
				}
			}
			spans := guarded(f, make([]uint64, n))
			taken, end, someEmpty := CopyFields(dst, at, spans, text, guarded(f, bounds), stride)
			expect(f, spans[:taken], wantSpans, "the spans of %v", bounds)
			expect(f, dst[:end], want, "the text of %v", bounds)
			expect(f, []bool{someEmpty}, []bool{wantEmpty}, "whether one of %v is empty", bounds)
		}
	})
}

func TestCutMembers(t *testing.T) {
	const vacant = -1
	keys := []string{"", `{"a":`, `,"b":"`, `,"a key that fills all of it": "`, `,"c":`}
	labels := make([]Label, len(keys))
	for i, key := range keys {
		labels[i] = Label{Length: int32(len(key)), Field: int32(len(keys) - 1 - i), Flags: int32(i), Next: int32(i + 1)}
		copy(labels[i].Text[:], key)
	}
	// The first three of each kind are taken.
	numbers := []string{"0", "0.5", "10" + strings.Repeat("9", 40), "01", "-1", "null", ""}
	texts := []string{`"`, `a,}"`, strings.Repeat("x", 64) + `"`, `a\""`, `\\"`}
	atEachLevel(t, func(f *fixture) {
		for range 3000 {
			labels[len(keys)-1].Next = int32(2*f.IntN(2) - 1) // none, or one whose field is taken
			text, want := "  ", slices.Repeat([]int32{vacant}, FieldInts*len(keys))
			wantAt, wantLast, stopped, end := len(text), 0, false, 2+f.IntN(400)
			for i := 1; i < len(keys); i++ {
				values, quotes, key := numbers, 0, keys[i]
				if strings.HasSuffix(key, `"`) {
					values, quotes = texts, 1
				}
				choice := f.IntN(3 + f.IntN(len(values)-2))
				if f.IntN(20) == 0 {
					key = key[:len(key)-1] + "?"
				}
				start := len(text) + len(key)
				text += key + values[choice]
				stopped = stopped || choice >= 3 || key != keys[i] || len(text)-quotes >= end
				if !stopped {
					copy(want[FieldInts*labels[i].Field:], []int32{int32(start), int32(len(text) - quotes), int32(i)})
					wantAt, wantLast = len(text), i
				}
			}
			text += "}"
			end = min(end, len(text))
			fields := guarded(f, slices.Repeat([]int32{vacant}, len(want)))
			at, last := CutMembers(fields, vacant, guarded(f, []byte(text+strings.Repeat(`"`, 60+f.IntN(8)))), 2, end, labels, 0)
			expect(f, fields, want, "%s up to %d", text, end)
			expect(f, []int{at, last}, []int{wantAt, wantLast}, "%s up to %d", text, end)
		}
	})
}
