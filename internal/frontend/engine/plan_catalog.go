package engine

import (
	"cmp"
	"context"
	"maps"
	"math"
	"os"
	"reflect"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/data/hll"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/plan"
	"github.com/scand-db/scand/internal/query/exec"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/sys/safely"
	"github.com/scand-db/scand/internal/write/extentwriter"
)

// Estimates come from the footers of so many extents, and from about so many block
// sets. More would cost a small query more than a better plan saves.
const (
	sampledExtents = 32
	sampledSets    = 3
	// guessedShare stands in for a filter that raises an error in the sample.
	guessedShare = 0.25
	// maxRemembered bounds the samples that a new filter is compared with.
	maxRemembered = 256
	// maxPrefetched bounds the questions that are under way at once.
	maxPrefetched = 8
)

// planCatalog answers the planner, from the statement's one version of each table.
type planCatalog struct {
	ctx context.Context
	*execution
	statistics map[*catalog.Table][]plan.Statistics
	named      map[string][]int // see plan.Questions.Columns; in order
	samples    []sampled
	filters    []*plan.Scan     // see plan.Questions
	unreadable map[string]error // by folded name, until the planner meets the name and can point at it
	listing    listing
	auth       authorization
	confirmed  chan int // see confirmTables
}

func (x *execution) newPlanCatalog(ctx context.Context) *planCatalog {
	// A sample is no scan of the statement, so it reports no progress.
	ctx = context.WithValue(ctx, progressKey{}, nil)
	return &planCatalog{ctx: ctx, execution: x, statistics: map[*catalog.Table][]plan.Statistics{}, named: map[string][]int{}, unreadable: map[string]error{}}
}

type sampled struct {
	scan  *plan.Scan
	share float64
}

func (p *planCatalog) Relation(name string) (*plan.Relation, error) {
	if err := p.unreadable[types.FoldName(name)]; err != nil {
		return nil, err
	}
	if p.tables[types.FoldName(name)] == nil {
		p.readAhead([]string{name})
	}
	t, err := p.table(p.ctx, name)
	if err != nil {
		return nil, err
	}
	rows, _ := t.Totals()
	return &plan.Relation{
		Kind: t.Kind, Columns: t.Columns, Rows: rows, Aging: t.AgingColumns(), Text: t.Text, Aliases: t.Aliases,
		MayRead: p.readCheck(t), Materialized: p.materialized(t),
	}, nil
}

// askAtOnce returns the answer to each question, and its error.
func askAtOnce[Q, A any](questions []Q, ask func(Q) (A, error)) ([]A, []error) {
	answers, errs := make([]A, len(questions)), make([]error, len(questions))
	if len(questions) == 1 {
		answers[0], errs[0] = ask(questions[0])
		return answers, errs
	}
	var asking errgroup.Group
	asking.SetLimit(maxPrefetched)
	for i, q := range questions {
		asking.Go(func() error {
			errs[i] = safely.Run(func() (err error) {
				answers[i], err = ask(q)
				return err
			})
			return nil
		})
	}
	_ = asking.Wait() // errs has them
	return answers, errs
}

func (p *planCatalog) Prefetch(q plan.Questions) error {
	p.filters = append(p.filters, q.Filters...)
	p.nameColumns(q.Columns)
	p.readTables(q.Relations)
	if len(q.Statistics) > 0 && p.confirmed == nil {
		p.confirmTables()
	}
	if err := p.describeTables(q.Statistics); err != nil {
		return err
	}
	return p.sampleScans(q.Selectivities)
}

// nameColumns has a table described again, and then whole, if a column has been omitted that is now named.
func (p *planCatalog) nameColumns(columns map[string][]int) {
	for name, positions := range columns {
		t := p.tables[name]
		known := p.statistics[t]
		switch {
		case known == nil:
			p.named[name] = slices.Compact(slices.Sorted(slices.Values(append(p.named[name], positions...))))
		case slices.ContainsFunc(positions, func(at int) bool { return at >= 0 && at < len(known) && known[at].IsOmitted }):
			delete(p.named, name)
			delete(p.statistics, t)
		}
	}
}

