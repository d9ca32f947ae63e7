package pushdown_test

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/pushdown"
)

// fragments include the characters that fold to ASCII, and some whose cases differ in length.
var fragments = strings.Fields(`error Error ERROR time out kelvin Kelvin miſſing missing İstanbul ıslak istanbul straße STRAẞE
	ΟΔΟΣ οδος ошибка ОШИБКА Ⱥⱥ 東京都 100% a_b back\slash it's x509 10.0.0.7 - . _ /`)

func randomLine(r *rand.Rand, common []string) string {
	var line strings.Builder
	for range r.IntN(7) {
		switch n := r.IntN(200); {
		case n == 0:
			line.WriteString(fragments[r.IntN(len(fragments))])
		case n < 40:
			fmt.Fprintf(&line, "%x", r.Uint64()>>r.IntN(64))
		default:
			line.WriteString(common[r.IntN(len(common))])
		}
		line.WriteString(strings.Repeat(" ", r.IntN(2)))
	}
	return line.String()
}

// lines has an ID and two columns of text. Each block set has some fragments often, and the others seldom.
func lines(t *testing.T, r *rand.Rand, codec string) *table {
	text := types.Of(types.Text)
	columns := []types.Column{types.Named("id", types.BigInt), {Name: "a", Type: text, Codec: codec, Ngram: true}, {Name: "b", Type: text, Ngram: true, Bloom: true}}
	sets, id := make([]*vector.Batch, 6), int64(0)
	for i := range sets {
		sets[i] = vector.NewBatch(types.OfColumns(columns))
		first := r.IntN(len(fragments) - 5)
		for range []int{1, 70, 300, 900}[r.IntN(4)] {
			a, b := types.TextValue(randomLine(r, fragments[first:first+6])), types.TextValue(randomLine(r, fragments[first:first+2]))
			a.Null, b.Null = r.IntN(30) == 0, r.IntN(30) == 0
			sets[i].AppendValues(types.IntValue(id), a, b)
			id++
		}
	}
	return newTable(t, columns, sets)
}

// randomSearch returns a condition, and the same on text that no shortcut applies to.
func randomSearch(r *rand.Rand, tb *table, depth int) (condition, plain string) {
	if depth > 0 && r.IntN(3) == 0 {
		a, plainA := randomSearch(r, tb, depth-1)
		b, plainB := randomSearch(r, tb, depth-1)
		form := []string{"(%s AND %s)", "(%s OR %s)", "(%s AND NOT %s)"}[r.IntN(3)]
		return fmt.Sprintf(form, a, b), fmt.Sprintf(form, plainA, plainB)
	}
	column := 1 + r.IntN(2)
	line := tb.rows.Columns[column].Value(r.IntN(tb.rows.Rows)).Text
	part := func() string {
		runes := []rune(line)
		from := r.IntN(len(runes)/2 + 1)
		text := string(runes[from : from+r.IntN(len(runes)-from+1)])
		return []string{text, text, text, strings.ToLower(text), strings.ToUpper(text), fragments[r.IntN(len(fragments))]}[r.IntN(6)]
	}
	quote := func(text string) string { return "'" + strings.ReplaceAll(text, "'", "''") + "'" }
	like := func() string { return strings.NewReplacer(`%`, `\%`, `_`, `\_`, `\`, `\\`).Replace(part()) }
	forms := []string{
		"@ LIKE " + quote("%"+part()+"%"), "@ ILIKE " + quote("%"+part()+"%"), "@ NOT LIKE " + quote("%"+part()+"%"),
		"@ LIKE " + quote("%"+like()+"%"+like()+"%") + ` ESCAPE '\'`, "@ ILIKE " + quote("%"+like()+"_%") + ` ESCAPE '\'`,
		"@ NOT ILIKE " + quote("%"+like()+"%") + ` ESCAPE '\'`, "@ LIKE " + quote(part()+"%"), "@ GLOB " + quote("*"+part()+"?*"),
		"contains(@, " + quote(part()) + ")", "contains(upper(@), " + quote(strings.ToUpper(part())) + ")", "ends_with(@, " + quote(part()) + ")",
		"strpos(@, " + quote(part()) + ") " + []string{">", ">=", "=", "<>", "<"}[r.IntN(5)] + fmt.Sprint(" ", r.IntN(3)-1),
		"@ = " + quote(line), "@ IN (" + quote(line) + ", " + quote(part()) + ")", "lower(@) = " + quote(strings.ToLower(line)),
		"regexp_matches(@, " + quote(`\b`+regexp.QuoteMeta(part())) + ")",
		"regexp_matches(@, " + quote(regexp.QuoteMeta(part())+"|("+regexp.QuoteMeta(part())+")+.?") + ", 'i')",
	}
	form, name := forms[r.IntN(len(forms))], tb.columns[column].Name
	return strings.Replace(form, "@", name, 1), strings.Replace(form, "@", "reverse(reverse("+name+"))", 1)
}

func TestSearchesMatchPlainEvaluation(t *testing.T) {
	pruned := 0
	for seed, codec := range []string{"fsst", "dictionary", ""} {
		r := rand.New(rand.NewPCG(uint64(seed), 2))
		tb := lines(t, r, codec)
		for i := range 150 {
			if i == 100 {
				tb.mark(func(int) bool { return r.IntN(2+50*seed) == 0 })
			}
			condition, plain := randomSearch(r, tb, 2)
			got, stats := tb.query(t, "SELECT id FROM t WHERE "+condition, pushdown.Options{})
			if want := tb.plain(t, "SELECT id FROM t WHERE "+plain); !slices.Equal(got, want) {
				t.Fatalf("codec %q: %s has %d rows, want %d", codec, condition, len(got), len(want))
			}
			if steps := step(stats, "prune by n-gram filters"); len(steps) > 0 && steps[0].RowsOut < steps[0].RowsIn {
				pruned++
			}
		}
	}
	if pruned < 60 {
		t.Errorf("n-gram filters served only %d searches", pruned)
	}
}
