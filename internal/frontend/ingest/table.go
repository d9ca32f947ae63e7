package ingest

import (
	"errors"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
)

// The targets of a field that has no column.
const (
	ignored     = -1
	mustBeEmpty = -2 // as after a delimiter that ends each line
)

// table is the columns that the files of a load fill.
type table struct {
	columns   []types.Column
	positions map[string]int // by nameKey
	// open is set while columns are inferred: a new name is then a new column, of no type yet.
	open bool
	// nameless marks, while open, the columns that are dropped if they have no value.
	nameless map[int]bool
}

func newTable(columns []types.Column) *table {
	return &table{columns: columns, positions: positionsOf(columns), open: columns == nil, nameless: map[int]bool{}}
}

func (t *table) has(name string) bool {
	_, ok := t.positions[nameKey(name)]
	return ok
}

// position finds a column, or adds it if t is open.
func (t *table) position(name string) (int, error) {
	i, ok := t.positions[nameKey(name)]
	switch {
	case ok:
		return i, nil
	case !t.open:
		return ignored, unknownColumn(name)
	case len(t.columns) == types.MaxColumns:
		return ignored, errTooWide
	}
	t.positions[nameKey(name)], t.columns = len(t.columns), append(t.columns, types.Column{Name: name})
	return len(t.columns) - 1, types.ValidateName(name)
}

// bind returns the target of each field of a header. A file that has no column in
// common with the table is more likely a mistake than an addition, and is refused.
func (t *table) bind(header []string, o *Options) ([]int, error) {
	names, targets := usableNames(header), make([]int, len(header))
	if len(t.columns) > 0 && !slices.ContainsFunc(names, t.has) {
		return nil, unknownColumn(names[0])
	}
	for i, name := range names {
		var err error
		isNew, nameless := !t.has(name), nameKey(header[i]) == ""
		targets[i], err = t.position(name)
		switch _, unknown := errors.AsType[unknownColumn](err); {
		case unknown && o.IgnoreExtra:
		case unknown && nameless:
			targets[i] = mustBeEmpty
		case err != nil:
			return nil, withHint(err)
		case isNew:
			t.nameless[targets[i]] = nameless
		}
	}
	return targets, nil
}

// bindByPosition returns the targets of a file that has no names and so many fields.
func (t *table) bindByPosition(width int) []int {
	if len(t.columns) == 0 {
		for _, name := range usableNames(make([]string, width)) {
			_, _ = t.position(name)
		}
	}
	targets := make([]int, len(t.columns))
	for i := range targets {
		targets[i] = i
	}
	return targets
}

// refusesWords reports whether a row, below the given header, has a word in a column that takes none.
func (t *table) refusesWords(header, row []string) bool {
	for i := range min(len(header), len(row)) {
		if column, ok := t.positions[nameKey(header[i])]; ok && kindOf(row[i]) == wordCell {
			if typ := t.columns[column].Type; typ.IsNumeric() || typ.HasDate() {
				return true
			}
		}
	}
	return false
}
