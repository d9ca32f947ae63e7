// Package split settles which steps of a plan run beside the disks, and how each join,
// aggregate and window there gets the rows that it needs.
package split

import (
	"slices"

	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/plan"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/join"
)

// Rules is what placing needs to know of a statement.
type Rules struct {
	// Nodes is how many have its tables between them, or 0 if they are to finish nothing.
	// One node needs no other's rows. Several shuffle theirs.
	Nodes int
	// Always has several nodes shuffle wherever they can, whatever the cost.
	Always bool
	// Stable has sorts and windows take the rows of a scan in their order, so that ties come
	// out the same each time. It costs all threads but one.
	Stable bool
	// Room is the memory of the smallest node for the build sides that are sent to it.
	Room int64
	// Size returns that of a build side which the frontend has, or would have.
	Size func(plan.Join) rpc.Build
	// StaysPartial reports whether a scan's groups are better left partial than finished by an
	// operation. It may give the fragment a LocalFinalAgg. steps are those from the aggregate on.
	StaysPartial func(s *plan.Scan, f *fragment.Fragment, steps []plan.Step) bool
}

// Part is the steps of one pipeline that run on the nodes. The fragment's operations are the
// pipeline's first steps. Where it groups, sorts or limits, the frontend's first step finishes that.
type Part struct {
	Query    *plan.Query
	Fragment *fragment.Fragment
}

// isWhole reports whether the nodes give the very rows of the pipeline between them.
func (p Part) isWhole(nodes int) bool {
	return len(p.Fragment.Operations) == len(p.Query.Steps) && !p.LeavesBuildRows(nodes)
}

// LeavesBuildRows reports whether only the frontend can tell which build rows of the last
// join no node has matched.
func (p Part) LeavesBuildRows(nodes int) bool {
	operations := p.Fragment.Operations
	if len(operations) == 0 || nodes == 1 {
		return false
	}
	last := operations[len(operations)-1]
	return last.Join != nil && last.Input == 0 && join.EmitsBuildRows(last.Join)
}

// Request is what the nodes are asked to do at once: a pipeline, and those that feed it there.
type Request struct {
	Part
	Inputs []Part
	Nodes  int // as in the Rules
}

// Parts lists the inputs, and then the pipeline that they feed.
func (r *Request) Parts() []Part { return append(slices.Clip(r.Inputs), r.Part) }

// Broadcasts lists the joins whose build sides the frontend sends, in the order that nodes expect.
func (r *Request) Broadcasts() (joins []plan.Join) {
	for _, p := range r.Parts() {
		for i, o := range p.Fragment.Operations {
			if o.Join != nil && o.Input == 0 {
				joins = append(joins, p.Query.Steps[i].(plan.Join))
			}
		}
	}
	return joins
}

// NeedsTeam reports whether the nodes must have all the rows between them from start to end.
// Otherwise each extent can be scanned anywhere, at any time.
func (r *Request) NeedsTeam() bool {
	return len(r.Inputs) > 0 || slices.ContainsFunc(r.Fragment.Operations, func(o fragment.Operation) bool {
		return !o.Streams() || r.Nodes == 1 && o.Join != nil && join.EmitsBuildRows(o.Join)
	})
}

// Place returns what the nodes do of a pipeline, or nil if its source is the frontend's.
// anyOrder says that the order of its rows does not matter.
func Place(q *plan.Query, anyOrder bool, rules Rules) *Request {
	p := &placer{Rules: rules}
	part, ok := p.place(q, anyOrder)
	if !ok || len(part.Fragment.Union) > 0 && len(part.Fragment.Operations) == 0 && part.Fragment.Grouping == nil && !part.Fragment.IsTop() {
		return nil // a union that only passes rows on is better off with checkpoints
	}
	return &Request{Part: part, Inputs: p.inputs, Nodes: rules.Nodes}
}

// Scan returns the fragment of the steps of a pipeline that need no other rows than a scan's.
func Scan(s *plan.Scan, steps []plan.Step) *fragment.Fragment {
	none := func(plan.Join) rpc.Build { return rpc.Build{Rows: 1} }
	part, _ := (&placer{Rules: Rules{Size: none}}).place(&plan.Query{Source: s, Steps: steps}, false)
	return part.Fragment
}

