package pushdown_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/scand-db/scand/decompress"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/rowsort"
	"github.com/scand-db/scand/internal/testutil/fixture"
	"github.com/scand-db/scand/layout"
	"github.com/scand-db/scand/preagg"
	"github.com/scand-db/scand/pushdown"
)

// sortedTable has an extent of each batch, which says that it is in its order, if it has one.
func sortedTable(t *testing.T, columns []types.Column, setRows int, batches []*vector.Batch, orders [][]types.SortKey) *table {
	tb := &table{dir: t.TempDir(), columns: columns, rows: vector.NewBatch(types.OfColumns(columns))}
	disk, encoder := fixture.Disk(t, tb.dir), layout.Encoder{Columns: columns}
	for i, batch := range batches {
		b := &layout.Builder{Columns: columns, Order: orders[i]}
		for rows := range slices.Chunk(rowsort.Sort(batch, orders[i]), setRows) {
			set := vector.NewBatch(types.OfColumns(columns))
			set.AppendRows(batch, rows)
			b.Add(encoder.Encode(set))
			tb.rows.AppendRange(set, 0, set.Rows)
		}
		tb.extents = append(tb.extents, fixture.Extent(t, disk, fmt.Sprint(i), b))
	}
	return tb
}

// first returns the rows or groups that a fragment with a limit gives, in its order. With
// whole, the scan is not told of the limit. Otherwise a top-k of rows feeds it its cutoff.
func (tb *table) first(t *testing.T, query string, o pushdown.Options, whole bool) (lines []string, stats fragment.Stats) {
	f := tb.plan(t, query)
	columns, r := f.OutputTypes(), newResult(t, f)
	if f.Grouping != nil {
		columns = f.Grouping.GroupTypes(columns)
		columns = columns[:len(columns)-1]
	}
	top, err := preagg.NewTop(columns, f.Order, f.Limit)
	fixture.Must(t, err)
	if whole {
		f.Order, f.Limit = nil, fragment.NoLimit
	}
	s, err := pushdown.New(f, o)
	fixture.Must(t, err)
	fixture.Must(t, s.Run(t.Context(), tb.extents, []pushdown.Sink{func(b *vector.Batch, weights []int64) error {
		if f.Grouping != nil {
			return r.add(b, weights)
		}
		err := top.Add(b)
		if last, ok := top.Last(); ok {
			s.CutAfter(last)
		}
		return err
	}}))
	if f.Grouping != nil {
		fixture.Must(t, r.groups.Finish(top.Add))
	}
	fixture.Must(t, top.Flush(r.addLines))
	return r.lines, s.Stats()
}

func randomOrder(r *rand.Rand, columns ...int) (keys []types.SortKey) {
	for _, c := range columns {
		keys = append(keys, types.SortKey{Column: c, Descending: r.IntN(2) == 0, NullsFirst: r.IntN(2) == 0})
	}
	return keys
}

func orderText(keys []types.SortKey) string {
	var texts []string
	for _, k := range keys {
		texts = append(texts, fmt.Sprint("c", k.Column, map[bool]string{true: " DESC"}[k.Descending], map[bool]string{true: " NULLS FIRST"}[k.NullsFirst]))
	}
	return strings.Join(texts, ", ")
}

// Extents that overlap, in two orders and in none, give the plain result on each of codecs.
func TestSortedScansMatchPlainEvaluation(t *testing.T) {
	list := slices.Concat(fixture.Types, fixture.Types)
	for seed := range 2 * len(codecs) {
		if testing.Short() && seed%5 != 0 {
			continue
		}
		r, columns := rand.New(rand.NewPCG(uint64(seed), 1)), fixture.Columns(list)
		for i := range columns {
			if codec := codecs[seed/2]; decompress.CheckCodec(codec, list[i]) == nil {
				columns[i].Codec = codec
			}
		}
		a, b := seed%4, 4+r.IntN(4)
		keys, batches := randomOrder(r, a, b), make([]*vector.Batch, 4)
		for i := range batches {
			batches[i] = fixture.Batch(r, list, 1+r.IntN(500))
		}
		tb := sortedTable(t, columns, []int{7, 64, 150}[r.IntN(3)], batches, [][]types.SortKey{keys, keys, randomOrder(r, a), nil})
		for range 25 {
			tb.checkSorted(t, r, a, b)
		}
	}
}

