package expr

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"unicode"
	"unicode/utf8"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// This file has the functions that build new text.

// maxTextBytes bounds the text that one node builds for one batch.
const maxTextBytes = 1 << 30

var (
	errLongText = fmt.Errorf("the result is longer than %d bytes", types.MaxText)
	errMuchText = fmt.Errorf("the results for one batch of rows are longer than %d MiB", maxTextBytes>>20)
)

// setText makes a row of what was appended to out.Data to give data.
func (n *node) setText(row int, data []byte) {
	start := len(n.out.Data)
	switch {
	case len(data)-start > types.MaxText:
		n.fail(row, errLongText)
		data = data[:start]
	case len(data) > maxTextBytes:
		n.fail(row, errMuchText)
		data = data[:start]
	}
	n.out.Data, n.out.Spans[row] = data, vector.MakeSpan(start, len(data)-start)
}

// fillText has f append each row that is not NULL. The spans come out contiguous.
func (n *node) fillText(f func(dst []byte, row int) []byte) {
	for row := range n.out.Spans {
		if n.out.IsNull(row) {
			n.setText(row, n.out.Data)
		} else {
			n.setText(row, f(n.out.Data, row))
		}
	}
}

func prepareConcat(n *node) {
	n.run = func() {
		n.fillText(func(dst []byte, row int) []byte {
			limit := len(dst) + types.MaxText
			for _, arg := range n.args {
				if !arg.value.IsNull(row) && len(dst) <= limit {
					dst = append(dst, arg.value.Text(row)...)
				}
			}
			return dst
		})
	}
}

func prepareReplace(n *node) {
	n.run = func() {
		n.fillText(func(dst []byte, row int) []byte {
			text, old, replacement := n.arg(0).Text(row), n.arg(1).Text(row), n.arg(2).Text(row)
			for limit := len(dst) + types.MaxText; len(old) != 0 && len(dst) <= limit; {
				at := bytes.Index(text, old)
				if at < 0 {
					break
				}
				dst, text = append(append(dst, text[:at]...), replacement...), text[at+len(old):]
			}
			return append(dst, text...)
		})
	}
}

// toUpper differs from Unicode's simple mapping as DuckDB's does.
func toUpper(r rune) rune {
	if r == 'ß' {
		return 'ẞ'
	}
	return unicode.ToUpper(r)
}

// flipCase changes the case of the letters from a on, in eight ASCII characters. Adding
// sets the highest bit of each byte that has reached a bound.
func flipCase(word, a uint64) uint64 {
	const letters, caseBit = 26, 0x20
	from, past := word+(utf8.RuneSelf-a)*eachByte, word+(utf8.RuneSelf-a-letters)*eachByte
	return word ^ (from&^past)>>2&(caseBit*eachByte)
}

func mapsCase(f func(rune) rune) func(*node) {
	a := uint64('A')
	if f('A') == 'A' {
		a = 'a'
	}
	var ascii [utf8.RuneSelf]byte
	for c := range ascii {
		ascii[c] = byte(f(rune(c)))
	}
	return func(n *node) {
		n.run = func() {
			n.fillText(func(dst []byte, row int) []byte {
				for text := n.arg(0).Text(row); len(text) != 0; {
					if isASCIIWord(text) {
						dst, text = binary.LittleEndian.AppendUint64(dst, flipCase(binary.LittleEndian.Uint64(text), a)), text[8:]
						continue
					}
					if c := text[0]; c < utf8.RuneSelf {
						dst, text = append(dst, ascii[c]), text[1:]
						continue
					}
					r, size := utf8.DecodeRune(text)
					dst, text = utf8.AppendRune(dst, f(r)), text[size:]
				}
				return dst
			})
		}
	}
}
