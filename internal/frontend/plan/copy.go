package plan

import (
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/source"
	"github.com/scand-db/scand/internal/frontend/sql"
)

// Copy writes the rows of Query to a file, or else adds those of a file to Table.
type Copy struct {
	Query *Query
	Table string
	// Columns are those of Table that the file fills, in its order, and Positions their places in Table.
	Columns   []types.Column
	Positions []int
	Path      string
	Options   *source.Options
}

func (*Copy) statement() {}

func (p *planner) copy(s *sql.Copy) (*Copy, error) {
	c := &Copy{Table: s.Table.Name, Options: p.session.newOptions()}
	args, err := p.constantArguments("COPY", append([]sql.Expr{s.Path}, s.Options...), c.Options)
	if err != nil {
		return nil, err
	}
	if args[0].IsNull() || args[0].Type.Kind != types.Text || args[0].Value.Text == "" {
		return nil, errorAt(s.Path.Pos(), "COPY needs the path of a file, in single quotes")
	}
	c.Path = args[0].Value.Text
	if s.Query != nil {
		c.Query, err = p.query(s.Query)
		return c, err
	}
	table, err := p.catalog.Relation(s.Table.Name)
	if err != nil {
		return nil, withPos(s.Table.At, err)
	}
	if table.Kind != types.Table {
		return nil, errorAt(s.Table.At, "%q is a %s, which takes no rows", s.Table.Name, table.Kind)
	}
	for _, name := range s.Columns {
		at := types.FindColumn(table.Columns, name.Name)
		switch {
		case at < 0:
			return nil, errorAt(name.At, "table %q has no column %q%s", s.Table.Name, name.Name, suggest(name.Name, namesOf(table.Columns)))
		case slices.Contains(c.Positions, at):
			return nil, errorAt(name.At, "column %q is named twice", name.Name)
		}
		c.Positions = append(c.Positions, at)
	}
	for at := 0; s.Columns == nil && at < len(table.Columns); at++ {
		c.Positions = append(c.Positions, at)
	}
	c.Columns = mapped(c.Positions, func(at int) types.Column { return table.Columns[at] })
	return c, nil
}
