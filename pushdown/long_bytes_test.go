package pushdown_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/testutil/fixture"
	"github.com/scand-db/scand/layout"
	"github.com/scand-db/scand/pushdown"
)

// Statistics cut a long value short, and mark the cut with a byte that a BLOB may have there too.
func TestACutMaximumBoundsABlob(t *testing.T) {
	columns := []types.Column{types.Named("id", types.BigInt), types.Named("b", types.Blob)}
	for _, letters := range []int{48, 47, 1, 0} {
		start := strings.Repeat("a", letters) + strings.Repeat("\xff", 49-letters)
		set := vector.NewBatch(types.OfColumns(columns))
		set.AppendValues(types.IntValue(1), types.TextValue("A"))
		set.AppendValues(types.IntValue(2), types.TextValue(start+"z"))
		loaded, sorted := newTable(t, columns, []*vector.Batch{set}), newTable(t, columns, []*vector.Batch{set})
		b := &layout.Builder{Columns: columns, Order: []types.SortKey{{Column: 1}}}
		b.Add((&layout.Encoder{Columns: columns}).Encode(set))
		sorted.extents[0] = fixture.Extent(t, fixture.Disk(t, sorted.dir), "sorted", b)

		for _, where := range []string{"b = '#z'", "b > '#m'", "b < '#m'", "b <> '#z'"} {
			query := "SELECT id FROM t WHERE " + strings.Replace(where, "#", strings.ReplaceAll(start, "\xff", `\xFF`), 1) + "::BLOB"
			for _, tb := range []*table{loaded, sorted} {
				if got, _ := tb.query(t, query, pushdown.Options{}); len(got) != 1 || !slices.Equal(got, tb.plain(t, query)) {
					t.Errorf("%s gives %v, want %v", query, got, tb.plain(t, query))
				}
			}
		}
		if rows := rowsUpTo(t, loaded, "SELECT b FROM t ORDER BY b DESC LIMIT 1", types.TextValue(start+"m")); rows == 0 {
			t.Errorf("a cutoff drops the greatest row after %d letters", letters)
		}
	}
}

// rowsUpTo counts the rows that a top-k scans once it has a cutoff.
func rowsUpTo(t *testing.T, tb *table, query string, last types.Value) (rows int) {
	s, err := pushdown.New(tb.plan(t, query), pushdown.Options{})
	fixture.Must(t, err)
	s.CutAfter(last)
	fixture.Must(t, s.Run(t.Context(), tb.extents, []pushdown.Sink{func(b *vector.Batch, _ []int64) error {
		rows += b.Rows
		return nil
	}}))
	return rows
}
