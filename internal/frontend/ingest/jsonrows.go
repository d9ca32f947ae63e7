package ingest

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/scand-db/scand/internal/data/nested"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

var errTwoValues = errors.New("the record has two values for it")

// JSONRows reads JSON records as rows of a table. It is for one goroutine.
type JSONRows struct {
	// IgnoreExtra drops the keys that name no column, which are otherwise an error.
	IgnoreExtra bool
	// Extra, unless nil, takes those keys instead, each with its value as JSON, and may refuse
	// the record. Both are valid only during the call. No record is then a document.
	Extra func(key, value []byte) error
	// Documents is what becomes of a record if the table's only column is JSON.
	Documents Documents

	columns    []types.Column
	positions  map[string]int // by nameKey
	names      keyNames
	recent     []keyTarget // by position in the last record, whose order the next is likely to have
	scanner    jsonScanner
	converters []converter    // by column, for the strings of a file; nil reads them as a cast does
	readers    []*valueReader // by column, once it has had a value
	notNull    []int
	defaults   Defaults
	sql        *sqlRules
	exact      map[string]int // by key; takes the place of positions in SQL
}

// Documents says which records are values of a table's only column, which is JSON, and not rows.
type Documents uint8

// The choices.
const (
	// SomeDocuments are the objects, but for one whose only key is the name of the column.
	SomeDocuments Documents = iota
	AllDocuments
	noDocuments
)

func holdsDocuments(columns []types.Column) bool {
	return len(columns) == 1 && columns[0].Type.Kind == types.JSON
}

// isDocument reports whether a record is a value of the only column.
func (r *JSONRows) isDocument(record []byte) bool {
	if !holdsDocuments(r.columns) || r.Documents != SomeDocuments {
		return holdsDocuments(r.columns) && r.Documents == AllDocuments
	}
	return bytes.HasPrefix(record[skipSpace(record, 0):], []byte("{")) && !r.namesOnlyColumn(record)
}

func (r *JSONRows) namesOnlyColumn(record []byte) bool {
	members, keyed, err := r.scanner.scan(record)
	return err == nil && keyed && len(members) == 1 && r.target(0, members[0].key) == 0
}

type keyTarget struct {
	key    string
	target int
}

// NewJSONRows returns a reader of rows that have the given columns.
func NewJSONRows(columns []types.Column) *JSONRows {
	return &JSONRows{
		columns: columns, positions: positionsOf(columns), names: keyNamesOf(columns), readers: make([]*valueReader, len(columns)),
		notNull: notNullColumns(columns), defaults: NewDefaults(columns, ""),
	}
}

// Append adds a row to dst, a flat batch of the columns' types. The record is an
// object, whose keys name columns in any order and case and whose missing columns
// get their defaults, or an array with a value for each column. A number may be in a string,
// and an object or array goes into a text column as JSON. After an error, which
// names any column at fault, dst is as it was.
func (r *JSONRows) Append(dst *vector.Batch, record []byte) error {
	err := r.appendValues(dst, record)
	if err == nil {
		err = r.defaults.fill(dst, dst.Rows+1)
	}
	for _, i := range r.notNull {
		if err == nil && lacksValue(dst.Columns[i], dst.Rows, dst.Rows+1) {
			err = &columnError{r.columns[i].Name, errNull}
		}
	}
	if err != nil {
		dropPartialRow(dst)
		return err
	}
	dst.Rows++
	padWithNulls(dst)
	return nil
}

func (r *JSONRows) appendValues(dst *vector.Batch, record []byte) error {
	if r.sql == nil && r.Extra == nil && r.isDocument(record) {
		if err := checkUTF8(record); err != nil {
			return err
		}
		return r.appendMember(dst, 0, member{text: bytes.TrimSpace(record), kind: jsonNested})
	}
	members, keyed, err := r.scan(record)
	if err != nil {
		return err
	}
	for i, m := range members {
		target := i
		if keyed {
			target = r.target(i, m.key)
		}
		if err := r.appendMember(dst, target, m); err != nil {
			return err
		}
	}
	return nil
}

// scan is jsonScanner.scan, but refuses an array without one value for each column.
func (r *JSONRows) scan(record []byte) (members []member, keyed bool, err error) {
	members, keyed, err = r.scanner.scan(record)
	if err == nil && !keyed && len(members) != len(r.columns) {
		err = fmt.Errorf("expected an array of %d values, found %d", len(r.columns), len(members))
	}
	return members, keyed, err
}

// target returns the column that the key at position i names, or -1.
func (r *JSONRows) target(i int, key []byte) int {
	if i < len(r.recent) && r.recent[i].key == string(key) {
		return r.recent[i].target
	}
	target := r.columnOf(key)
	if i == len(r.recent) {
		r.recent = append(r.recent, keyTarget{})
	}
	r.recent[i] = keyTarget{string(key), target}
	return target
}

// columnOf is target without the help of the last record.
func (r *JSONRows) columnOf(key []byte) int {
	column, ok := r.positions[nameKey(r.names.column(key))]
	if r.sql != nil {
		column, ok = r.exact[string(key)]
	}
	if !ok {
		return -1
	}
	return column
}

func (r *JSONRows) appendMember(dst *vector.Batch, target int, m member) (err error) {
	if target < 0 {
		if r.Extra != nil {
			return r.Extra(m.key, m.asJSON())
		}
		if r.IgnoreExtra {
			return nil
		}
		return unknownColumn(m.key)
	}
	err = errTwoValues
	if v := dst.Columns[target]; v.Len() == dst.Rows {
		err = r.reader(target).append(v, m)
	}
	if err != nil {
		return &columnError{r.columns[target].Name, err}
	}
	return nil
}

func (r *JSONRows) reader(column int) *valueReader {
	if r.readers[column] == nil {
		var strings *converter
		if r.converters != nil {
			strings = &r.converters[column]
		}
		ignoreExtra := r.IgnoreExtra
		if r.sql != nil {
			ignoreExtra = r.sql.ignoreExtraFields
		}
		r.readers[column] = newValueReader(nested.For(r.columns[column].Type), strings, ignoreExtra)
	}
	return r.readers[column]
}

// keyName is the name of the column that a key stands for.
func keyName(key []byte) string { return cmp.Or(strings.TrimSpace(string(key)), "column0") }

// nameKey is the form in which a file's names are compared with a table's.
func nameKey(name string) string { return types.FoldName(strings.TrimSpace(name)) }

func positionsOf(columns []types.Column) map[string]int {
	positions := make(map[string]int, len(columns))
	for i, c := range columns {
		positions[nameKey(c.Name)] = i
	}
	return positions
}

// padWithNulls fills the columns that have fewer values than b has rows.
func padWithNulls(b *vector.Batch) {
	for _, v := range b.Columns {
		for range b.Rows - v.Len() {
			v.AppendNull()
		}
	}
}

// dropPartialRow takes back the values that were appended beyond b's rows.
func dropPartialRow(b *vector.Batch) {
	for _, v := range b.Columns {
		if len(v.Spans) > b.Rows {
			v.Data = v.Data[:v.Spans[b.Rows].Offset()]
		}
		v.Ints, v.High, v.Floats = upTo(v.Ints, b.Rows), upTo(v.High, b.Rows), upTo(v.Floats, b.Rows)
		v.Spans, v.Nulls = upTo(v.Spans, b.Rows), upTo(v.Nulls, b.Rows)
	}
}

func upTo[T any](s []T, n int) []T { return s[:min(n, len(s))] }