// namedIDs returns those of the columns of t that the planner has named. None stands for all.
func (p *planCatalog) namedIDs(t *catalog.Table) (ids []int) {
	for _, at := range p.named[types.FoldName(t.Name)] {
		if at >= 0 && at < len(t.Columns) {
			ids = append(ids, types.ColumnID(t.Columns, at))
		}
	}
	return ids
}

// confirmTables begins to check, while the planner goes on, that the tables so far have not changed
// since they were read. By the time that it wants their statistics, those are usually all.
func (p *planCatalog) confirmTables() {
	tables := slices.Collect(maps.Values(p.tables))
	p.confirmed = make(chan int, 1)
	go func() {
		defer close(p.confirmed)
		_ = safely.Run(func() error { // a failure is met again by the check that follows the plan
			snapshot, err := p.catalog.Snapshot(p.ctx, tables)
			if err == nil && slices.Equal(snapshot, tables) {
				p.confirmed <- len(tables)
			}
			return err
		})
	}()
}

// awaitConfirmed returns how many tables confirmTables has found current together, or 0.
func (p *planCatalog) awaitConfirmed() int {
	if p.confirmed == nil {
		return 0
	}
	return <-p.confirmed
}

func (p *planCatalog) readTables(names []string) {
	var missing []string
	for _, name := range names {
		isSame := func(other string) bool { return types.FoldName(other) == types.FoldName(name) }
		if p.tables[types.FoldName(name)] == nil && !slices.ContainsFunc(missing, isSame) {
			missing = append(missing, name)
		}
	}
	p.readAhead(missing)
	ctx, cancel := context.WithCancel(p.ctx)
	defer cancel()
	ctx = p.cluster.PrefetchStamps(ctx, missing)
	tables, errs := askAtOnce(missing, func(name string) (*catalog.Table, error) { return p.catalog.Outline(ctx, name) })
	for i, name := range missing {
		if errs[i] != nil {
			p.unreadable[types.FoldName(name)] = errs[i]
		} else {
			p.tables[types.FoldName(name)] = tables[i]
		}
	}
}

// readAhead has an embedded node read the footers of its first query's tables while the frontend reads
// their records. Later queries, and daemons, mostly find them in the cache.
func (p *planCatalog) readAhead(names []string) {
	if p.embedded == nil || !p.isFirstQuery || len(names) == 0 {
		return
	}
	var request rpc.Describe
	for _, name := range names {
		request.ReadAhead = append(request.ReadAhead, catalog.DigestOfName(name))
	}
	p.hints.Go(func() { _, _ = p.cluster.Describe(p.ctx, p.cluster.Embedded[0], request) }) // the query meets any fault again
}

// describeTables takes the names of tables that have been read.
func (p *planCatalog) describeTables(names []string) error {
	var missing []*catalog.Table
	for _, name := range names {
		if t := p.tables[types.FoldName(name)]; p.statistics[t] == nil && !slices.Contains(missing, t) {
			missing = append(missing, t)
		}
	}
	samples, errs := askAtOnce(missing, p.describable)
	if err := cmp.Or(errs...); err != nil || len(missing) == 0 {
		return err
	}
	var tables []*catalog.Table
	for _, sample := range samples {
		tables = append(tables, sample.Table)
	}
	ctx, err := p.prefetchDescriptions(tables)
	if err != nil {
		return err
	}
	replies, errs := askAtOnce(tables, func(t *catalog.Table) ([]*rpc.Description, error) { return p.describe(ctx, t) })
	if err := cmp.Or(errs...); err != nil {
		return err
	}
	for i, t := range missing {
		p.keepStatistics(t, samples[i], replies[i])
	}
	return nil
}

func (p *planCatalog) Statistics(name string) ([]plan.Statistics, error) {
	t, err := p.table(p.ctx, name)
	if err == nil {
		err = p.describeTables([]string{name})
	}
	return p.statistics[t], err
}

