package plan

import (
	"maps"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
)

// Late materialization keeps wide columns out of build sides and groups. Where they are needed
// only for the few rows that joins, groups and a top-k leave, the position of their row travels
// in their place. The table is then scanned again, for those positions alone.

const (
	// minLateBytes is the least saving that pays for another scan.
	minLateBytes = 128 << 10
	// minLateRatio is how many rows must be spared the columns for each that fetches them.
	// A LIMIT bounds the latter. Without one they are an estimate, and a low one is costly.
	minLateRatio        = 4
	minLateRatioGuessed = 8
)

// route is the way by which some columns of a scan reach a node, unread.
type route struct {
	scan *scanNode
	// sources has the scan's id for each of the node's.
	sources map[int]int
	hops    []hop // from the scan upwards

	carried  float64 // rows that enter build sides and groups on the way
	nullable bool    // an outer join on the way gives rows without one of the scan's
}

// hop is a node on a route, which comes through its build side if it is a join and right is set.
type hop struct {
	node  node
	right bool
	ids   map[int]int // of the columns as they leave it, by their ids at the top
}

// emitLateMaterialization is emit if it pays to fetch some of need after n. Otherwise it returns nil.
func (p *planner) emitLateMaterialization(n node, need []int) *pipeline {
	if !p.joins || !narrows(n) {
		return nil
	}
	sources := map[int]int{}
	for _, id := range need {
		if p.columns[id].origin != nil {
			sources[id] = id
		}
	}
	for _, r := range p.routes(n, trail{sources: sources}) {
		if p.pays(r, n) && p.keepsGroups(r) {
			return p.emitFetch(n, need, r)
		}
	}
	return nil
}

// narrows reports whether n may give far fewer rows than it takes.
func narrows(n node) bool {
	switch n := n.(type) {
	case *orderNode:
		return n.limit.Count != fragment.NoLimit
	case *joinNode, *filterNode:
		return true
	}
	return false
}

// trail is the state of a search for routes.
type trail struct {
	sources map[int]int // the id here of each column, by its id at the top
	read    []int       // the columns that the nodes so far read
	grouped bool
}

// below returns the trail in the inputs of n, without the columns that n reads. Giving
// a bare column a new id, as a computed column or a key, does not count as reading it.
func (t trail) below(n node) trail {
	var renames []definition
	var exprs []*expr.Expr
	switch n := n.(type) {
	case *computeNode:
		renames = n.columns
	case *groupNode:
		if t.grouped || len(n.sets) != 1 || len(n.commonKeys()) != len(n.keys) {
			return trail{}
		}
		renames, exprs, t.grouped = n.keys, n.inputs(), true
	default:
		_, exprs = inputsAndExprs(n)
	}
	followed, from := idSet{}, map[int]int{}
	for _, id := range t.sources {
		followed[id] = true
	}
	for _, d := range renames {
		if followed[d.id] && isColumn(d.value) {
			from[d.id] = d.value.Column
		} else {
			exprs = append(exprs, d.value)
		}
	}
	next := trail{sources: map[int]int{}, read: union(t.read, columnsOf(exprs...)), grouped: t.grouped}
	_, hides := n.(*groupNode)
	for top, id := range t.sources {
		source, renamed := from[id]
		if !renamed {
			source = id
		}
		if (renamed || !hides) && !among(next.read, source) {
			next.sources[top] = source
		}
	}
	return next
}

// routes follows columns down from n. A route has at most one groupNode, and an
// orderNode only at its top, where the order can be restored.
func (p *planner) routes(n node, t trail) (found []*route) {
	if scan, ok := n.(*scanNode); ok {
		return scan.route(t.sources)
	}
	next := t.below(n)
	for i, input := range passedOn(n) {
		if _, sorts := input.(*orderNode); input == nil || sorts || len(next.sources) == 0 {
			continue
		}
		for _, r := range p.routes(input, next) {
			r.pass(hop{node: n, right: i == 1, ids: t.sources}, p.cardinality(input))
			found = append(found, r)
		}
	}
	return found
}

// passedOn lists the inputs of n, with nil for one that no route can come through.
func passedOn(n node) []node {
	switch n := n.(type) {
	case *joinNode:
		inputs := make([]node, 2)
		if givesProbe(n.kind) {
			inputs[0] = n.left
		}
		if givesBuild(n.kind) {
			inputs[1] = n.right
		}
		return inputs
	case *referenceNode:
		if n.of.source == nil {
			return []node{n.input}
		}
	case *filterNode, *computeNode, *orderNode, *groupNode:
		inputs, _ := inputsAndExprs(n)
		return inputs
	}
	return nil
}

func (n *scanNode) has(id int) bool { return id >= n.first && id < n.first+len(n.columns) }

