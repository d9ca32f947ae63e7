package engine

import (
	"cmp"
	"context"
	"maps"
	"os"
	"slices"

	"golang.org/x/sync/semaphore"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/frontend/plan"
	"github.com/scand-db/scand/internal/frontend/plan/split"
	"github.com/scand-db/scand/internal/write/extentwriter"
)

// Exchange says when nodes finish joins, aggregates and windows among themselves.
type Exchange string

// Any other value leaves the choice to the cost. These are for comparing the ways, and for tests.
const (
	AlwaysExchange Exchange = "always"
	NeverExchange  Exchange = "never"
)

// smallSets is the size of a statement's tables up to which the frontend finishes it all:
// the nodes would save less than a longer request costs.
const smallSets = 2

// scannedTables returns what each scan of a plan reads.
func (x *execution) scannedTables(ctx context.Context, root *plan.Query) (tables []*catalog.Table, err error) {
	root.Walk(func(p *plan.Query) {
		if s, ok := p.Source.(*plan.Scan); ok && err == nil {
			var t *catalog.Table
			t, err = x.scanned(ctx, s)
			tables = append(tables, t)
		}
	})
	return tables, err
}

// rulesFor returns those of a statement on some tables, without a Size.
func (x *execution) rulesFor(ctx context.Context, root *plan.Query, tables []*catalog.Table) split.Rules {
	var largest int64
	for _, t := range tables {
		rows, _ := t.Totals()
		largest = max(largest, rows)
	}
	nodes := holdersOf(tables)
	rules := split.Rules{Nodes: len(nodes), Stable: largest <= smallSets*extentwriter.SetRows, Room: x.JoinMemory()}
	root.Walk(func(p *plan.Query) {
		if s, ok := p.Source.(*plan.SourceScan); ok && s.From.Rows() > smallSets*extentwriter.SetRows {
			rules.Stable = false
		}
	})
	switch exchange := cmp.Or(x.Exchange, Exchange(os.Getenv("SCAND_EXCHANGE"))); {
	case exchange == NeverExchange || len(nodes) > rpc.MaxTeam:
		rules.Nodes = 0
	case exchange == AlwaysExchange:
		rules.Always = true
		if x.embedded == nil && rules.Nodes == 1 {
			rules.Nodes = 2 // nodes without extents take part too
		}
	case largest <= smallSets*x.setRows():
		rules.Nodes = 0
	}
	rules.StaysPartial = x.staysPartial(ctx)
	return rules
}

func holdersOf(tables []*catalog.Table) []string {
	nodes := map[string]bool{}
	for _, t := range tables {
		for _, e := range t.Extents {
			for _, node := range e.Nodes {
				nodes[node] = true
			}
		}
	}
	return slices.Sorted(maps.Keys(nodes))
}

func (x *execution) setRows() int64 { return int64(cmp.Or(x.SetRows, extentwriter.SetRows)) }

// prepare sets the rules, and has the nodes hold the statement's version of all that it reads.
// A lone request does that itself.
func (q *query) prepare(root *plan.Query) error {
	tables, err := q.scannedTables(q.ctx, root)
	if err != nil {
		return err
	}
	q.rules, q.holders = q.rulesFor(q.ctx, root, tables), holdersOf(tables)
	if !q.isOneRequest(root, len(tables)) {
		err = q.picker.Pin(q.ctx, tables...)
		q.rules.Room = min(q.Memory/2, q.picker.JoinMemory())
	}
	q.room = semaphore.NewWeighted(max(q.rules.Room, requestsAtOnce))
	return err
}

// isOneRequest reports whether the nodes run all of a plan's scans at once, and are sent no build side.
func (q *query) isOneRequest(root *plan.Query, scans int) bool {
	if _, direct := root.Source.(*plan.Scan); direct && scans == 1 && !root.HasJoins() {
		return true
	}
	if q.rules.Nodes != 1 {
		return false
	}
	rules, sends := q.rules, false
	rules.Size = func(plan.Join) rpc.Build {
		sends = true
		return rpc.Build{}
	}
	request := split.Place(root, false, rules)
	return request != nil && !sends && !(&plan.Query{Steps: frontendSteps(root, request)}).HasJoins()
}

// place returns what the nodes do of a pipeline, or nil. That depends on the real sizes of the
// build sides that they are sent, so it first starts all that the pipeline is likely to need.
func (q *query) place(p *plan.Query, anyOrder bool) (request *split.Request, err error) {
	rules := q.rules
	rules.Size = func(plan.Join) rpc.Build { return rpc.Build{} }
	request = split.Place(p, anyOrder, rules)
	for _, step := range frontendSteps(p, request) {
		if j, ok := step.(plan.Join); ok {
			q.buildSide(j)
		}
	}
	if request == nil || len(request.Broadcasts()) == 0 {
		return request, nil
	}
	for _, j := range request.Broadcasts() {
		q.buildSide(j)
	}
	rules.Size = func(j plan.Join) rpc.Build {
		rows, failure := q.await(q.buildSide(j))
		err = cmp.Or(err, failure)
		return sizeOf(rows, j.Build)
	}
	request = split.Place(p, anyOrder, rules)
	for i := 0; request != nil && i < len(request.Inputs); i++ {
		if input := request.Inputs[i].Query; q.discard(input) {
			q.discardBuildSides(input)
		}
	}
	return request, err
}

// discard waits for the collection of a pipeline, forgets it, and reports whether there was one.
func (q *query) discard(p *plan.Query) bool {
	q.mu.Lock()
	c := q.collected[p]
	delete(q.collected, p)
	q.mu.Unlock()
	if c != nil {
		<-c.done
		c.rows.Close()
	}
	return c != nil
}

// discardBuildSides lets a pipeline that has run, and so used its build sides up, run again.
func (q *query) discardBuildSides(p *plan.Query) {
	for _, step := range p.Steps {
		if j, ok := step.(plan.Join); ok {
			q.discard(j.Input)
			q.discardBuildSides(j.Input)
		}
	}
	if u, ok := p.Source.(*plan.Union); ok {
		for _, branch := range u.Inputs {
			q.discardBuildSides(branch)
		}
	}
}