func (p *planCatalog) keepStatistics(t *catalog.Table, sample extentSample, replies []*rpc.Description) {
	rows := sample.rows
	for _, e := range sample.Extents {
		rows += e.Marks.Count() // which footers count
	}
	for _, reply := range replies {
		if offered := reply.Pinned.JoinMemory; offered > 0 {
			p.nodeJoinMemory = min(offered, p.JoinMemory())
		}
	}
	all, _ := t.Totals()
	scale := func(n int64) int64 { return int64(float64(n) * float64(all) / float64(max(1, rows))) }
	named := p.namedIDs(t)
	for i, c := range t.Columns {
		if len(named) > 0 && !slices.Contains(named, types.ColumnID(t.Columns, i)) {
			p.statistics[t] = append(p.statistics[t], plan.Statistics{IsOmitted: true})
			continue
		}
		bounds := rpc.Bounds{Min: types.Value{Null: true}, Max: types.Value{Null: true}}
		for _, reply := range replies {
			if i < len(reply.Bounds) {
				bounds.Add(c.Type, reply.Bounds[i])
			}
		}
		s := plan.Statistics{Min: bounds.Min, Max: bounds.Max, Nulls: scale(rows - bounds.Values)}
		for _, stored := range sumColumn(replies, i) {
			s.Bytes += scale(stored.Bytes)
		}
		s.Distinct, s.TextBytes = extrapolate(replies, i, all)
		p.statistics[t] = append(p.statistics[t], s)
	}
}

// extrapolate estimates a column's distinct values and bytes of text in all of a table's
// rows, from the extents whose summaries were sent. Both are 0 if there is none.
func extrapolate(replies []*rpc.Description, column int, rows int64) (distinct, textBytes float64) {
	var sum rpc.Summary
	var merged hll.Sketch
	for _, reply := range replies {
		if column >= len(reply.Summaries) {
			continue
		}
		s := reply.Summaries[column]
		if sketch, err := hll.Decode(s.Sketch); err == nil {
			merged.Merge(&sketch)
			sum = rpc.Summary{Extents: sum.Extents + s.Extents, Rows: sum.Rows + s.Rows, Apart: sum.Apart + s.Apart, TextBytes: sum.TextBytes + s.TextBytes}
		}
	}
	if sum.Rows <= 0 || sum.Apart <= 0 {
		return 0, 0
	}
	// The values go on growing with the rows as they have from one extent to all of these:
	// by a power of 0 if each extent has them all, and of 1 if each has its own.
	distinct, scale := merged.Estimate(), float64(rows)/float64(sum.Rows)
	power := distinct / float64(sum.Rows)
	if extents := float64(sum.Extents); extents > 1 {
		power = math.Log(distinct*extents/float64(sum.Apart)) / math.Log(extents)
	}
	return distinct * math.Pow(scale, max(0, min(power, 1))), float64(sum.TextBytes) * scale
}

// Selectivity samples a filter once, though a subquery may repeat it.
func (p *planCatalog) Selectivity(s *plan.Scan) (share float64, err error) {
	if at := p.findSample(s); at >= 0 {
		return p.samples[at].share, nil
	}
	if share, err = p.sample(s); err == nil && len(p.samples) < maxRemembered {
		p.samples = append(p.samples, sampled{s, share})
	}
	return share, err
}

func (p *planCatalog) findSample(s *plan.Scan) int {
	return slices.IndexFunc(p.samples, func(known sampled) bool { return reflect.DeepEqual(known.scan, s) })
}

// sampleScans takes scans of tables that have been read.
func (p *planCatalog) sampleScans(scans []*plan.Scan) error {
	known := len(p.samples)
	for _, s := range scans {
		if p.findSample(s) < 0 && len(p.samples) < maxRemembered {
			p.samples = append(p.samples, sampled{scan: s})
		}
	}
	shares, errs := askAtOnce(p.samples[known:], func(s sampled) (float64, error) { return p.sample(s.scan) })
	for i, share := range shares {
		p.samples[known+i].share = share
	}
	return cmp.Or(errs...)
}

func (p *planCatalog) sample(s *plan.Scan) (float64, error) {
	t, err := p.table(p.ctx, s.Table)
	if err != nil || s.Filter == nil {
		return 1, err
	}
	sample, err := p.sampleOf(p.ctx, t, p.filterOf(p.ctx, t, s))
	if err != nil {
		return 1, err
	}
	rows := sample.rows
	passed, stats, err := p.countRows(p.ctx, sample.Table, fragment.Fragment{Columns: s.Columns, Filter: s.Filter, Sample: 1 + rows/extentwriter.SetRows/sampledSets})
	if err != nil {
		return guessedShare, context.Cause(p.ctx) // if the fault is real, the query meets it too
	}
	// Half a row keeps a filter that the sample missed from seeming to remove everything.
	share := min(1, (float64(passed)+0.5)/float64(max(1, stats.RowsSampled))*float64(stats.RowsScanned)/float64(max(1, rows)))
	all, _ := t.Totals()
	return share * float64(sample.admitted) / float64(max(1, all)), nil
}

