package decompress

import (
	"bytes"
	"encoding/binary"
	"math/bits"
	"slices"

	"github.com/scand-db/scand/decompress/internal/cost"
	"github.com/scand-db/scand/decompress/internal/stream"
	"github.com/scand-db/scand/internal/data/vector"
)

// The hex form holds rows of one length that differ only in hexadecimal digits of one case, such
// as hashes, IDs and numbered names. The template is what they share, with a zero byte for each
// digit. Each stretch of digits is cut into fields of 16 and a rest, and a field is a number.
//
//	┌────────────────┬──────────┬──────────┬─────────────────────────┐
//	│ upper case: uv │ size: uv │ template │ a stream for each field │
//	└────────────────┴──────────┴──────────┴─────────────────────────┘

const (
	// maxHexText holds a decoded block to 8 MiB.
	maxHexText = 128
	// minHexRows is where a template earns its size.
	minHexRows  = 64
	fieldDigits = 16
	everyByte   = 0x0101010101010101
)

// hexField is some digits of a template.
type hexField struct{ at, digits int }

// appendFields appends those of a template.
func appendFields(dst []hexField, template []byte) []hexField {
	for at, b := range template {
		switch last := len(dst) - 1; {
		case b != 0:
		case last >= 0 && dst[last].at+dst[last].digits == at && dst[last].digits < fieldDigits:
			dst[last].digits++
		default:
			dst = append(dst, hexField{at, 1})
		}
	}
	return dst
}

// letterCase is how far the first letter lies beyond the character after '9'.
type letterCase uint64

var letterCases = [...]letterCase{'a' - '9' - 1, 'A' - '9' - 1}

// spell returns the eight digits of n, the first in the lowest byte.
func (c letterCase) spell(n uint32) uint64 {
	d := uint64(n)
	d = (d | d<<16) & 0x0000FFFF0000FFFF
	d = (d | d<<8) & 0x00FF00FF00FF00FF
	d = (d | d<<4) & (0x0F * everyByte)
	return bits.ReverseBytes64(d + '0'*everyByte + (d+6*everyByte)>>4&everyByte*uint64(c))
}

// unspell is the inverse of spell, for what that can return.
func unspell(text uint64) uint32 {
	d := bits.ReverseBytes64(text&(0x0F*everyByte)+text>>6&everyByte*9) & (0x0F * everyByte)
	d = (d | d>>4) & 0x00FF00FF00FF00FF
	d = (d | d>>8) & 0x0000FFFF0000FFFF
	return uint32(d | d>>16)
}

// masks returns the bytes that the field has of two words.
func (f hexField) masks() (first, second uint64) {
	return 1<<(8*min(f.digits, 8)) - 1, 1<<(8*max(f.digits-8, 0)) - 1
}

// parse sets dst to the field's number in each of some rows, and reports whether they all spell one.
func (f hexField) parse(dst []int64, data []byte, rows []vector.Span, c letterCase) bool {
	firstMask, secondMask := f.masks()
	for row, span := range rows {
		at := span.Offset() + f.at
		first, second := bitsAt(data, uint(at)*8), bitsAt(data, uint(min(at+8, len(data)))*8)
		high, low := unspell(first), unspell(second)
		if (c.spell(high)^first)&firstMask|(c.spell(low)^second)&secondMask != 0 {
			return false
		}
		dst[row] = int64((uint64(high)<<32 | uint64(low)) >> (4 * (fieldDigits - f.digits) & 63))
	}
	return true
}

// print adds the digits of numbers to rows of a size, which have zeros for them. text
// goes on for fieldDigits bytes after the last.
func (f hexField) print(text []byte, size int, numbers []int64, c letterCase) {
	firstMask, secondMask := f.masks()
	shift := 4 * (fieldDigits - f.digits) & 63
	for row, number := range numbers {
		n, to := uint64(number)<<shift, text[row*size+f.at:][:fieldDigits]
		binary.LittleEndian.PutUint64(to, binary.LittleEndian.Uint64(to)|c.spell(uint32(n>>32))&firstMask)
		if secondMask != 0 {
			binary.LittleEndian.PutUint64(to[8:], binary.LittleEndian.Uint64(to[8:])|c.spell(uint32(n))&secondMask)
		}
	}
}

