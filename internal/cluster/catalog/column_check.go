package catalog

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
)

// This file checks that what a statement began with still fits the columns of its table.

// Errors of columns that callers tell apart.
var (
	// ErrColumnsChanged means that a statement began with columns that have been altered since.
	ErrColumnsChanged = errors.New("has had its columns altered meanwhile; retry the statement")
	// ErrInUse means that something depends on what a statement would change. A participle follows it.
	ErrInUse = errors.New("cannot be")
	// ErrHasNull means that a column cannot become NOT NULL.
	ErrHasNull = errors.New("cannot be NOT NULL, since some rows have no value for it")
)

// Attributes is what a relation has besides its columns, its rows and their storage.
type Attributes struct {
	Comment string `msgpack:"comment,omitempty"`
	// Zone is the one that the text of a materialized view is read in, or empty for UTC.
	Zone string `msgpack:"zone,omitempty"`
	// NextColumnID is zero until a column is dropped. No column has ever had it, or a higher one.
	NextColumnID int `msgpack:"next_column,omitempty"`
	// Aliases is how many of a view's first columns have names of its own, or nil if that has yet to be noted.
	Aliases *int `msgpack:"aliases,omitempty"`
}

// needsTypesFormat reports whether earlier releases lack something that a column has.
func needsTypesFormat(c types.Column) bool {
	return c.NotNull || c.Type.Kind > types.Interval || c != c.Detached()
}

// KeepsColumnsOf fails unless each column of an earlier version of t is in its place, with its type.
func (t *Table) KeepsColumnsOf(earlier *Table) error {
	if !keepsColumns(t.Columns, earlier.Columns, func(was, is types.Column) bool { return was.Type == is.Type }) {
		return tableError(t.Name, ErrColumnsChanged)
	}
	return nil
}

// HasColumnsOf reports whether nothing about the columns has changed since an earlier version of t.
func (t *Table) HasColumnsOf(earlier *Table) bool {
	return slices.EqualFunc(t.Columns, earlier.Columns, sameColumn)
}

func keepsColumns(now, earlier []types.Column, fits func(was, is types.Column) bool) bool {
	for i, was := range earlier {
		if i >= len(now) || types.ColumnID(now, i) != types.ColumnID(earlier, i) || !fits(was, now[i]) {
			return false
		}
	}
	return true
}

// checkPositions fails unless the positions of a table's columns mean the same in r.
func (r *record) checkPositions(t *Table) error {
	if !r.Kind.IsView() && !keepsColumns(r.Columns, t.Columns, func(was, is types.Column) bool { return was.Type.ReadsAs(is.Type) }) {
		return tableError(r.Name, ErrColumnsChanged)
	}
	return nil
}

// checkColumns fails unless extents with the columns that the transaction began with are right for r.
func (txn *Txn) checkColumns(r *record, e VersionEdit) error {
	earlier := txn.table.Columns
	// After a rename, another follower may have rejected the messages that had the old name.
	needsNames := e.Key.Source != ""
	fits := func(was, is types.Column) bool {
		return was.Type.ReadsAs(is.Type) && (was.NotNull || !is.NotNull) && (was.Name == is.Name || !needsNames)
	}
	needsValue := func(added types.Column) bool { return added.Absent == nil && (added.NotNull || added.Default != "") }
	switch {
	case e.Kind == Move:
		return nil
	case keepsColumns(r.Columns, earlier, fits) && !slices.ContainsFunc(r.Columns[len(earlier):], needsValue):
		return nil
	case e.Kind == Write:
		return tableError(r.Name, ErrColumnsChanged)
	default:
		return tableError(r.Name, ErrConflict)
	}
}

// sameColumn leaves Absent out, which may be NaN, and changes only with the ID or the type.
func sameColumn(a, b types.Column) bool {
	a.Absent, b.Absent = nil, nil
	return a == b
}

// checkNoneBut fails with ErrConflict if the table itself has an extent that is not listed.
func (c *Catalog) checkNoneBut(ctx context.Context, r *record, extents []Extent) error {
	now, err := c.outline(ctx, r)
	if err != nil {
		return err
	}
	listed := make(map[string]bool, len(extents))
	for _, e := range extents {
		listed[e.ID] = true
	}
	w := walker{pageReader: c.reader(), visit: func([]Extent) error { return tableError(r.Name, ErrConflict) }}
	w.Extents = func(e *Extent) bool { return !listed[e.ID] }
	return w.table(ctx, now)
}

// Redefinition is a column whose values a commit computes anew, for all the table's rows.
type Redefinition struct {
	// Position is that of the column, or the number of columns if it is a new one.
	Position int
	// Columns are all those of the table after the commit.
	Columns []types.Column
	// KeepsValues says that the values are only stored anew, which nothing depends on.
	KeepsValues bool
}

// redefine takes a record that has had the extents of an edit replaced.
func (txn *Txn) redefine(ctx context.Context, r *record, d *Redefinition, added []Extent) error {
	if d == nil {
		return nil
	}
	if !slices.EqualFunc(r.Columns, txn.table.Columns, sameColumn) || r.NextColumnID != txn.table.NextColumnID {
		return tableError(r.Name, ErrColumnsChanged)
	}
	if err := r.checkDependents(d.Columns[d.Position].Name, d.Position, rewritten); err != nil && !d.KeepsValues {
		return err
	}
	if err := txn.catalog.checkNoneBut(ctx, r, added); err != nil {
		return err
	}
	return r.setColumns(slices.Clone(d.Columns))
}

// maxColumnText bounds the defaults and comments of a table together, so that its record fits one NATS message.
const maxColumnText = 256 << 10

// setColumns takes a slice that no Table has.
func (r *record) setColumns(columns []types.Column) error {
	r.Columns = columns
	return cmp.Or(types.ValidateColumns(columns), r.checkColumnText())
}

func (r *record) checkColumnText() error {
	size := 0
	for _, c := range r.Columns {
		size += len(c.Default) + len(c.Comment)
		if c.Absent != nil {
			size += len(c.Absent.Text)
		}
	}
	if size > maxColumnText {
		return fmt.Errorf("the defaults and comments of %s %q would take more than %d KiB", r.Kind, r.Name, maxColumnText>>10)
	}
	return nil
}
