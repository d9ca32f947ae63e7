package plan

import (
	"errors"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
)

// pipeline is a Query under construction. Computed columns wait in values until a step
// needs them, so that one Project, or the scan itself, computes them all.
type pipeline struct {
	p     *planner
	query Query
	open  *scanNode    // the source, until its outputs are known
	row   []types.Type // what the last step gives, or the table's columns if open
	// values has each column as an expression over positions in row.
	values substitution
}

var errLostColumn = errors.New("this use of a column of an enclosing query is not supported")

// has reports whether the pipeline gives a column.
func (l *pipeline) has(id int) bool { return l.values[id] != nil }

// owns reports whether e reads some columns, all of which the pipeline gives.
func (l *pipeline) owns(e *expr.Expr) bool {
	ids := e.Columns()
	return len(ids) != 0 && all(ids, l.has)
}

// positioned returns e over positions in the row.
func (l *pipeline) positioned(e *expr.Expr) *expr.Expr {
	if !all(e.Columns(), l.has) {
		l.p.fail(errLostColumn)
	}
	return l.p.substitute(e, l.values)
}

// add appends a step that gives a row of the columns ids.
func (l *pipeline) add(step Step, ids []int) {
	l.query.Steps = append(l.query.Steps, step)
	l.reset(ids)
}

func (l *pipeline) reset(ids []int) {
	l.row, l.values = nil, substitution{}
	l.extend(ids)
}

func (l *pipeline) extend(ids []int) {
	for _, id := range ids {
		t := l.p.ref(id).Type
		l.values[id], l.row = expr.NewColumn(len(l.row), t), append(l.row, t)
	}
}

// keep makes the row hold those of ids that the pipeline gives and some more values,
// each once, and returns the positions of the latter.
func (l *pipeline) keep(ids []int, more ...*expr.Expr) []int {
	var list exprList
	values := substitution{}
	for _, id := range ids {
		if l.has(id) {
			values[id] = l.values[id].As(list.add(l.values[id]))
		}
	}
	positions := mapped(more, func(e *expr.Expr) int { return list.add(l.positioned(e)) })
	l.project(list.exprs)
	l.values = values
	return positions
}

// project makes the row hold outputs, which are over its positions.
func (l *pipeline) project(outputs []*expr.Expr) {
	if l.p.err != nil {
		return
	}
	l.p.fail(expr.Validate(outputs, l.row))
	switch {
	case l.p.err != nil:
	case l.open != nil:
		l.query.Source, l.open = l.p.scan(l.open, outputs), nil
	case !picksAll(outputs, len(l.row)) && !l.narrowJoin(outputs):
		l.query.Steps = append(l.query.Steps, Project{Outputs: renumber(outputs, same)})
	}
	l.row = mapped(outputs, func(e *expr.Expr) types.Type { return e.Type })
}

// picksAll reports whether outputs are just the columns of a row of some width.
func picksAll(outputs []*expr.Expr, width int) bool {
	for i, e := range outputs {
		if !isColumn(e) || e.Column != i {
			return false
		}
	}
	return len(outputs) == width
}

// narrowJoin has the last step, if it is a join, give outputs that are distinct bare columns.
func (l *pipeline) narrowJoin(outputs []*expr.Expr) bool {
	last := len(l.query.Steps) - 1
	if last < 0 || !all(outputs, isColumn) || len(columnsOf(outputs...)) != len(outputs) {
		return false
	}
	join, ok := l.query.Steps[last].(Join)
	if ok {
		join.Outputs = mapped(outputs, func(e *expr.Expr) int { return join.Outputs[e.Column] })
		l.query.Steps[last] = join
	}
	return ok
}

// finish returns the query, whose columns have no names.
func (l *pipeline) finish(rows float64) *Query {
	l.query.Columns, l.query.Rows = unnamed(l.row), rows
	return &l.query
}

func unnamed(row []types.Type) []types.Column {
	return mapped(row, func(t types.Type) types.Column { return types.Column{Type: t} })
}

// scan returns the source that filters a table and computes outputs over its positions,
// of which the one after its last column is the row's.
func (p *planner) scan(n *scanNode, outputs []*expr.Expr) *Scan {
	var conjuncts exprList
	for _, conjunct := range n.conjuncts {
		conjuncts.add(conjunct)
	}
	exprs := slices.Clip(outputs)
	filter := p.connect(expr.And, conjuncts.exprs)
	if filter != nil {
		filter = filter.Renumber(func(id int) int { return id - n.first })
		if p.err == nil {
			exprs = append(exprs, filter)
		}
	}
	p.fail(expr.Validate(exprs, append(types.OfColumns(n.columns), bigint)))
	if p.err != nil {
		return &Scan{}
	}
	used := columnsOf(exprs...)
	position := func(column int) int {
		i, _ := slices.BinarySearch(used, column)
		return i
	}
	s := &Scan{Table: n.table, Outputs: renumber(outputs, position)}
	for _, column := range used {
		c := fragment.Column{Position: fragment.RowPosition, Type: bigint}
		if column < len(n.columns) {
			c = fragment.Column{Position: column, Type: n.columns[column].Type}
		}
		s.Columns = append(s.Columns, c)
	}
	if filter != nil {
		s.Filter = filter.Renumber(position)
	}
	return s
}

func renumber(exprs []*expr.Expr, position func(int) int) []*expr.Expr {
	return mapped(exprs, func(e *expr.Expr) *expr.Expr { return e.Renumber(position) })
}

// exprList is a list of distinct expressions.
type exprList struct {
	exprs     []*expr.Expr
	numbers   expr.Numbering
	positions map[int]int // by number
}

func (l *exprList) find(e *expr.Expr) (int, bool) {
	i, ok := l.positions[l.numbers.Of(e)]
	return i, ok
}

// add returns the position of e, which it appends if it is new.
func (l *exprList) add(e *expr.Expr) int {
	if i, ok := l.find(e); ok {
		return i
	}
	return l.push(e)
}

// push appends e even if that repeats it.
func (l *exprList) push(e *expr.Expr) int {
	if l.positions == nil {
		l.positions = map[int]int{}
	}
	if _, ok := l.find(e); !ok {
		l.positions[l.numbers.Of(e)] = len(l.exprs)
	}
	l.exprs = append(l.exprs, e)
	return len(l.exprs) - 1
}
