package pushdown_test

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/pushdown"
)

func TestLongDictionariesAreSearched(t *testing.T) {
	r, letters := rand.New(rand.NewPCG(1, 2)), []string{"a", "b", "é", "\x01", "/", "\U0010ffff"}
	draw := func(start string) string {
		for range r.IntN(9) {
			start += letters[r.IntN(len(letters))]
		}
		return start
	}
	// The entries of the second set are front coded.
	starts := []string{"", "https://shop.example.com/catalogue/of/things/"}
	columns := []types.Column{types.Named("id", types.BigInt), {Name: "a", Type: types.Of(types.Text), Codec: "dictionary"}}
	var sets []*vector.Batch
	for i, start := range starts {
		set := vector.NewBatch(types.OfColumns(columns))
		for row := range 5000 {
			set.AppendValues(types.IntValue(int64(5000*i+row)), types.Value{Text: draw(start), Null: r.IntN(30) == 0})
		}
		sets = append(sets, set)
	}
	tb := newTable(t, columns, sets)
	forms := []string{
		"@ = '#'", "@ <> '#'", "@ < '#'", "@ <= '#'", "@ > '#'", "@ >= '#'", "@ IN ('#', 'ab')", "@ NOT IN ('#', '')",
		"@ LIKE '#%'", "@ NOT LIKE '#%'", "starts_with(@, '#')", "@ LIKE '#_%'", "@ LIKE '%#%'", "@ NOT LIKE '%#%'", "contains(@, '#')",
		"@ LIKE '%#%a'", "@ LIKE 'h%#%'", "@ LIKE '#%' AND @ NOT LIKE '%ab/%'",
	}
	for _, form := range slices.Repeat(forms, 5) {
		text := draw(starts[r.IntN(2)])
		if strings.Contains(form, "%#") || strings.HasPrefix(form, "contains") {
			text = draw(letters[r.IntN(2)] + "/")
		}
		query := "SELECT id FROM t WHERE " + strings.ReplaceAll(form, "#", text)
		got, _ := tb.query(t, strings.ReplaceAll(query, "@", "a"), pushdown.Options{})
		if want := tb.plain(t, strings.ReplaceAll(query, "@", "a")); !slices.Equal(got, want) {
			t.Fatalf("%q has %d rows, want %d", query, len(got), len(want))
		}
	}
}
