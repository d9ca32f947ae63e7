package pushdown_test

import (
	"fmt"
	"slices"
	"sync"
	"testing"

	"github.com/scand-db/scand/internal/data/rowmarks"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/testutil/fixture"
	"github.com/scand-db/scand/internal/testutil/fixture/onetable"
	"github.com/scand-db/scand/layout"
	"github.com/scand-db/scand/preagg"
	"github.com/scand-db/scand/pushdown"
)

// table is some extents, with the same rows in memory.
type table struct {
	dir     string
	columns []types.Column
	rows    *vector.Batch
	extents []pushdown.Extent
	sizes   []int // the rows of each
	marks   []rowmarks.Set
}

// newTable makes an extent of every three block sets.
func newTable(t *testing.T, columns []types.Column, sets []*vector.Batch) *table {
	tb := &table{dir: t.TempDir(), columns: columns, rows: vector.NewBatch(types.OfColumns(columns))}
	disk, encoder := fixture.Disk(t, tb.dir), layout.Encoder{Columns: columns, Extended: true}
	for some := range slices.Chunk(sets, 3) {
		b := &layout.Builder{Columns: columns}
		for _, set := range some {
			b.Add(encoder.Encode(set))
			tb.rows.AppendRange(set, 0, set.Rows)
		}
		tb.extents = append(tb.extents, fixture.Extent(t, disk, fmt.Sprint(len(tb.extents)), b))
		tb.sizes = append(tb.sizes, int(b.Rows()))
	}
	return tb
}

// mark deletes the rows that pass a test of their positions.
func (tb *table) mark(isDeleted func(row int) bool) {
	live, first := vector.NewBatch(types.OfColumns(tb.columns)), 0
	for _, size := range tb.sizes {
		var b rowmarks.Builder
		for row := range size {
			if isDeleted(first + row) {
				b.Add(int64(row))
			} else {
				live.AppendRange(tb.rows, first+row, first+row+1)
			}
		}
		tb.marks = append(tb.marks, b.Set())
		first += size
	}
	tb.rows = live
}

func (tb *table) plan(t *testing.T, query string) *fragment.Fragment {
	t.Helper()
	f, err := onetable.Fragment(query, tb.columns)
	fixture.Must(t, err)
	return f
}

// scan runs a fragment on three threads, and calls sink on one at a time.
func (tb *table) scan(t *testing.T, f *fragment.Fragment, o pushdown.Options, sink pushdown.Sink) (fragment.Stats, error) {
	s, err := pushdown.New(f, o)
	fixture.Must(t, err)
	s.Omit(tb.marks)
	var mu sync.Mutex
	locked := func(b *vector.Batch, weights []int64) error {
		mu.Lock()
		defer mu.Unlock()
		return sink(b, weights)
	}
	err = s.Run(t.Context(), tb.extents, []pushdown.Sink{locked, locked, locked})
	return s.Stats(), err
}

// result gathers a fragment's rows in their order, or its groups sorted.
type result struct {
	lines  []string
	groups *preagg.Table
}

func newResult(t *testing.T, f *fragment.Fragment) *result {
	if f.Grouping == nil {
		return &result{}
	}
	groups, err := preagg.NewTable(f.Grouping, f.OutputTypes(), []int{0, 1}[:f.Grouping.Keys])
	fixture.Must(t, err)
	return &result{groups: groups}
}

func (r *result) add(b *vector.Batch, weights []int64) error {
	if r.groups != nil {
		return r.groups.Add(b, weights)
	}
	return r.addLines(b)
}

func (r *result) addLines(b *vector.Batch) error {
	r.lines = append(r.lines, fixture.Lines(b)...)
	return nil
}

func (r *result) finish(t *testing.T) []string {
	if r.groups != nil {
		fixture.Must(t, r.groups.Finish(r.addLines))
		slices.Sort(r.lines)
	}
	return r.lines
}

func (tb *table) query(t *testing.T, query string, o pushdown.Options) ([]string, fragment.Stats) {
	t.Helper()
	f := tb.plan(t, query)
	r := newResult(t, f)
	stats, err := tb.scan(t, f, o, r.add)
	fixture.Must(t, err)
	return r.finish(t), stats
}

// plain answers a query from the rows in memory.
func (tb *table) plain(t *testing.T, query string) []string {
	f := tb.plan(t, query)
	all, mask := &vector.Batch{Rows: tb.rows.Rows}, vector.Bitmap(nil).Full(tb.rows.Rows)
	for _, c := range f.Columns {
		all.Columns = append(all.Columns, tb.rows.Columns[c.Position])
	}
	if f.Filter != nil {
		filter, err := expr.Compile(t.Context(), []*expr.Expr{f.Filter}, f.InputTypes())
		fixture.Must(t, err)
		fixture.Must(t, filter.Keep(all, mask))
	}
	kept, r := vector.NewBatch(f.InputTypes()), newResult(t, f)
	if kept.AppendRows(all, mask.AppendRows(nil)); kept.Rows > 0 {
		project, err := expr.Compile(t.Context(), f.Outputs, f.InputTypes())
		fixture.Must(t, err)
		outputs, err := project.Eval(kept)
		fixture.Must(t, err)
		fixture.Must(t, r.add(outputs, nil))
	}
	return r.finish(t)
}
