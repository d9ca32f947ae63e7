package plan

import (
	"cmp"

	"github.com/scand-db/scand/internal/sql"
	"github.com/scand-db/scand/internal/types"
)

// relation is what FROM provides. Without FROM it has no name and no columns.
type relation struct {
	table     string
	qualifier string // the name that may stand before a column
	columns   []types.Column
	positions map[string]int // by folded name
}

func (c catalog) relation(t *sql.Table) (*relation, error) {
	if t == nil {
		return &relation{}, nil
	}
	columns, err := c(t.Name)
	if err != nil {
		return nil, &mistake{at: t.At, cause: err}
	}
	r := &relation{table: t.Name, qualifier: cmp.Or(t.Alias, t.Name), columns: columns, positions: map[string]int{}}
	for i, column := range columns {
		r.positions[types.FoldName(column.Name)] = i
	}
	return r, nil
}

func (r *relation) position(column string) (int, bool) {
	i, ok := r.positions[types.FoldName(column)]
	return i, ok
}

func (r *relation) checkQualifier(at sql.Pos, qualifier string) error {
	switch {
	case qualifier == "" || types.FoldName(qualifier) == types.FoldName(r.qualifier):
		return nil
	case r.table == "":
		return mistakeAt(at, "there is no table %q here", qualifier)
	}
	return mistakeAt(at, "there is no table %q here; the one in FROM is called %q", qualifier, r.qualifier)
}

func (r *relation) unknownColumn(at sql.Pos, name string) error {
	if r.table == "" {
		return mistakeAt(at, "there is no column %q here; text is written in single quotes", name)
	}
	names := make([]string, len(r.columns))
	for i, c := range r.columns {
		names[i] = c.Name
	}
	return mistakeAt(at, "table %q has no column %q%s", r.table, name, suggest(name, names))
}
