package plan

import (
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/pgcatalog"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
)

// unnestNode repeats each row for each position in the longest of its lists.
type unnestNode struct {
	input    node
	lists    []definition // the id is that of the list's elements
	position int          // the column that counts from 1
	outer    bool         // a row without elements is given once, with NULLs
}

func (*unnestNode) algebra() {}

// guessedElements is the length of a list, of which nothing is known.
const guessedElements = 4

func (p *planner) unnested(input node, lists ...definition) *unnestNode {
	return &unnestNode{input: input, lists: lists, position: p.newColumnOf(bigint)}
}

// elementsOf makes a column for the elements of a list.
func (p *planner) elementsOf(list *expr.Expr) (definition, error) {
	if list.IsNull() && !list.Type.IsNested() {
		list = expr.NewConst(types.ListOf(list.Type), types.Value{Null: true})
	}
	if list.Type.Kind != types.List {
		return definition{}, fmt.Errorf("unnest takes a list, or among the result columns a struct, and not %s", list.Type)
	}
	return definition{p.newColumnOf(list.Type.Element()), list}, nil
}

func (p *planner) emitUnnest(n *unnestNode, need []int) *pipeline {
	lists := valuesOf(n.lists)
	l := p.emit(n.input, union(need, columnsOf(lists...)))
	ids, _ := partition(need, l.has)
	// Each gets a position of its own, since a step gives no more columns than it takes.
	l.project(mapped(append(mapped(ids, p.ref), lists...), l.positioned))
	step := Unnest{fragment.Unnest{Kept: sequence(0, len(ids)), Lists: sequence(len(ids), len(lists)), Outer: n.outer}}
	l.add(step, slices.Concat(ids, idsOf(n.lists), []int{n.position}))
	return l
}

// What follows binds unnest among the result columns.

// unnesting has the calls of unnest in a SELECT. Columns stand for them until attach gives them nodes.
type unnesting struct {
	// levels has the lists that are taken apart side by side. Those of each level
	// give the lists of the level before, if their unnest is recursive.
	levels [][]definition
	// structs has how many levels of fields become result columns, for the calls that give a struct.
	structs map[sql.Expr]int64
}

// setFunctions has those that are unnest of another function of their arguments.
var setFunctions = map[string]string{
	"generate_subscripts": "list_subscripts", "_pg_expandarray": "list_with_subscripts", "pg_partition_ancestors": "list_partition_ancestors",
}

func isUnnest(e sql.Expr) bool {
	call, ok := e.(*sql.Call)
	return ok && (call.Name == "unnest" || call.Name == "unlist" || setFunctions[call.Name] != "")
}

func refuseUnnest(clause string, e sql.Expr) (err error) {
	sql.Walk(e, func(e sql.Expr) {
		if isUnnest(e) {
			err = errorAt(e.Pos(), "unnest cannot stand in %s; use it in FROM or in a subquery", clause)
		}
	})
	return err
}

// allowUnnest extends a binder of this SELECT.
func (s *selectBinder) allowUnnest(b *binder) {
	resolve := b.resolve
	b.resolve = func(e sql.Expr) (*expr.Expr, error) {
		if x, err := resolve(e); x != nil || err != nil || !isUnnest(e) {
			return x, err
		}
		return s.unnest(e.(*sql.Call), b)
	}
}

