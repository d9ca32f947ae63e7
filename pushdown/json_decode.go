package pushdown

import (
	"strconv"

	"github.com/scand-db/scand/internal/data/jsontext"
	"github.com/scand-db/scand/internal/data/shred"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/sys/errkind"
	"github.com/scand-db/scand/layout"
)

// This file computes JSON inputs by their recipes.

// part is a reader of one part after another.
type part struct {
	column
	values vector.Vector
}

// jsonScratch is a worker's state for one input.
type jsonScratch struct {
	joiner shred.Joiner
	held   int // bytes of the worker's decoding

	numerals *vector.Dictionary // of the integers from first on
	first    int64
}

func (w *worker) part(position int) *part {
	position -= len(w.columns)
	for len(w.parts) <= position {
		w.parts = append(w.parts, &part{})
	}
	return w.parts[position]
}

func (w *worker) decodeJSON(set *blockSet, input int, sel vector.Selection) error {
	r, in, dst := set.recipes[input], w.scan.json[input], w.batch.Columns[input]
	for _, position := range r.parts {
		block, err := w.open(set, position)
		if err != nil {
			return err
		}
		if err := block.Decode(&w.part(position).values, sel); err != nil {
			return w.unreadable(err)
		}
	}
	values := &w.part(r.parts[0]).values
	switch {
	case r.column == nil:
		return w.joinParts(r, input, sel.Count)
	case in.form == asTyped:
		dst.Resize(w.scan.inputs[input], sel.Count)
		dst.Nulls = append(dst.Nulls, values.Nulls...)
		for i, n := range values.Ints {
			dst.Floats[i] = float64(n)
		}
		return nil
	case r.column.Kind == shred.Mixed:
		rest := in.path[len(r.column.Path):]
		return w.fillValues(input, sel.Count, func(row int) ([]byte, error) {
			if values.IsNull(row) {
				return nil, nil
			}
			return rest.Find(values.Text(row)), nil
		})
	case len(r.column.Path) < len(in.path):
		return w.fillValues(input, sel.Count, func(int) ([]byte, error) { return nil, nil }) // a scalar has nothing inside
	case r.column.Kind == shred.Integers && w.codeIntegers(input, values, set.Blocks[r.parts[0]]):
		return nil
	}
	spell := r.column.AppendJSON
	if in.form == asText {
		spell = r.column.AppendText
	}
	return w.fillText(input, sel.Count, func(text []byte, row int) ([]byte, error) {
		return spell(text, values, row), nil
	}, values)
}

// codeIntegers gives the text of integers of a small range as codes, which group and compare faster.
func (w *worker) codeIntegers(input int, values *vector.Vector, b *layout.Block) bool {
	s, dst := &w.json[input], w.batch.Columns[input]
	first, span := b.Min.Int.Lo, uint64(b.Max.Int.Lo-b.Min.Int.Lo)
	if span >= vector.Size {
		return false
	}
	if s.numerals == nil || s.first != first || s.numerals.Values.Len() <= int(span) {
		s.numerals, s.first = &vector.Dictionary{Values: vector.Vector{Type: w.scan.inputs[input]}}, first
		s.numerals.Renew()
		var digits []byte
		for i := range int64(span) + 1 {
			digits = strconv.AppendInt(digits[:0], first+i, 10)
			s.numerals.Values.AppendText(digits)
		}
	}
	dst.ResizeCoded(s.numerals, values.Len())
	dst.Nulls = append(dst.Nulls, values.Nulls...)
	for i, n := range values.Ints {
		dst.Ints[i] = int64(min(uint64(n-first), span))
	}
	return true
}

func (w *worker) joinParts(r *recipe, input, rows int) error {
	in, j := w.scan.json[input], &w.json[input].joiner
	j.Path, j.Skeleton, j.Rest = in.path, &w.part(r.parts[0]).values, &w.part(r.parts[1]).values
	j.Columns = vector.Zeroed(j.Columns, len(r.from.Paths))
	for i, number := range r.numbers {
		j.Columns[number] = shred.Filling{Column: &r.from.Paths[number].Column, Values: &w.part(r.parts[2+i]).values}
	}
	if in.form != wholeDocument {
		return w.fillValues(input, rows, j.Find)
	}
	return w.fillText(input, rows, j.AppendDocument, j.Skeleton)
}

// fillValues gives an input what its operator makes of the value that find returns for each row.
func (w *worker) fillValues(input, rows int, find func(row int) ([]byte, error)) error {
	dst, absent, spell := w.batch.Columns[input], jsontext.Missing, jsontext.AppendCompact
	if w.scan.json[input].form == asText {
		absent, spell = jsontext.Null, jsontext.AppendText
	}
	return w.fillText(input, rows, func(text []byte, row int) ([]byte, error) {
		value, err := find(row)
		if jsontext.KindOf(value) <= absent {
			dst.SetNull(row)
			return text, err
		}
		return spell(text, value), err
	}, nil)
}

// fillText has add append each row of an input, but for those that are NULL in nulls, if that is given.
func (w *worker) fillText(input, rows int, add func(text []byte, row int) ([]byte, error), nulls *vector.Vector) (err error) {
	s, dst := &w.json[input], w.batch.Columns[input]
	dst.Resize(w.scan.inputs[input], rows)
	if nulls != nil {
		dst.Nulls = append(dst.Nulls, nulls.Nulls...)
	}
	for row := range rows {
		start := len(dst.Data)
		if !dst.IsNull(row) {
			if dst.Data, err = add(dst.Data, row); err != nil {
				return w.unreadable(err)
			}
		}
		if len(dst.Data)-start > types.MaxText {
			return errkind.Query.Errorf("the value at a JSON path is longer than %d bytes", types.MaxText)
		}
		dst.Spans[row] = vector.MakeSpan(start, len(dst.Data)-start)
		if size := cap(dst.Data); size > s.held {
			if err := w.holdText(int64(size - s.held)); err != nil {
				return err
			}
			s.held = size
		}
	}
	return nil
}