func (n *scanNode) route(sources map[int]int) []*route {
	own := maps.Clone(sources)
	maps.DeleteFunc(own, func(_, id int) bool { return !n.has(id) })
	if len(own) == 0 || isSource(n.table) {
		return nil
	}
	return []*route{{scan: n, sources: own}}
}

// pass extends a route through a node, which so many rows enter that way.
func (r *route) pass(h hop, rows float64) {
	r.hops = append(r.hops, h)
	if _, groups := h.node.(*groupNode); groups || h.right {
		r.carried += rows
	}
	if j, ok := h.node.(*joinNode); ok {
		padsBuild := j.kind == fragment.Left || j.kind == fragment.Single
		r.nullable = r.nullable || j.kind == fragment.Full || h.right && padsBuild || !h.right && j.kind == fragment.Right
	}
}

func (p *planner) pays(r *route, n node) bool {
	ratio := float64(minLateRatioGuessed)
	if _, limited := n.(*orderNode); limited {
		ratio = minLateRatio
	}
	if r.carried < ratio*p.cardinality(n) {
		return false
	}
	saved := -2 * float64(valueBytes) // the position is sent, and comes back
	for _, id := range r.sources {
		saved += p.width(id)
	}
	return saved*r.carried >= minLateBytes
}

// keepsGroups reports whether grouping by position makes the same groups as grouping by
// the route's columns. It does if one of the keys differs in every row of the table.
func (p *planner) keepsGroups(r *route) bool {
	for _, h := range r.hops {
		if g, ok := h.node.(*groupNode); ok {
			return slices.ContainsFunc(g.keys, func(key definition) bool {
				return isColumn(key.value) && key.value.Type.IsIntegral() && r.scan.has(key.value.Column) && p.isUnique(key.value.Column)
			})
		}
	}
	return true
}

// numbered returns the top of a route with a column of row positions in place of the route's.
func (p *planner) numbered(r *route) (n node, position int) {
	position, ok := p.positions[r.scan.first]
	if !ok {
		position = p.newColumnOf(bigint)
		p.positions[r.scan.first] = position
	}
	n = r.scan
	for _, h := range r.hops {
		switch old := h.node.(type) {
		case *joinNode:
			j := *old
			if h.right {
				j.right = n
			} else {
				j.left = n
			}
			n = &j
		case *groupNode:
			key := p.define(p.ref(position))
			n, position = r.regroup(*old, h, n, key), key.id
		default:
			n = withInput(old, n)
		}
		p.estimates[n] = p.cardinality(h.node)
	}
	return n, position
}

// regroup returns g over a new input, with one key in place of the route's.
func (r *route) regroup(g groupNode, h hop, input node, key definition) node {
	late := idSet{}
	for top := range r.sources {
		late[h.ids[top]] = true
	}
	_, g.keys = partition(g.keys, func(d definition) bool { return late[d.id] })
	g.input, g.keys = input, append(g.keys, key)
	g.sets = [][]int{sequence(0, len(g.keys))}
	return &g
}

// emitFetch has the rows of n, with positions, probed by a scan of the route's columns.
func (p *planner) emitFetch(n node, need []int, r *route) *pipeline {
	early, position := p.numbered(r)
	late, rest := partition(need, func(id int) bool { _, ok := r.sources[id]; return ok })
	var order []sortKey
	if o, ok := n.(*orderNode); ok {
		order = o.keys
	}
	rest = union(rest, columnsOf(sortValues(order)...))
	build := p.emit(early, union(rest, []int{position}))
	rest, _ = partition(rest, build.has)
	key := build.keep(rest, p.ref(position))[0]

	l, whole := p.newPipeline(nil, nil), *p.pruningScan(r.scan)
	l.open, l.row = &whole, append(types.OfColumns(whole.columns), bigint)
	for _, id := range late {
		l.values[id] = p.ref(id).As(r.sources[id] - whole.first)
	}
	l.values[position] = expr.NewColumn(len(whole.columns), bigint)
	spec := fragment.Join{Kind: fragment.Inner, Keys: []fragment.JoinKey{{Probe: l.keep(late, p.ref(position))[0], Build: key}}}
	if r.nullable {
		spec.Kind = fragment.Right
	}
	if p.err != nil {
		return l
	}
	positions := slices.Concat(
		mapped(late, func(id int) int { return l.values[id].Column }),
		mapped(rest, func(id int) int { return len(l.row) + build.values[id].Column }))
	step := build.asBuild(spec, p.cardinality(n))
	step.ProbeRows, step.ProbeWidth = whole.size, l.width()
	l.addJoin(step, slices.Concat(late, rest), positions)
	if len(order) != 0 {
		l.sort(sortKeysAt(order, l.keep(need, sortValues(order)...)), fragment.NoLimit)
	}
	return l
}