func (s *selectBinder) unnest(call *sql.Call, b *binder) (*expr.Expr, error) {
	p, u := s.rows.p, &s.unnesting
	if list := setFunctions[call.Name]; list != "" {
		call = sql.NewCall(call.Pos(), "unnest", sql.NewCall(call.Pos(), list, call.Args...))
	}
	depth, err := p.unnestDepth(call)
	if err != nil {
		return nil, err
	}
	x, err := b.bind(call.Args[0])
	if err != nil {
		return nil, err
	}
	if u.columns().touches(x) && x.Type.Kind != types.Struct {
		return nil, errors.New("unnest cannot stand in another; use recursive := true")
	}
	var chain []definition
	for depth > 0 && (x.Type.Kind == types.List || len(chain) == 0 && x.Type.Kind != types.Struct) {
		d, err := p.elementsOf(x)
		if err != nil {
			return nil, err
		}
		chain, x = append(chain, d), p.ref(d.id)
		depth--
	}
	slices.Reverse(chain)
	for level, d := range chain {
		if level == len(u.levels) {
			u.levels = append(u.levels, nil)
		}
		u.levels[level] = append(u.levels[level], d)
	}
	if depth == 0 || x.Type.Kind != types.Struct {
		return x, nil
	}
	if !slices.ContainsFunc(s.syntax.Items, func(item sql.SelectItem) bool { return item.Expr == call }) {
		return nil, errors.New("unnest of a struct gives several columns, so it cannot stand in an expression")
	}
	u.structs[call] = depth
	return x, nil
}

// unnestDepth checks a call, and returns how many levels of lists and structs it takes apart.
func (p *planner) unnestDepth(call *sql.Call) (int64, error) {
	if len(call.Args) == 0 || call.Distinct || call.Filter != nil || call.IgnoreNulls {
		return 0, errors.New("unnest takes a list or a struct, and is no aggregate")
	}
	depth := int64(1)
	for _, arg := range call.Args[1:] {
		option, ok := arg.(*sql.Named)
		if !ok || !sameName(option.Name, "recursive") && !sameName(option.Name, "max_depth") {
			return 0, errorAt(arg.Pos(), "the only further arguments of unnest are recursive and max_depth")
		}
		v, err := p.constant(option.X, bigint, "unnest")
		switch {
		case err != nil:
			return 0, err
		case sameName(option.Name, "max_depth") && (v.Null || v.Int.Lo < 1):
			return 0, errorAt(arg.Pos(), "max_depth must be at least 1")
		case sameName(option.Name, "max_depth"):
			return v.Int.Lo, nil
		case v.Int.Lo != 0:
			depth = sql.MaxDepth
		}
	}
	return depth, nil
}

// columns returns those that wait for a node.
func (u *unnesting) columns() idSet {
	set := idSet{}
	for _, d := range slices.Concat(u.levels...) {
		set[d.id] = true
	}
	return set
}

// readBy returns the lists of each level whose elements some expressions need.
func (u *unnesting) readBy(p *planner, exprs []*expr.Expr) (levels [][]definition) {
	if len(u.levels) == 0 {
		return nil
	}
	read := columnsOf(exprs...)
	for _, q := range p.pending(exprs...) {
		read = union(read, columnsOf(q.operands()...))
	}
	for _, lists := range u.levels {
		wanted, _ := partition(lists, func(d definition) bool { return among(read, d.id) })
		levels, read = append(levels, wanted), union(read, columnsOf(valuesOf(wanted)...))
	}
	return levels
}

// attach takes apart the lists whose elements some expressions need.
func (u *unnesting) attach(p *planner, rows node, exprs []*expr.Expr) node {
	for level, lists := range slices.Backward(u.readBy(p, exprs)) {
		if len(lists) != 0 {
			rows = p.unnested(p.attach(rows, valuesOf(lists)...), lists...)
			u.levels[level] = slices.DeleteFunc(u.levels[level], func(d definition) bool { return slices.Contains(lists, d) })
		}
	}
	return rows
}

// addFields makes result columns of the fields of a struct, down to some depth.
func (s *selectBinder) addFields(at sql.Pos, x *expr.Expr, depth int64) error {
	for i, member := range x.Type.Members() {
		value, err := fieldOf(x, i)
		switch {
		case err != nil:
		case depth > 1 && member.Type.Kind == types.Struct:
			err = s.addFields(at, value, depth-1)
		case len(s.items) >= sql.MaxSelectItems:
			err = fmt.Errorf("a result has at most %d columns", sql.MaxSelectItems)
		default:
			if member.Name == "" {
				member.Name = "element" + strconv.Itoa(i+1)
			}
			s.items = append(s.items, sql.SelectItem{Expr: s.rows.from.pin(at, member.Name, value)})
			s.outputs.push(value)
		}
		if err != nil {
			return withPos(at, err)
		}
	}
	return nil
}

