package pushdown

import (
	"slices"

	"github.com/scand-db/scand/internal/data/jsontext"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
)

// This file makes an input of each path that a fragment takes from a JSON column, so that it
// is pruned, filtered and read like a column. json_parts.go finds it in each block set.

// maxPathInputs bounds the vectors of a scan. Further paths are taken from the whole document.
const maxPathInputs = 512

// jsonInput is a JSON column, or a path in one.
type jsonInput struct {
	form   jsonForm
	path   jsontext.Path
	source *expr.Expr // as the fragment has it
	// general is a typed path as a cast of another input, for block sets that do not store it in
	// that type. Such a cast may fail, and must do so only for the rows that need it.
	general *expr.Expr
	used    bool // other than by a general expression
}

type jsonForm int

const (
	wholeDocument jsonForm = iota
	asJSON                 // ->
	asText                 // ->>
	asTyped                // a cast of either
)

// pathFinder rewrites the expressions of a copy of a fragment.
type pathFinder struct {
	fragment *fragment.Fragment
	inputs   []*jsonInput
	numbers  expr.Numbering
	found    map[int]int // inputs by the numbers of their sources
}

// withPathInputs returns a valid fragment with its paths as further columns, and describes
// its JSON inputs. Those of other types are nil, as is the list if there are only such.
func withPathInputs(f *fragment.Fragment) (*fragment.Fragment, []*jsonInput) {
	if !slices.ContainsFunc(f.Columns, func(c fragment.Column) bool { return c.Type.Kind == types.JSON }) {
		return f, nil
	}
	c := *f
	c.Columns, c.Outputs = slices.Clone(f.Columns), slices.Clone(f.Outputs)
	p := pathFinder{fragment: &c, inputs: make([]*jsonInput, len(f.Columns)), found: map[int]int{}}
	for i, column := range f.Columns {
		if column.Type.Kind == types.JSON {
			p.inputs[i] = &jsonInput{source: expr.NewColumn(i, column.Type)}
		}
	}
	for i, e := range f.Outputs {
		if !f.StatsOnly {
			c.Outputs[i] = substitute(e, p.replace)
		}
		p.use(c.Outputs[i])
	}
	if f.Filter != nil {
		c.Filter = substitute(f.Filter, p.replace)
		p.use(c.Filter)
	}
	return &c, p.inputs
}

// substitute returns a copy of e in which the parts for which replace gives something are replaced.
func substitute(e *expr.Expr, replace func(*expr.Expr) *expr.Expr) *expr.Expr {
	if other := replace(e); other != nil {
		return other
	}
	c := *e
	c.Args = slices.Clone(e.Args)
	for i, arg := range e.Args {
		c.Args[i] = substitute(arg, replace)
	}
	return &c
}

func (p *pathFinder) use(e *expr.Expr) {
	for _, i := range e.Columns() {
		if p.inputs[i] != nil {
			p.inputs[i].used = true
		}
	}
}

func (p *pathFinder) replace(e *expr.Expr) *expr.Expr {
	if (e.Op == expr.Cast || e.Op == expr.TryCast) && mayBeStored(e.Type) {
		from := p.replacePath(e.Args[0])
		if from == nil {
			return nil
		}
		general := &expr.Expr{Op: e.Op, Type: e.Type, Args: []*expr.Expr{from}}
		return p.add(&jsonInput{form: asTyped, path: p.inputs[from.Column].path, source: e, general: general}, from.Column)
	}
	return p.replacePath(e)
}

func (p *pathFinder) replacePath(e *expr.Expr) *expr.Expr {
	column, path, ok := e.JSONSource()
	if !ok {
		return nil
	}
	in := &jsonInput{form: asJSON, path: path, source: e}
	if e.Op == expr.JSONText {
		in.form = asText
	}
	return p.add(in, column)
}

// add returns a reference to an input of the same table column as parent, or nil if there are too many.
func (p *pathFinder) add(in *jsonInput, parent int) *expr.Expr {
	number, f := p.numbers.Of(in.source), p.fragment
	if _, ok := p.found[number]; !ok {
		if len(p.found) == maxPathInputs {
			return nil
		}
		p.found[number] = len(p.inputs)
		column := f.Columns[parent]
		column.Type = in.source.Type
		p.inputs, f.Columns = append(p.inputs, in), append(f.Columns, column)
	}
	return expr.NewColumn(p.found[number], in.source.Type)
}

// generalized returns e without typed paths, or nil if it has none.
func (s *Scan) generalized(e *expr.Expr) *expr.Expr {
	changed := false
	e = substitute(e, func(e *expr.Expr) *expr.Expr {
		if e.Op != expr.Column || s.json[e.Column] == nil {
			return nil
		}
		changed = changed || s.json[e.Column].general != nil
		return s.json[e.Column].general
	})
	if !changed {
		return nil
	}
	return e
}

// generalize gives the predicates and the outputs their forms for block sets that lack a typed path.
func (s *Scan) generalize() {
	if s.json == nil {
		return
	}
	for _, p := range s.predicates {
		if e := s.generalized(p.condition); e != nil {
			p.general = &predicate{condition: e, columns: e.Columns(), volatile: p.volatile}
		}
	}
	outputs := slices.Clone(s.outputs.exprs)
	for i, e := range outputs {
		if general := s.generalized(e); general != nil {
			outputs[i] = general
		}
	}
	s.generalOutputs = newProjection(outputs)
}

// restored returns a condition, which may be nil, over the columns that the scan was given.
func (s *Scan) restored(e *expr.Expr) *expr.Expr {
	if e == nil || s.json == nil {
		return e
	}
	return substitute(e, func(e *expr.Expr) *expr.Expr {
		if e.Op != expr.Column || s.json[e.Column] == nil {
			return nil
		}
		return s.json[e.Column].source
	})
}