// countRows returns how many of t's rows pass the filter of a fragment that has no outputs.
func (x *execution) countRows(ctx context.Context, t *catalog.Table, f fragment.Fragment) (passed int64, stats fragment.Stats, _ error) {
	count := fragment.Aggregation{Grouping: fragment.Grouping{Aggregates: []fragment.Aggregate{{Function: fragment.CountRows}}}, Sets: [][]int{nil}}
	f.Grouping, f.Limit = &count.Grouping, fragment.NoLimit
	steps, err := exec.New(ctx, exec.Config{Partial: true, Operations: []fragment.Operation{{Aggregate: &count}}, Space: x.space(), Out: func(_ int, b *vector.Batch) error {
		passed = b.Columns[0].Ints[0]
		return nil
	}})
	if err != nil {
		return 0, stats, err
	}
	defer steps.Close()
	scans, err := x.scan(ctx, t, rpc.Scan{Fragment: f}, nil, steps)
	if err == nil {
		err = steps.Finish()
	}
	for _, scan := range scans {
		stats.Add(scan.stats)
	}
	return passed, stats, err
}

func (p *planCatalog) Now() time.Time { return p.now }

// JoinMemory leaves the frontend, which holds the build sides too, half of its memory.
func (x *execution) JoinMemory() int64 { return cmp.Or(x.nodeJoinMemory, x.Memory/2) }

// JoinShape is a setting for comparing the shapes, and no query needs it. Other values
// than theirs leave the choice to the planner.
func (*planCatalog) JoinShape() plan.Shape { return plan.Shape(os.Getenv("SCAND_JOINS")) }

// Unique looks for a NULL or a repeated value, in the statement's version of the table.
func (p *planCatalog) Unique(name string, c fragment.Column) (bool, error) {
	if t := p.tables[types.FoldName(name)]; t != nil && (t.Partitioning != nil || t.IsTree()) {
		return false, nil // the proof would read every partition, or terabytes
	}
	bigint, key := types.Of(types.BigInt), expr.NewColumn(0, c.Type)
	// The count leaves NULLs out, so their group has 0.
	notOnce, err := expr.Call(expr.Ne, expr.NewColumn(1, bigint), expr.BigInt(1))
	if err != nil {
		return false, err
	}
	rows, err := p.gather(p.ctx, &plan.Query{
		Source: &plan.Scan{Table: name, Columns: []fragment.Column{c}, Outputs: []*expr.Expr{key}},
		Steps: []plan.Step{
			plan.Aggregate{Grouping: fragment.Grouping{Keys: 1, Aggregates: []fragment.Aggregate{{Function: fragment.Count}}}, Sets: [][]int{{0}}},
			plan.Filter{Condition: notOnce},
			plan.Limit{Count: 1},
		},
		Columns: []types.Column{{Type: c.Type}, {Type: bigint}, {Type: bigint}},
	})
	return rows.Rows == 0, err
}

func (p *planCatalog) Members(name string) (*vector.Batch, error) {
	t, err := p.table(p.ctx, name)
	if err != nil {
		return nil, err
	}
	f := fragment.Whole(t.Columns, nil)
	return p.gather(p.ctx, &plan.Query{Source: &plan.Scan{Table: name, Columns: f.Columns, Outputs: f.Outputs}, Columns: t.Columns})
}

// maxGathered is more rows than a category may have, so that one with too many is refused.
const maxGathered = 1 << 20

func (x *execution) gather(ctx context.Context, q *plan.Query) (*vector.Batch, error) {
	rows, first := vector.NewBatch(types.OfColumns(q.Columns)), *q
	first.Steps = append(slices.Clip(q.Steps), plan.Limit{Count: maxGathered})
	return rows, x.stream(ctx, &first, nil, func(b *vector.Batch) error {
		rows.AppendRange(b, 0, b.Rows)
		return nil
	})
}
