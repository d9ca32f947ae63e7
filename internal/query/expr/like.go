package expr

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"unicode"
	"unicode/utf8"

	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/vector"
)

// This file has the predicates that search text.

func isVariable(e *Expr) bool { return e.Op != Const }

// constantPattern parses the pattern of a Like or an ILike, if it is a constant.
func constantPattern(op Op, args []*Expr) (p *pattern, err error) {
	if slices.ContainsFunc(args[1:], isVariable) {
		return nil, nil
	}
	var escape []byte
	if len(args) == 3 {
		escape = []byte(args[2].Value.Text)
	}
	p = &pattern{}
	if err := p.parse([]byte(args[1].Value.Text), escape, op == ILike); err != nil {
		return nil, err
	}
	p.chooseNeedle()
	return p, nil
}

func rewriteLike(op Op, args []*Expr) (*Expr, error) {
	p, err := constantPattern(op, args)
	if err != nil {
		return nil, err
	}
	if op == ILike {
		if args[0], err = apply("lower", args[0]); err != nil {
			return nil, err
		}
	}
	if p != nil && len(p.segments) == 1 && !p.wild && !slices.ContainsFunc(args, (*Expr).IsNull) {
		return apply(Eq, args[0], String(string(p.segments[0])))
	}
	return apply(op, args...)
}

func prepareLike(n *node) {
	// A constant that is no pattern takes the way of the rows, which raise its error.
	if p, _ := constantPattern(n.Op, n.Args); p != nil {
		p.budget = n.program.budget
		n.test = func(mask vector.Bitmap) { p.keep(mask, n.arg(0)) }
		return
	}
	p := pattern{budget: n.program.budget}
	n.run = func() {
		clear(n.out.Ints)
		for row := range n.out.Ints {
			if n.out.IsNull(row) {
				continue
			}
			var escape []byte
			if len(n.args) == 3 {
				escape = n.arg(2).Text(row)
			}
			if err := p.parse(n.arg(1).Text(row), escape, n.Op == ILike); err != nil {
				n.fail(row, err)
			} else {
				n.out.Ints[row] = bit(p.matches(n.arg(0).Text(row)))
			}
		}
	}
}

func prepareContains(n *node) {
	if n.args[1].Op != Const {
		testTexts(n, bytes.Contains)
		return
	}
	needle := []byte(n.args[1].Value.Text)
	p := &pattern{segments: [][]byte{nil, needle, nil}, needle: needle}
	n.test = func(mask vector.Bitmap) { p.keep(mask, n.arg(0)) }
}

func prepareStartsWith(n *node) { testTexts(n, bytes.HasPrefix) }

func prepareEndsWith(n *node) { testTexts(n, bytes.HasSuffix) }

func testTexts(n *node, holds func(a, b []byte) bool) {
	n.test = func(mask vector.Bitmap) {
		a, b := n.arg(0), n.arg(1)
		retain(mask, func(row int) bool { return holds(a.Text(row), b.Text(row)) })
	}
}

// anyRune stands for _ in a segment. UTF-8 never has this byte.
const anyRune = 0xff

// pattern is a LIKE pattern, cut into segments at each %.
type pattern struct {
	segments [][]byte
	wild     bool   // some segment has anyRune
	needle   []byte // the longest literal that is not tied to an end of the text
	buffer   []byte // holds the segments
	hits     vector.Bitmap
	budget   *budget // needed if it is wild
}

// maxSegments bounds the memory of a pattern, which may be any value of a column.
const maxSegments = 1 << 16

var (
	errEscape         = errors.New("the escape character must be one ASCII character, or empty")
	errManySegments   = fmt.Errorf("a pattern has %% at most %d times", maxSegments)
	errTrailingEscape = errors.New("a pattern must not end with its escape character")
)

// parse replaces p, reusing its buffers.
func (p *pattern) parse(text, escape []byte, lower bool) error {
	if len(escape) > 1 {
		return errEscape
	}
	p.segments, p.buffer, p.wild = p.segments[:0], p.buffer[:0], false
	start := 0
	for len(text) != 0 {
		escaped := len(escape) == 1 && text[0] == escape[0]
		if escaped {
			text = text[1:]
			if len(text) == 0 {
				return errTrailingEscape
			}
		}
		r, size := utf8.DecodeRune(text)
		text = text[size:]
		switch {
		case r == '%' && !escaped && len(p.segments) == maxSegments:
			return errManySegments
		case r == '%' && !escaped:
			p.segments, start = append(p.segments, p.buffer[start:]), len(p.buffer)
		case r == '_' && !escaped:
			p.buffer, p.wild = append(p.buffer, anyRune), true
		case lower:
			p.buffer = utf8.AppendRune(p.buffer, unicode.ToLower(r))
		default:
			p.buffer = utf8.AppendRune(p.buffer, r)
		}
	}
	p.segments = append(p.segments, p.buffer[start:])
	return nil
}

