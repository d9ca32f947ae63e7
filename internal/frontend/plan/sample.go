package plan

import (
	"math"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/window"
)

// sampled returns a sample of a relation. Each row draws a number from 0 up to 1, and the lowest draws win.
func (p *planner) sampled(from *relation, s *sql.Sample) (*relation, error) {
	if s == nil {
		return from, nil
	}
	method := types.FoldName(s.Method.Name)
	if !slices.Contains([]string{"", "system", "bernoulli", "reservoir"}, method) {
		return nil, errorAt(s.Method.At, "the methods of sampling are bernoulli, reservoir and system, and not %q", s.Method.Name)
	}
	size, err := p.constant(s.Size, double, "a sample")
	switch {
	case err != nil:
		return nil, err
	case size.Null || !(size.Float >= 0) || s.Percent && size.Float > 100 || size.Float > 1<<62:
		return nil, errorAt(s.Size.Pos(), "a sample is a number of rows, or from 0 to 100 percent")
	}
	n, draw, err := p.draws(from, s.Seed)
	if err != nil {
		return nil, withPos(s.At, err)
	}
	order, share := []sortKey{{value: draw}}, doubleOf(size.Float/100)
	switch {
	case !s.Percent:
		n = &orderNode{input: n, keys: order, limit: Limit{Count: int64(math.Round(size.Float))}}
	case method == "reservoir":
		numbered, number := p.numberRows(n, nil, order)
		whole := window.Frame{Unit: window.Rows, End: window.Bound{Kind: window.UnboundedFollowing}}
		w, count := numbered.(*windowNode), windowCall{id: p.newColumnOf(bigint), Function: window.Function{Name: "count", Frame: whole}}
		w.calls = append(w.calls, count)
		wanted := p.call(expr.Add, p.call(expr.Multiply, p.ref(count.id), share), doubleOf(0.5))
		n = filtered(w, []*expr.Expr{p.call(expr.Le, number, wanted)})
	default:
		n = filtered(n, []*expr.Expr{p.call(expr.Lt, draw, share)})
	}
	sample := *from
	sample.node = n
	return &sample, nil
}

func doubleOf(f float64) *expr.Expr { return expr.NewConst(double, types.Value{Float: f}) }

// draws adds a column of draws to a relation. With a seed, a draw is a hash of what tells its
// row from the others, so it is the same however the rows are divided among nodes and threads.
func (p *planner) draws(from *relation, seed sql.Expr) (node, *expr.Expr, error) {
	if seed == nil {
		d := p.define(p.call("random"))
		return computed(from.node, d), p.ref(d.id), nil
	}
	v, err := p.constant(seed, bigint, "a sample")
	if err != nil {
		return nil, nil, err
	}
	n, identity := p.identified(from)
	const bits = 1 << 53 // as many values as a DOUBLE tells apart
	hash := p.call("hash", p.call("hash", append(identity, expr.NewConst(bigint, v))...))
	d := p.define(p.call(expr.Divide, p.call(expr.Remainder, hash, expr.Numeral(expr.BigInt(bits))), doubleOf(bits)))
	return &drawNode{input: n, columns: []definition{d}}, p.ref(d.id), nil
}

// identified returns values that differ in each row of a relation: its position in a table or
// a source, or else all its columns and its number among the rows that equal it.
func (p *planner) identified(from *relation) (node, []*expr.Expr) {
	var keys []*expr.Expr
	switch scan, ok := from.node.(*scanNode); {
	case !ok:
		keys = mapped(from.result().values, p.key)
	case !isSource(scan.table):
		p.positions[scan.first] = p.newColumnOf(bigint)
		return scan, []*expr.Expr{p.ref(p.positions[scan.first])}
	}
	n, number := p.numberRows(from.node, keys, nil)
	return n, append(slices.Clip(keys), number)
}
