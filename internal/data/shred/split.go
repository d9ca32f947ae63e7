package shred

import (
	"bytes"
	"math"

	"github.com/scand-db/scand/internal/data/jsontext"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// MaxDocument leaves room for a skeleton or a respelled value to be longer than its document.
const MaxDocument = 2 << 20

// Splitter takes documents apart. It is for one goroutine, and its zero value is ready.
type Splitter struct {
	// Skeleton and Rest have a row for each document that was last split.
	Skeleton, Rest vector.Vector

	docs    *vector.Vector
	columns []Column
	leaves  [][]leaf // by column
	values  vector.Vector
	scratch []byte

	row    int
	doc    []byte
	copied int // how much of doc the skeleton has
}

// leaf locates a value in the documents: 16 bits of row, 24 of offset and 24 of length.
type leaf uint64

func (l leaf) row() int { return int(l >> 48) }

func (s *Splitter) text(l leaf) []byte {
	return s.docs.Text(l.row())[l>>24&types.MaxText:][:l&types.MaxText]
}

// Split takes up to 65,536 documents apart into at most limit columns, and returns their
// number. That is 0 if the documents are better left whole.
func (s *Splitter) Split(docs *vector.Vector, limit int) int {
	for row := range docs.Len() {
		if doc := docs.Text(row); !docs.IsNull(row) && (len(doc) > MaxDocument || bytes.IndexByte(doc, marker) >= 0) {
			return 0
		}
	}
	root, chosen := choose(docs, min(limit, MaxColumns))
	if len(chosen) == 0 {
		return 0
	}
	s.docs, s.columns, s.leaves = docs, make([]Column, len(chosen)), make([][]leaf, len(chosen))
	for i, n := range chosen {
		s.columns[i].Path = n.path
		s.leaves[i] = make([]leaf, 0, docs.Len()*n.count/root.count)
	}
	s.Skeleton.Reset(docs.Type)
	s.Rest.Reset(docs.Type)
	for row := range docs.Len() {
		s.splitRow(root, row)
	}
	return len(chosen)
}

func (s *Splitter) splitRow(root *node, row int) {
	skeleton, rest := len(s.Skeleton.Data), len(s.Rest.Data)
	if !s.docs.IsNull(row) {
		s.row, s.doc, s.copied = row, s.docs.Text(row), 0
		value := jsontext.Trim(s.doc)
		s.Skeleton.Data = vector.Reserve(s.Skeleton.Data, len(s.doc))
		s.split(root, value, cap(s.doc)-cap(value))
		s.Skeleton.Data = append(s.Skeleton.Data, s.doc[s.copied:]...)
	}
	endRow(&s.Skeleton, skeleton, s.docs.IsNull(row))
	endRow(&s.Rest, rest, false)
}

// endRow adds a row of what has been appended to v's data since start.
func endRow(v *vector.Vector, start int, null bool) {
	v.AppendText(nil)
	last := len(v.Spans) - 1
	v.Spans[last] = vector.MakeSpan(start, len(v.Data)-start)
	if null {
		v.SetNull(last)
	}
}

// split takes the value at a path, which is nil if it leads to no column.
func (s *Splitter) split(n *node, value []byte, offset int) {
	switch kind := jsontext.KindOf(value); {
	case kind == jsontext.Null && n != nil && n.column != 0:
		s.columns[n.column-1].HasNull = true
	case kind <= jsontext.Null:
	case n != nil && n.column != 0:
		s.splitLeaf(n.column-1, value, offset)
	case n != nil && kind == jsontext.Object:
		s.splitObject(n, value, offset)
	default:
		s.cutToRest(value, offset)
	}
}

func (s *Splitter) splitObject(n *node, object []byte, offset int) {
	guess := &n.first
	for c := jsontext.Enter(object); c.Next(); {
		child := n.child(&c, *guess)
		switch {
		case child == nil:
		case child.row == s.row+1:
			child = nil // a path leads to the first member with its key
		default:
			child.row = s.row + 1
			*guess, guess = child, &child.next
		}
		s.split(child, c.Value, offset+c.Offset)
	}
}

func (s *Splitter) splitLeaf(column int, value []byte, offset int) {
	s.leaves[column] = append(s.leaves[column], leaf(s.row)<<48|leaf(offset)<<24|leaf(len(value)))
	s.scratch = jsontext.AppendCompact(s.scratch[:0], value)
	if !bytes.Equal(s.scratch, value) {
		s.cutToRest(value, offset)
		return
	}
	s.cut(value, offset)
	s.Skeleton.Data = append(s.Skeleton.Data, marker, 'A'+byte(column>>4), 'A'+byte(column&0xf))
}

func (s *Splitter) cutToRest(value []byte, offset int) {
	s.cut(value, offset)
	s.Skeleton.Data = append(s.Skeleton.Data, restHole...)
	s.Rest.Data = append(append(s.Rest.Data, value...), marker)
}

// cut brings the skeleton up to a value, and leaves that out.
func (s *Splitter) cut(value []byte, offset int) {
	s.Skeleton.Data = append(s.Skeleton.Data, s.doc[s.copied:offset]...)
	s.copied = offset + len(value)
}

// Column returns one of the columns, once. Its values are valid until the next call.
func (s *Splitter) Column(i int) (Column, *vector.Vector) {
	c, leaves := s.columns[i], s.leaves[i]
	s.leaves[i] = nil
	for _, c.Kind = range []Kind{Integers, Booleans, Reals, Numbers} {
		if s.fill(&c, leaves) {
			return c, &s.values
		}
	}
	c.Kind = Timestamps
	for c.Style = range TimeStyle(TimeStyles) {
		if s.fill(&c, leaves) {
			return c, &s.values
		}
	}
	c.Kind, c.Style = Strings, 0
	if !s.fill(&c, leaves) {
		c.Kind = Mixed
		s.fill(&c, leaves)
	}
	return c, &s.values
}

// fill makes the values of a column, unless one of them is not of its kind.
func (s *Splitter) fill(c *Column, leaves []leaf) bool {
	v := &s.values
	v.Reset(c.Type())
	for _, l := range leaves {
		for v.Len() < l.row() {
			v.AppendNull()
		}
		if !c.put(v, s.text(l)) {
			return false
		}
	}
	for v.Len() < s.docs.Len() {
		v.AppendNull()
	}
	return true
}

// exactInteger is the size up to which a double holds every integer.
const exactInteger = 1 << 53

// put appends a value to v, and reports whether it is of the column's kind.
func (c *Column) put(v *vector.Vector, value []byte) bool {
	start, kind := len(v.Data), jsontext.KindOf(value)
	switch c.Kind {
	case Integers:
		n, ok := jsontext.Integer(value)
		v.AppendInt(n)
		return ok
	case Booleans:
		if string(value) == "true" {
			v.AppendInt(1)
			return true
		}
		v.AppendInt(0)
		return string(value) == "false"
	case Reals, Numbers:
		if n, ok := jsontext.Integer(value); ok {
			v.AppendFloat(float64(n))
			return c.Kind == Numbers && n >= -exactInteger && n <= exactInteger
		}
		f, ok := jsontext.Real(value)
		v.AppendFloat(f)
		return ok && (c.Kind == Reals || f != math.Trunc(f))
	case Timestamps:
		micros, ok := c.Style.parse(bytes.Trim(value, `"`))
		v.AppendInt(micros)
		return ok && kind == jsontext.String
	case Strings:
		v.Data = jsontext.AppendUnquoted(v.Data, value)
	default:
		v.Data = jsontext.AppendCompact(v.Data, value)
	}
	endRow(v, start, false)
	return c.Kind == Mixed || kind == jsontext.String
}
