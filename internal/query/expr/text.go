package expr

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"unicode"
	"unicode/utf8"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// This file has the functions that build new text.

var errLongText = fmt.Errorf("the result is longer than %d bytes", types.MaxText)

// setText makes a row of what was appended to out.Data to give data.
func (n *node) setText(row int, data []byte) {
	start := len(n.out.Data)
	if len(data)-start > types.MaxText {
		n.fail(row, errLongText)
		n.program.budget.spend(len(data))
		data = n.out.Data
	}
	n.holdText(cap(data))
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
	n.program.budget.spend(len(n.out.Data))
}

// fillTextChecked is fillText for an f that can fail.
func (n *node) fillTextChecked(f func(dst []byte, row int) ([]byte, error)) {
	n.fillText(func(dst []byte, row int) []byte {
		longer, err := f(dst, row)
		if err != nil {
			n.fail(row, err)
			n.program.budget.spend(max(0, len(longer)-len(dst)))
			return dst
		}
		return longer
	})
}

// mapsText prepares a function of one argument that is held as Bytes.
func mapsText(f func(dst, text []byte) ([]byte, error)) func(*node) {
	return func(n *node) {
		each := func(dst []byte, row int) ([]byte, error) { return f(dst, n.arg(0).Text(row)) }
		n.run = func() { n.fillTextChecked(each) }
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

// flipWords is flipCase for a text of at least eight bytes. It reports whether that is ASCII.
func flipWords(dst, text []byte, a uint64) bool {
	union := binary.LittleEndian.Uint64(text[len(text)-8:])
	binary.LittleEndian.PutUint64(dst[len(text)-8:], flipCase(union, a))
	for ; len(text) > 16 && len(dst) > 16; dst, text = dst[16:], text[16:] {
		first, second := binary.LittleEndian.Uint64(text), binary.LittleEndian.Uint64(text[8:])
		binary.LittleEndian.PutUint64(dst, flipCase(first, a))
		binary.LittleEndian.PutUint64(dst[8:], flipCase(second, a))
		union |= first | second
	}
	if len(text) > 8 {
		word := binary.LittleEndian.Uint64(text)
		binary.LittleEndian.PutUint64(dst, flipCase(word, a))
		union |= word
	}
	return union&(utf8.RuneSelf*eachByte) == 0
}

// flipAllCases maps the first argument in one sweep, if its rows touch and are all ASCII.
func (n *node) flipAllCases(a uint64) bool {
	v := n.arg(0)
	if len(v.Spans) == 0 || !contiguous(v.Spans) {
		return false
	}
	first, last := v.Spans[0].Offset(), v.Spans[len(v.Spans)-1]
	text := v.Data[first : last.Offset()+last.Len()]
	if len(text) < 8 || len(text) > pieceText/2 {
		return false
	}
	n.holdText(len(text))
	n.out.Data = vector.Sized(n.out.Data, len(text))
	if !flipWords(n.out.Data, text, a) {
		n.out.Data = n.out.Data[:0]
		return false
	}
	for row, span := range v.Spans {
		n.out.Spans[row] = vector.MakeSpan(span.Offset()-first, span.Len())
	}
	n.program.budget.spend(len(text))
	return true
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
			if n.flipAllCases(a) {
				return
			}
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

// The functions below pad, repeat, join, split and rearrange text.

func composingFunctions() map[Op]*operator {
	pads := takes(varchar, varchar, bigint, varchar)
	return map[Op]*operator{
		"lpad": {typing: pads, prepare: preparePad(leading),
			usage: "lpad(s, n, padding)", doc: "s with padding in front, to n characters. Cuts s to its first n if it is longer"},
		"rpad": {typing: pads, prepare: preparePad(trailing), usage: "rpad(s, n, padding)", doc: "As `lpad`, with the padding behind"},
		"repeat": {typing: eitherOf(takes(varchar, varchar, bigint), takes(blob, blob, bigint)), prepare: prepareRepeat,
			usage: "repeat(s, n)", doc: "n copies of text or a BLOB"},
		"reverse": {typing: takes(varchar, varchar), prepare: prepareReverse, usage: "reverse(s)", doc: "The code points in reverse order"},
		"translate": {typing: takes(varchar, varchar, varchar, varchar), prepare: prepareTranslate,
			usage: "translate(s, from, to)", doc: "Replaces each character of from by the one at its place in to, or drops it if there is none"},
		"split_part": {typing: takes(varchar, varchar, varchar, bigint), prepare: prepareSplitPart,
			usage: "split_part(s, separator, n)", doc: "The nth part. A negative n counts from the end. `''` if there is no such part"},
		"overlay": {typing: takes(varchar, varchar, varchar, bigint, bigint).lastOptional(), prepare: prepareOverlay,
			usage: "overlay(s, t, start [, length])", doc: "With t in place of so many characters from start, by default as many as t has"},
		"concat_ws": {typing: concatsWith(), mode: nullAware, prepare: prepareConcatWith,
			usage: "concat_ws(separator, x, …)", doc: "As `concat`, with a separator between the values, and between the elements of a list"},
	}
}

// hasRoom reports whether a row of some bytes and so many copies of a piece can be
// appended to dst, and fails the row if not.
func (n *node) hasRoom(row int, dst []byte, size int, piece []byte, copies int64) bool {
	total := int64(size) + int64(len(piece))*min(copies, types.MaxText+1)
	if total > types.MaxText {
		n.fail(row, errLongText)
		return false
	}
	n.holdText(len(dst) + int(total))
	return true
}

func appendCopies(dst, piece []byte, copies int64) []byte {
	if len(piece) == 0 || copies <= 0 {
		return dst
	}
	start, size := len(dst), len(piece)*int(copies)
	dst = append(slices.Grow(dst, size), piece...)
	for done := len(piece); done < size; done *= 2 {
		dst = append(dst, dst[start:start+min(done, size-done)]...)
	}
	return dst
}

func prepareRepeat(n *node) {
	n.run = func() {
		n.fillText(func(dst []byte, row int) []byte {
			text, copies := n.arg(0).Text(row), max(n.arg(1).Ints[row], 0)
			if !n.hasRoom(row, dst, 0, text, copies) {
				return dst
			}
			return appendCopies(dst, text, copies)
		})
	}
}

var errNoPadding = errors.New("the padding is empty")

func preparePad(which ends) func(*node) {
	return func(n *node) {
		n.run = func() { n.fillText(func(dst []byte, row int) []byte { return n.pad(dst, row, which) }) }
	}
}

func (n *node) pad(dst []byte, row int, which ends) []byte {
	text, width, fill := n.arg(0).Text(row), max(n.arg(1).Ints[row], 0), n.arg(2).Text(row)
	missing, unit := width-countRunes(text), countRunes(fill)
	if missing <= 0 {
		return append(dst, text[:skipRunes(text, 0, width)]...)
	}
	if unit == 0 {
		n.fail(row, errNoPadding)
		return dst
	}
	copies, rest := missing/unit, fill[:skipRunes(fill, 0, missing%unit)]
	switch {
	case !n.hasRoom(row, dst, len(text)+len(rest), fill, copies):
		return dst
	case which == leading:
		return append(append(appendCopies(dst, fill, copies), rest...), text...)
	}
	return append(appendCopies(append(dst, text...), fill, copies), rest...)
}

func prepareReverse(n *node) {
	n.run = func() {
		n.fillText(func(dst []byte, row int) []byte {
			for text := n.arg(0).Text(row); len(text) != 0; {
				_, size := utf8.DecodeLastRune(text)
				dst, text = append(dst, text[len(text)-size:]...), text[:len(text)-size]
			}
			return dst
		})
	}
}

// translation maps characters to others, or to dropped.
type translation struct {
	from, to string
	ascii    [utf8.RuneSelf]rune
	others   map[rune]rune
}

const dropped rune = -1

func (t *translation) set(from, to []byte) {
	if t.others != nil && t.from == string(from) && t.to == string(to) {
		return
	}
	t.from, t.to, t.others = string(from), string(to), map[rune]rune{}
	for _, r := range t.from {
		other, size := utf8.DecodeRune(to)
		to = to[size:]
		if size == 0 {
			other = dropped
		}
		if _, seen := t.others[r]; !seen {
			t.others[r] = other
		}
	}
	for c := range t.ascii {
		t.ascii[c] = t.find(rune(c))
	}
}

func (t *translation) find(r rune) rune {
	if other, ok := t.others[r]; ok {
		return other
	}
	return r
}

func prepareTranslate(n *node) {
	var t translation
	n.run = func() {
		n.fillText(func(dst []byte, row int) []byte {
			t.set(n.arg(1).Text(row), n.arg(2).Text(row))
			for text, limit := n.arg(0).Text(row), len(dst)+types.MaxText; len(text) != 0 && len(dst) <= limit; {
				r, size := utf8.DecodeRune(text)
				text = text[size:]
				if r < utf8.RuneSelf {
					r = t.ascii[r]
				} else {
					r = t.find(r)
				}
				if r != dropped {
					dst = utf8.AppendRune(dst, r)
				}
			}
			return dst
		})
	}
}

func prepareOverlay(n *node) {
	n.run = func() {
		n.fillText(func(dst []byte, row int) []byte {
			text, insert, before := n.arg(0).Text(row), n.arg(1).Text(row), n.position(2, row)-1
			length := countRunes(insert)
			if len(n.args) > 3 && n.arg(3).Ints[row] >= 0 {
				length = n.position(3, row)
			}
			dst = append(append(dst, text[:skipRunes(text, 0, before)]...), insert...)
			return append(dst, text[skipRunes(text, 0, before+length):]...)
		})
	}
}

func prepareSplitPart(n *node) {
	n.run = func() {
		n.cutText(func(text []byte, row int) (int, int) { return splitPart(text, n.arg(1).Text(row), n.arg(2).Ints[row]) })
	}
}

// splitPart counts a negative part from the end. An empty separator lies between characters.
func splitPart(text, separator []byte, part int64) (from, to int) {
	switch {
	case part < 0 && len(separator) == 0:
		part += countRunes(text) + 1
	case part < 0:
		part += int64(bytes.Count(text, separator)) + 2
	}
	if part <= 0 {
		return 0, 0
	}
	if len(separator) == 0 {
		return runeRange(text, part-1, part)
	}
	for ; ; part-- {
		piece, _, more := bytes.Cut(text[from:], separator)
		if part == 1 {
			return from, from + len(piece)
		}
		if !more {
			return 0, 0
		}
		from += len(piece) + len(separator)
	}
}

func concatsWith() typing {
	t := castsAll(varchar, 2, unlimited)
	t.convert = func(args []*Expr) (err error) {
		if args[0], err = Convert(args[0], varchar); err != nil {
			return err
		}
		for i, arg := range args {
			switch {
			case arg.Type.Kind != types.List:
				args[i], err = Convert(arg, varchar)
			case arg.Type.Element().Kind == types.List:
				err = errMismatch
			default:
				args[i], err = joined(arg, args[0])()
			}
			if err != nil {
				return err
			}
		}
		return nil
	}
	return t
}

func prepareConcatWith(n *node) {
	n.run = func() {
		n.inheritNulls(n.arg(0))
		n.fillText(func(dst []byte, row int) []byte {
			var separator []byte
			limit := len(dst) + types.MaxText
			for _, arg := range n.args[1:] {
				if !arg.value.IsNull(row) && len(dst) <= limit {
					dst, separator = append(append(dst, separator...), arg.value.Text(row)...), n.arg(0).Text(row)
				}
			}
			return dst
		})
	}
}