func (tb *table) checkSorted(t *testing.T, r *rand.Rand, a, b int) {
	where := "true"
	for range r.IntN(4) {
		i := []int{a, a, b}[r.IntN(3)]
		where += fmt.Sprintf(" AND c%d %s %s", i, []string{"=", "=", "<", "<=", ">", ">=", "<>"}[r.IntN(7)], randomLiteral(r, tb.rows.Columns[i]))
	}
	o := pushdown.Options{Memory: 1 << r.IntN(24), Materialisation: pushdown.Materialisation(r.IntN(3))}
	query := fmt.Sprintf("SELECT c%d, c%d FROM t WHERE %s", a, b, where)
	if got, _ := tb.query(t, query, o); !slices.Equal(got, tb.plain(t, query)) {
		t.Fatalf("%+v: %s\ngot  %.300q\nwant %.300q", o, query, got, tb.plain(t, query))
	}
	keys := randomOrder(r, [][]int{{a}, {a, b}, {b}, {b, a}}[r.IntN(4)]...)
	var selected []string
	for _, k := range keys {
		selected = append(selected, fmt.Sprint("c", k.Column))
	}
	for _, shape := range []string{"SELECT %s FROM t WHERE %s", "SELECT %s, count(*) FROM t WHERE %s GROUP BY %[1]s"} {
		query = fmt.Sprintf(shape, strings.Join(selected, ", "), where) + fmt.Sprintf(" ORDER BY %s LIMIT %d", orderText(keys), 1+r.IntN(1<<r.IntN(9)))
		got, _ := tb.first(t, query, o, false)
		want, _ := tb.first(t, query, o, true)
		// Zeros of either sign are equal, so either may be among the first.
		if unsigned := strings.NewReplacer("-0.0|", "0.0|").Replace; unsigned(strings.Join(got, " ")) != unsigned(strings.Join(want, " ")) {
			t.Fatalf("%+v: %s\ngot  %.300q\nwant %.300q", o, query, got, want)
		}
	}
}

func TestSortedExtentsAreReadAtOneEnd(t *testing.T) {
	// Two extents of 50 sets overlap. The text is too long for statistics to tell its values apart.
	columns := fixture.Columns([]types.Type{types.Of(types.Text), types.Of(types.BigInt), types.Of(types.BigInt)})
	rows := vector.NewBatch(types.OfColumns(columns))
	for i := range int64(5000) {
		rows.AppendValues(types.TextValue(fmt.Sprintf("%060d", i/10)), types.IntValue(i/1250), types.IntValue(i%1250))
	}
	twice := func(keys ...types.SortKey) *table {
		return sortedTable(t, columns, 100, []*vector.Batch{rows, rows}, [][]types.SortKey{keys, keys})
	}
	byText, byNumbers := twice(types.SortKey{Column: 0}), twice(types.SortKey{Column: 1}, types.SortKey{Column: 2})
	for _, c := range []struct {
		tb           *table
		query        string
		blocks, rows int64 // at most: read, and decoded for the sink
	}{
		{byText, "SELECT c0 FROM t ORDER BY c0 LIMIT 5", 2, 10},
		{byText, "SELECT c0 FROM t ORDER BY c0 DESC LIMIT 150", 6, 300},
		{byText, "SELECT c0, sum(c2) FROM t GROUP BY c0 ORDER BY c0 DESC LIMIT 5", 4, 200},
		{byNumbers, "SELECT c1, c2 FROM t ORDER BY c1 DESC, c2 DESC LIMIT 5", 4, 10},
		{byNumbers, "SELECT c1, c2 FROM t WHERE c1 = 2 ORDER BY c1, c2 LIMIT 5", 4, 10},
	} {
		got, stats := c.tb.first(t, c.query, pushdown.Options{}, false)
		want, _ := c.tb.first(t, c.query, pushdown.Options{}, true)
		if decoded := stats.Steps[len(stats.Steps)-1].RowsIn; !slices.Equal(got, want) || stats.BlocksRead > c.blocks || decoded > c.rows {
			t.Errorf("%s: read %d blocks and decoded %d rows, for %.200q", c.query, stats.BlocksRead, decoded, got)
		}
	}
	got, stats := byNumbers.query(t, "SELECT c2 FROM t WHERE c1 = 1 AND c2 > 10 AND c2 < 14", pushdown.Options{})
	var steps []string
	for _, s := range stats.Steps {
		steps = append(steps, fmt.Sprint(s.Name, " ", s.RowsOut))
	}
	if len(got) != 6 || stats.BlocksRead != 4 || steps[0] != "search block sets 2600" || strings.Contains(strings.Join(steps, ""), "filter") {
		t.Errorf("read %d blocks for %q, in the steps %q", stats.BlocksRead, got, steps)
	}
}