func (p *pattern) chooseNeedle() {
	for i := 1; i < len(p.segments)-1; i++ {
		for piece := range bytes.SplitSeq(p.segments[i], []byte{anyRune}) {
			if len(piece) > len(p.needle) {
				p.needle = piece
			}
		}
	}
}

// matches takes each inner segment where it first fits. That leaves the most text
// for the rest, so nothing is ever tried again.
func (p *pattern) matches(text []byte) bool {
	text, ok := cutPrefix(text, p.segments[0])
	last := len(p.segments) - 1
	if !ok || last == 0 {
		return ok && len(text) == 0
	}
	text, ok = cutSuffix(text, p.segments[last])
	for i := 1; ok && i < last; i++ {
		if p.wild {
			text, ok = p.cutThrough(text, p.segments[i])
		} else {
			_, text, ok = bytes.Cut(text, p.segments[i])
		}
	}
	return ok
}

func cutPrefix(text, segment []byte) ([]byte, bool) {
	at := 0
	for _, c := range segment {
		switch {
		case at == len(text):
			return nil, false
		case c == anyRune:
			at = skipRunes(text, at, 1)
		case c == text[at]:
			at++
		default:
			return nil, false
		}
	}
	return text[at:], true
}

func cutSuffix(text, segment []byte) ([]byte, bool) {
	end := len(text)
	for i := len(segment) - 1; i >= 0; i-- {
		if end == 0 || segment[i] != anyRune && segment[i] != text[end-1] {
			return nil, false
		}
		for end--; segment[i] == anyRune && end > 0 && !utf8.RuneStart(text[end]); {
			end--
		}
	}
	return text[:end], true
}

// cutThrough returns what follows the first match of segment in text.
func (p *pattern) cutThrough(text, segment []byte) ([]byte, bool) {
	head, _, _ := bytes.Cut(segment, []byte{anyRune})
	for len(text) >= len(segment) {
		at := bytes.Index(text, head)
		if at < 0 {
			break
		}
		p.budget.spend(len(segment))
		if rest, ok := cutPrefix(text[at:], segment); ok {
			return rest, true
		}
		text = text[skipRunes(text, at, 1):]
	}
	return nil, false
}

// sweepDensity is the share of rows, as one in so many, below which it is cheaper
// to test the rows of a mask than to search the text of all.
const sweepDensity = 8

// keep clears from mask the rows of v that do not match.
func (p *pattern) keep(mask vector.Bitmap, v *vector.Vector) {
	if len(p.needle) != 0 && len(v.Spans) != 0 && mask.Count()*sweepDensity >= len(v.Spans) && contiguous(v.Spans) {
		p.sweep(mask, v)
		if p.isNeedleAlone() {
			return
		}
	}
	if p.isPrefixAlone() {
		retain(mask, func(row int) bool { return bytes.HasPrefix(v.Text(row), p.segments[0]) })
		return
	}
	retain(mask, func(row int) bool { return p.matches(v.Text(row)) })
}

func (p *pattern) isNeedleAlone() bool {
	return !p.wild && len(p.segments) == 3 && len(p.segments[0]) == 0 && len(p.segments[2]) == 0
}

func (p *pattern) isPrefixAlone() bool {
	return !p.wild && len(p.segments) == 2 && len(p.segments[1]) == 0
}

func contiguous(spans []vector.Span) bool {
	next, gaps := spans[0].Offset(), 0
	for _, s := range spans {
		gaps |= s.Offset() ^ next
		next = s.Offset() + s.Len()
	}
	return gaps == 0
}

// sweep clears from mask the rows that lack the needle.
func (p *pattern) sweep(mask vector.Bitmap, v *vector.Vector) {
	spans := v.Spans
	last := spans[len(spans)-1]
	data := v.Data[:last.Offset()+last.Len()]
	p.hits = p.hits.Empty(len(spans))
	for row := 0; row < len(spans); row++ {
		from := spans[row].Offset()
		at := kernel.Index(data[from:], p.needle)
		if at < 0 {
			break
		}
		for row+1 < len(spans) && spans[row+1].Offset() <= from+at {
			row++
		}
		if from+at+len(p.needle) <= spans[row].Offset()+spans[row].Len() {
			p.hits.Set(row)
		}
	}
	mask.And(p.hits)
}
