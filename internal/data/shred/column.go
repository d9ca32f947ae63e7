// Package shred takes JSON documents apart into a column for each frequent path, and puts the
// very text together again. It knows nothing of codecs or of files.
//
// The paths lead through objects only, and none is the start of another. The column of a path
// has its value in every row, so it answers for that path, and all below it, alone. Two more
// columns keep the text:
//
//	skeleton  the document with holes: 0xFF and two letters from A to P, which spell the number
//	          of a column in base 16, or 0xFF and _ for the next piece of the rest
//	rest      the values that are in no column, each followed by 0xFF
//
// A null stays in the skeleton. A value that its column would spell differently, such as 1.50,
// is both in that column and in the rest. 0xFF occurs in no UTF-8.
package shred

import (
	"strconv"

	"github.com/scand-db/scand/internal/data/jsontext"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// Limits on the paths that get columns.
const (
	MaxColumns = 256
	MaxKeys    = 16  // in a path
	MaxKey     = 128 // bytes
)

const (
	marker   = 0xFF
	restHole = "\xff_"
)

// Kind says what a column holds. The numbers are stored.
type Kind uint8

// The kinds.
const (
	Mixed      Kind = iota // any values, in their compact spelling
	Strings                // without quotes and escapes
	Integers               // of 64 bits
	Reals                  // finite, and spelled with a point or an exponent
	Numbers                // integers that a double holds, and reals that are not whole
	Booleans               //
	Timestamps             // strings in one TimeStyle
	Kinds                  // how many there are
)

var storedTypes = [Kinds]types.Kind{
	Mixed: types.JSON, Strings: types.Text, Integers: types.BigInt, Reals: types.Double,
	Numbers: types.Double, Booleans: types.Boolean, Timestamps: types.Timestamp,
}

// Column describes the values at one path. A row is NULL where the value is missing or null.
type Column struct {
	Path    []string
	Kind    Kind
	Style   TimeStyle
	HasNull bool // some document has a null there
}

// Type returns the type of the column's vectors.
func (c *Column) Type() types.Type { return types.Of(storedTypes[c.Kind]) }

// AppendJSON appends the compact spelling of a row that is not NULL.
func (c *Column) AppendJSON(dst []byte, v *vector.Vector, row int) []byte {
	switch c.Kind {
	case Mixed:
		return append(dst, v.Text(row)...)
	case Strings:
		return jsontext.AppendQuoted(dst, v.Text(row))
	case Timestamps:
		return append(c.Style.Append(append(dst, '"'), v.Ints[row]), '"')
	}
	return c.AppendText(dst, v, row)
}

// AppendText appends what ->> gives for a row that is not NULL.
func (c *Column) AppendText(dst []byte, v *vector.Vector, row int) []byte {
	switch c.Kind {
	case Strings:
		return append(dst, v.Text(row)...)
	case Integers:
		return strconv.AppendInt(dst, v.Ints[row], 10)
	case Booleans:
		return strconv.AppendBool(dst, v.Ints[row] != 0)
	case Timestamps:
		return c.Style.Append(dst, v.Ints[row])
	case Numbers, Reals:
		f := v.Floats[row]
		if c.Kind == Numbers && f == float64(int64(f)) {
			return strconv.AppendInt(dst, int64(f), 10)
		}
		return jsontext.AppendReal(dst, f)
	}
	return jsontext.AppendText(dst, v.Text(row))
}

// Leads reports whether c has all that lies at a path, which then starts with c's.
func (c *Column) Leads(path jsontext.Path) bool {
	if len(path) < len(c.Path) {
		return false
	}
	for i, key := range c.Path {
		if path[i] != (jsontext.Step{Key: key}) {
			return false
		}
	}
	return true
}

// Meets reports whether c may have a part of the value at a path.
func (c *Column) Meets(path jsontext.Path) bool {
	for i, step := range path[:min(len(path), len(c.Path))] {
		if step.Key != c.Path[i] {
			return false
		}
	}
	return true
}
