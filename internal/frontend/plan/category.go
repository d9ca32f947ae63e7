package plan

import (
	"fmt"
	"math"

	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
)

// maxMembers bounds a category, whose members travel to the nodes with each query that uses it.
const maxMembers = 100_000

func (p *planner) createCategory(s *sql.CreateCategory) (*CreateCategory, error) {
	for _, level := range s.Levels {
		if level.Bloom || level.Ngram || level.Codec.Name != "" {
			return nil, errorAt(level.At, "a level of a category takes no CODEC, BLOOM or NGRAM")
		}
		if level.Type == interval {
			return nil, errorAt(level.At, "a level of a category cannot be an INTERVAL; use a number, such as the seconds that epoch gives")
		}
	}
	columns, err := defineColumns(s.Levels)
	if err == nil {
		err = withPos(s.Name.At, types.ValidateColumns(columns))
	}
	if err != nil {
		return nil, err
	}
	create := &CreateCategory{Replicas: s.Replicas, Name: s.Name.Name, Columns: columns, IfNotExists: s.IfNotExists}
	t := wholeTarget(p.session.columnsInZone(columns))
	if as := s.As; as.Values == nil || as.OrderBy != nil || as.Limit != nil || as.Offset != nil {
		create.As, err = t.query(p, as)
		return create, err
	}
	rows, err := t.values(p, s.As.Values)
	create.As = &Query{Source: &Values{Rows: rows}, Columns: columns, Rows: float64(len(s.As.Values))}
	return create, err
}

// CheckCategory refuses rows that are no hierarchy. The last column is the lowest level.
func CheckCategory(columns []types.Column, rows *vector.Batch) error {
	if rows.Rows > maxMembers {
		return fmt.Errorf("a category has at most %d members", maxMembers)
	}
	lowest := len(columns) - 1
	for level := lowest; level >= 0; level-- {
		name, v := columns[level].Name, rows.Columns[level]
		first := map[types.Value]int{}
		for row := range rows.Rows {
			earlier, repeated := first[memberAt(v, row)]
			switch {
			case v.IsNull(row) && level == lowest:
				return fmt.Errorf("a member of the lowest level, %q, is NULL", name)
			case !repeated || v.IsNull(row):
				first[memberAt(v, row)] = row
			case level > 0 && memberAt(rows.Columns[level-1], row) != memberAt(rows.Columns[level-1], earlier):
				parents := rows.Columns[level-1]
				return fmt.Errorf("member %s of level %q has two parents, %s and %s", showMember(v, row), name, showMember(parents, earlier), showMember(parents, row))
			case level == lowest:
				return fmt.Errorf("member %s of level %q is listed twice", showMember(v, row), name)
			}
		}
	}
	return nil
}

// memberAt returns a value that is == to those that SQL takes as equal.
func memberAt(v *vector.Vector, row int) types.Value {
	switch value := v.Value(row); {
	case v.IsNull(row):
		return types.Value{Null: true}
	case math.IsNaN(value.Float):
		return types.Value{Text: "NaN"}
	default:
		return value
	}
}

func showMember(v *vector.Vector, row int) string {
	if v.IsNull(row) {
		return "NULL"
	}
	return literal.Quote(literal.Format(nil, v, row))
}

// category maps x, a lowest-level member or a value to round down to one, to a level.
func (p *planner) category(e *sql.Category, x *expr.Expr) (*expr.Expr, error) {
	c, err := p.readable(e.Name.Name)
	if err != nil {
		return nil, &posError{at: e.Name.At, cause: err}
	}
	if c.Kind != types.Category {
		return nil, errorAt(e.Name.At, "%q is a %s, not a category", e.Name.Name, c.Kind)
	}
	levels := namesOf(c.Columns)
	level := types.FindColumn(c.Columns, e.Level.Name)
	if level < 0 {
		return nil, errorAt(e.Level.At, "category %q has no level %q%s", e.Name.Name, e.Level.Name, suggest(e.Level.Name, levels))
	}
	key := types.FoldName(e.Name.Name)
	if p.members[key] == nil {
		if p.members[key], err = p.catalog.Members(e.Name.Name); err != nil {
			return nil, &posError{at: e.Name.At, cause: err}
		}
	}
	members := p.members[key]
	if !p.spend(members.Rows) {
		return nil, p.err
	}
	keys, values := *members.Columns[len(levels)-1], *members.Columns[level]
	keys.Type, values.Type = c.Columns[len(levels)-1].Type, c.Columns[level].Type // in the session's zone
	return expr.Lookup(x, &keys, &values, e.RoundDown)
}