// placer's Room shrinks as build sides are sent.
type placer struct {
	Rules
	inputs []Part
}

func (p *placer) place(q *plan.Query, anyOrder bool) (Part, bool) {
	f := &fragment.Fragment{Limit: fragment.NoLimit, AnyOrder: !NeedsOrder(q.Steps, anyOrder, p.Stable)}
	switch s := q.Source.(type) {
	case *plan.Scan:
		f.Columns, f.Filter, f.Outputs = s.Columns, s.Filter, s.Outputs
	case *plan.Union:
		if !p.unite(s, f) {
			return Part{}, false
		}
	default:
		return Part{}, false
	}
	part := Part{Query: q, Fragment: f}
	for i := range q.Steps {
		if !p.push(part, q.Steps[i:]) {
			reduce(f, q.Steps[i], q.Steps[i+1:])
			break
		}
		if part.LeavesBuildRows(p.Nodes) {
			break
		}
	}
	return part, true
}

// input makes a pipeline an input of the request, and returns its number, or 0 if the nodes
// cannot run all of it.
func (p *placer) input(q *plan.Query, anyOrder bool) int {
	before := *p
	part, ok := p.place(q, anyOrder)
	if !ok || !part.isWhole(p.Nodes) {
		*p = before
		return 0
	}
	p.inputs = append(p.inputs, part)
	return len(p.inputs)
}

func (p *placer) unite(u *plan.Union, f *fragment.Fragment) bool {
	if p.Nodes == 0 || p.Nodes > 1 && !f.AnyOrder {
		return false
	}
	before := *p
	for _, branch := range u.Inputs {
		f.Union = append(f.Union, p.input(branch, f.AnyOrder))
		if f.Union[len(f.Union)-1] == 0 {
			*p = before
			return false
		}
	}
	f.Outputs = columnsOf(types.OfColumns(u.Inputs[0].Columns))
	return true
}

func columnsOf(list []types.Type) (columns []*expr.Expr) {
	for i, t := range list {
		columns = append(columns, expr.NewColumn(i, t))
	}
	return columns
}

// push makes the first of some steps an operation of the nodes, and reports whether it has.
func (p *placer) push(part Part, steps []plan.Step) (ok bool) {
	f := part.Fragment
	o := Operation(steps[0], f.OutputTypes())
	switch s := steps[0].(type) {
	case plan.Join:
		o.Input, ok = p.join(s)
	case plan.Aggregate:
		ok = !p.staysPartial(part, steps) && p.finishesGroups(s)
	case plan.Window:
		ok = p.finishesWindow(s)
	case plan.Sort:
		ok = p.Nodes == 1 && (s.Limit == fragment.NoLimit || s.Limit > maxTopRows)
	case plan.Limit:
		ok = len(f.Operations) > 0 && f.Operations[len(f.Operations)-1].Sort != nil
	default:
		ok = true
	}
	if ok {
		f.Operations = append(f.Operations, o)
	}
	return ok
}

func (p *placer) staysPartial(part Part, steps []plan.Step) bool {
	scan, ok := part.Query.Source.(*plan.Scan)
	if !ok || p.Always || p.StaysPartial == nil || part.Fragment.ScanPart() != part.Fragment {
		return false
	}
	partial := *part.Fragment
	reduce(&partial, steps[0], steps[1:])
	if !p.StaysPartial(scan, &partial, steps) {
		return false
	}
	part.Fragment.LocalFinalAgg = partial.LocalFinalAgg
	return true
}

// join returns the input that is the build side, or 0 if the frontend sends that. From the
// first join that can have neither, the frontend runs the pipeline.
func (p *placer) join(j plan.Join) (input int, ok bool) {
	tried := p.Nodes == 1 || p.canShuffle(j) && p.shouldShuffle(j)
	if tried {
		input = p.input(j.Input, true)
	}
	if input != 0 || p.send(p.Size(j)) {
		return input, true
	}
	if !tried && p.canShuffle(j) {
		input = p.input(j.Input, true) // the estimate was far too low
	}
	return input, input != 0
}

func (p *placer) send(b rpc.Build) bool {
	size := join.Footprint(b.Rows, b.Bytes)
	if b.Rows > join.MaxRows || size > p.Room {
		return false
	}
	p.Room -= size
	return true
}