func fieldOf(x *expr.Expr, position int) (*expr.Expr, error) {
	if name := x.Type.Members()[position].Name; name != "" {
		return callByName("struct_extract", x, expr.String(name))
	}
	return callByName("struct_extract", x, expr.BigInt(int64(position+1)))
}

func callByName(function string, args ...*expr.Expr) (*expr.Expr, error) {
	op, ok := expr.Function(function)
	if !ok {
		return nil, fmt.Errorf("the function %q is not supported", function)
	}
	return expr.Call(op, args...)
}

// What follows binds table functions.

// call binds a table function. unnest, and a series that depends on a row, take a list apart.
func (e env) call(t *sql.Table) (*relation, error) {
	list, err := e.listOf(t.Call)
	if err != nil {
		return nil, err
	}
	if list == nil {
		return e.numberedFunction(t)
	}
	elements, err := e.p.elementsOf(list)
	if err != nil {
		return nil, err
	}
	n := e.p.unnested(e.p.attach(oneRow, list), elements)
	r := result{node: n, values: []*expr.Expr{e.p.ref(elements.id)}, names: []string{t.Call.Name}}
	if t.Alias != "" {
		r.names[0] = t.Alias
	}
	if t.Ordinality {
		r.values, r.names = append(r.values, e.p.ref(n.position)), append(r.names, "ordinality")
	}
	from, err := e.p.aliased(r, t)
	if err != nil || t.Columns != nil {
		return from, err
	}
	from.fields[0].alias = t.Call.Name
	return newRelation(from.node, from.fields, from.qualifiers...), nil
}

// listOf returns the list whose elements are the rows of a table function, or nil if it is a source.
func (e env) listOf(call *sql.Call) (*expr.Expr, error) {
	scope := newRowScope(e, &relation{})
	switch call.Name {
	case "unnest":
		if len(call.Args) != 1 {
			return nil, errors.New("in FROM, unnest takes one list; several can be unnested among the result columns")
		}
		return scope.operand("unnest", call.Args[0])
	case "json_each", "json_tree":
		return nil, fmt.Errorf("%s is not supported; unnest json_keys(doc), or doc->'$[*]'", call.Name)
	case "range", "generate_series":
		varies := false
		sql.Walk(call, func(e sql.Expr) {
			_, isQuery := e.(*sql.Subquery)
			name, isName := e.(*sql.Name)
			varies = varies || isQuery || isName && scope.outer.has(name)
		})
		if varies {
			return scope.operand(call.Name, call)
		}
	case "repeat": // which in DuckDB's FROM gives many rows
	default:
		if list := setFunctions[call.Name]; list != "" {
			return scope.operand(call.Name, sql.NewCall(call.Pos(), list, call.Args...))
		}
		// As in PostgreSQL, a scalar function gives one row.
		if _, isScalar := expr.Function(call.Name); isScalar || pgcatalog.Functions[call.Name] != nil {
			return scope.operand(call.Name, sql.NewCall(call.Pos(), "list_value", call))
		}
	}
	return nil, nil
}

// numberedFunction binds a source, and its WITH ORDINALITY.
func (e env) numberedFunction(t *sql.Table) (*relation, error) {
	if !t.Ordinality {
		return e.tableFunction(t)
	}
	plain := *t
	plain.Columns = nil
	from, err := e.tableFunction(&plain)
	if err != nil {
		return nil, err
	}
	r := from.result()
	n, number := e.p.numberRows(r.node, nil, nil)
	return e.p.aliased(result{node: n, values: append(r.values, number), names: append(r.names, "ordinality")}, t)
}