type hexScratch struct {
	template []byte
	fields   []hexField
	numbers  []int64
}

func writeHex(e *Encoder, c *column, a attempt) bool {
	s := &e.hex
	// A few rows rule out most text.
	if !a.forced && c.rows < minHexRows || !s.findTemplate(c, min(c.rows, minHexRows)) || !s.findTemplate(c, c.rows) {
		return false
	}
	s.numbers = vector.Sized(s.numbers, c.rows)
	contest := e.out.Contest()
	for i := range letterCases {
		if e.writeFields(c, i) {
			return true
		}
		contest.Discard()
	}
	return false
}

// findTemplate reports whether the first rows have one, with digits wherever the last differs.
func (s *hexScratch) findTemplate(c *column, rows int) bool {
	first, spans := c.text.Text(0), c.text.Spans[:rows]
	if len(first) == 0 || len(first) > maxHexText || bytes.IndexByte(first, 0) >= 0 ||
		slices.ContainsFunc(spans, func(span vector.Span) bool { return span.Len() != len(first) }) {
		return false
	}
	s.template = append(s.template[:0], first...)
	for at := 0; at < len(first); at += 8 {
		word, differing := bitsAt(first, uint(at)*8), uint64(0)
		for _, span := range spans {
			differing |= word ^ bitsAt(c.text.Data, uint(span.Offset()+at)*8)
		}
		for i := at; i < min(at+8, len(first)); i++ {
			if byte(differing>>(8*(i-at))) != 0 {
				s.template[i] = 0
			}
		}
	}
	s.fields = appendFields(s.fields[:0], s.template)
	last := c.text.Text(rows - 1)
	return !slices.ContainsFunc(s.fields, func(f hexField) bool {
		return len(bytes.TrimLeft(last[f.at:][:f.digits], "0123456789abcdefABCDEF")) > 0
	})
}

func (e *Encoder) writeFields(c *column, letters int) bool {
	s := &e.hex
	e.out.Charge(cost.Hex, c.rows, c.rows*len(s.fields))
	e.out.Count(letters)
	e.out.Counted(s.template)
	for _, f := range s.fields {
		if !f.parse(s.numbers, c.text.Data, c.text.Spans, letterCases[letters]) {
			return false
		}
		e.streams.Write(s.numbers, stream.General)
	}
	return true
}

type hexReader struct {
	shape
	letters  letterCase
	template []byte
	fields   []hexField
	streams  []stream.Stream
	numbers  []int64
}

func (r *hexReader) open(p *stream.Parser, s shape) {
	r.shape, r.letters, r.template = s, letterCases[p.Count(len(letterCases)-1)], p.Bytes(p.Count(maxHexText))
	if len(r.template) == 0 {
		p.Fail("the template is empty")
	}
	r.fields, r.streams = appendFields(r.fields[:0], r.template), r.streams[:0]
	for range r.fields {
		r.streams = append(r.streams, p.Stream(s.rows))
	}
}

func (r *hexReader) decode(dst *vector.Vector, sel vector.Selection) error {
	size := len(r.template)
	dst.Resize(r.typ, sel.Count)
	for i := range dst.Spans {
		dst.Spans[i] = vector.MakeSpan(i*size, size)
	}
	text := vector.Sized(dst.Data, sel.Count*size+fieldDigits)
	for done := copy(text, r.template); done < len(text); {
		done += copy(text[done:], text[:done])
	}
	r.numbers = vector.Sized(r.numbers, sel.Count)
	for i, f := range r.fields {
		r.streams[i].Decode(r.numbers, sel)
		f.print(text, size, r.numbers, r.letters)
	}
	dst.Data = text[:sel.Count*size]
	return nil
}

// keepCandidates compares the numbers, as they lie.
func (r *hexReader) keepCandidates(mask vector.Bitmap, text []byte) {
	var number [1]int64
	row := []vector.Span{vector.MakeSpan(0, len(r.template))}
	for i, f := range r.fields {
		if len(text) != len(r.template) || !f.parse(number[:], text, row, r.letters) {
			clear(mask)
			return
		}
		r.streams[i].Keep(mask, stream.Filter{Lo: number[0], Hi: number[0]})
	}
}
