package expr

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math"
	"unicode"
	"unicode/utf8"

	"github.com/scand-db/scand/internal/data/vector"
)

// This file has the functions that measure text or cut a piece from it. They count
// in code points, and copy nothing.

func prepareLength(n *node) {
	n.run = func() {
		for row := range n.out.Ints {
			n.out.Ints[row] = countRunes(n.arg(0).Text(row))
		}
	}
}

func prepareStrpos(n *node) {
	n.run = func() {
		for row := range n.out.Ints {
			text := n.arg(0).Text(row)
			n.out.Ints[row] = 0
			if at := bytes.Index(text, n.arg(1).Text(row)); at >= 0 {
				n.out.Ints[row] = countRunes(text[:at]) + 1
			}
		}
	}
}

const eachByte = 0x0101010101010101

// isASCIIWord reports whether text starts with eight ASCII characters.
func isASCIIWord(text []byte) bool {
	return len(text) >= 8 && binary.LittleEndian.Uint64(text)&(utf8.RuneSelf*eachByte) == 0
}

func countRunes(text []byte) (count int64) {
	for ; isASCIIWord(text); text = text[8:] {
		count += 8
	}
	for _, c := range text {
		count += bit(utf8.RuneStart(c))
	}
	return count
}

// skipRunes returns the offset that lies count code points after another, or the
// end of text if that comes first.
func skipRunes(text []byte, offset int, count int64) int {
	for count >= 8 && offset < len(text) && isASCIIWord(text[offset:]) {
		offset, count = offset+8, count-8
	}
	for ; count > 0 && offset < len(text); count-- {
		for offset++; offset < len(text) && !utf8.RuneStart(text[offset]); {
			offset++
		}
	}
	return offset
}

// cutText makes each row the bytes of the first argument that f chooses.
func (n *node) cutText(f func(text []byte, row int) (from, to int)) {
	v := n.arg(0)
	flat := v
	if v.Dict != nil {
		flat = &v.Dict.Values
	}
	n.out.Borrow(flat.Data)
	clear(n.out.Spans)
	for row := range n.out.Spans {
		if n.out.IsNull(row) {
			continue
		}
		entry := row
		if v.Dict != nil {
			entry = int(v.Ints[row])
		}
		from, to := f(flat.Text(entry), row)
		n.out.Spans[row] = vector.MakeSpan(flat.Spans[entry].Offset()+from, to-from)
	}
}

// runeRange returns the offsets of the code points from from up to to, as far as text has them.
func runeRange(text []byte, from, to int64) (int, int) {
	start := skipRunes(text, 0, from)
	return start, skipRunes(text, start, to-max(from, 0))
}

var errPosition = errors.New("a position or a length must fit 32 bits")

// position reads a row of an argument that is a position or a length.
func (n *node) position(arg, row int) int64 {
	x := n.arg(arg).Ints[row]
	if x > math.MaxUint32 || x < -math.MaxUint32-1 {
		n.fail(row, errPosition)
		return 0
	}
	return x
}

// prepareSubstring counts a negative start from the end, and a negative length backwards.
func prepareSubstring(n *node) {
	n.run = func() {
		n.cutText(func(text []byte, row int) (int, int) {
			start := n.position(1, row) - 1
			if start < -1 {
				start += countRunes(text) + 1
			}
			if len(n.args) == 2 {
				return skipRunes(text, 0, start), len(text)
			}
			end := start + n.position(2, row)
			return runeRange(text, min(start, end), max(start, end))
		})
	}
}

func prepareLeft(n *node) {
	n.run = func() {
		n.cutText(func(text []byte, row int) (int, int) {
			count := n.arg(1).Ints[row]
			if count < 0 {
				count += countRunes(text)
			}
			return 0, skipRunes(text, 0, count)
		})
	}
}

func prepareRight(n *node) {
	n.run = func() {
		n.cutText(func(text []byte, row int) (int, int) {
			count := n.arg(1).Ints[row]
			if count < 0 {
				return skipRunes(text, 0, -max(count, -math.MaxInt64)), len(text)
			}
			return skipRunes(text, 0, countRunes(text)-count), len(text)
		})
	}
}

// ends names the ends of a text to trim.
type ends uint8

const (
	leading ends = 1 << iota
	trailing
)

func prepareTrim(which ends) func(*node) {
	return func(n *node) {
		n.run = func() {
			n.cutText(func(text []byte, row int) (int, int) {
				unwanted := func(r rune) bool {
					if len(n.args) == 1 {
						return r == ' ' || r >= utf8.RuneSelf && unicode.Is(unicode.Zs, r)
					}
					set := n.arg(1).Text(row)
					n.program.budget.spend(len(set))
					return bytes.ContainsRune(set, r)
				}
				if which&trailing != 0 {
					text = bytes.TrimRightFunc(text, unwanted)
				}
				if which&leading != 0 {
					return len(text) - len(bytes.TrimLeftFunc(text, unwanted)), len(text)
				}
				return 0, len(text)
			})
		}
	}
}
