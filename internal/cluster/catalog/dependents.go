package catalog

import (
	"fmt"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
)

// This file has all that refers to a table's columns from within its record.

// columnChange is a set of things that can happen to a column.
type columnChange int

const (
	renamed   columnChange = 1 << iota
	widened                // its type changes, and its stored values stay
	rewritten              // its values are computed anew
	dropped
)

func changeOf(from, to types.Column) (change columnChange) {
	if from.Name != to.Name {
		change |= renamed
	}
	if from.Type != to.Type {
		change |= widened
	}
	return change
}

// dependent is something that uses some columns.
type dependent struct {
	name, remedy string
	columns      []int
	blocks       columnChange // it follows the others
}

func (d *StorageOptions) dependents() []dependent {
	list := []dependent{{name: "the table's layout", remedy: "change the layout first", columns: keyColumns(d.Layout), blocks: dropped}}
	for _, p := range d.Projections {
		blocks := dropped | rewritten
		if p.isSummary() { // whose expressions and states have the column's type
			blocks |= widened
		}
		list = append(list, dependent{name: p.String(), remedy: "drop it first", columns: p.Columns, blocks: blocks})
	}
	return append(list, d.agingDependents()...)
}

func keyColumns(l types.Layout) (positions []int) {
	for _, key := range l.Keys {
		positions = append(positions, key.Column)
	}
	return positions
}

func (d *StorageOptions) checkDependents(column string, position int, change columnChange) error {
	verb := "given another type"
	if change&dropped != 0 {
		verb = "dropped"
	} else if change == renamed {
		verb = "renamed"
	}
	for _, user := range d.dependents() {
		if user.blocks&change != 0 && slices.Contains(user.columns, position) {
			return fmt.Errorf("column %q %w %s, since %s uses it; %s", column, ErrInUse, verb, user.name, user.remedy)
		}
	}
	return nil
}

// CheckRewritable fails if something keeps the values of a column from being computed anew.
func (t *Table) CheckRewritable(position int) error {
	if position == len(t.Columns) {
		return nil
	}
	return t.checkDependents(t.Columns[position].Name, position, rewritten)
}

// renumber moves each reference to a column. It changes no slice that a Table may share.
func (d *StorageOptions) renumber(moved func(int) int) {
	d.Aging = d.renumbered(moved)
	d.Layout.Keys = slices.Clone(d.Layout.Keys)
	for i, key := range d.Layout.Keys {
		d.Layout.Keys[i].Column = moved(key.Column)
	}
	d.Projections = slices.Clone(d.Projections)
	for i := range d.Projections {
		p := &d.Projections[i] // whose layout refers to its own columns
		p.Columns = slices.Clone(p.Columns)
		for j, position := range p.Columns {
			p.Columns[j] = moved(position)
		}
	}
}
