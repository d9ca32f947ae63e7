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
	"github.com/scand-db/scand/internal/testutil/fixture"
	"github.com/scand-db/scand/pushdown"
)

var codecs = []string{
	"", "plain", "for", "patched", "delta", "rle", "dictionary", "prefix", "sparse", "cluster", "indirect", "bitvector", "alp", "fsst", "zstd", "rid",
}

// Every kind of predicate, on each of codecs and under every plan, with and without marks, gives the plain result.
func TestScansMatchPlainEvaluation(t *testing.T) {
	list := slices.Concat(fixture.Types, fixture.Types)
	for seed, codec := range codecs {
		r := rand.New(rand.NewPCG(uint64(seed), 0))
		columns := fixture.Columns(list)
		for i := range columns {
			if columns[i].Bloom = r.IntN(2) == 0; decompress.CheckCodec(codec, list[i]) == nil {
				columns[i].Codec = codec
			}
		}
		sets := make([]*vector.Batch, 7)
		for i := range sets {
			sets[i] = fixture.Batch(r, list, []int{1, 64, 1500, 2500}[r.IntN(4)])
		}
		tb := newTable(t, columns, sets)
		for i := range 60 {
			if i == 40 {
				share := []int{2, 100, 3000}[seed%3]
				tb.mark(func(row int) bool { return r.IntN(share) == 0 || row/1000 == seed })
			}
			query := randomQuery(r, tb)
			o := pushdown.Options{Memory: 1 << r.IntN(24), Materialisation: pushdown.Materialisation(r.IntN(3))}
			if got, _ := tb.query(t, query, o); !slices.Equal(got, tb.plain(t, query)) {
				t.Fatalf("codec %q, %+v: %s\ngot  %.300q\nwant %.300q", codec, o, query, strings.Join(got, " "), strings.Join(tb.plain(t, query), " "))
			}
		}
	}
}

func randomQuery(r *rand.Rand, tb *table) string {
	conditions := []string{"true"}
	for range r.IntN(4) {
		conditions = append(conditions, randomCondition(r, tb, 2))
	}
	shape := []string{
		"SELECT c%d, c%d FROM t WHERE %s",
		"SELECT count(*), count(c%d), min(c%[2]d), max(c%[2]d) FROM t WHERE %s",
		"SELECT c%d, count(DISTINCT c%d), sum(c1), count(*) FROM t WHERE %s GROUP BY 1",
		"SELECT count(*) -- %d %d\nFROM t WHERE %s",
	}[r.IntN(4)]
	return fmt.Sprintf(shape, r.IntN(8), r.IntN(8), strings.Join(conditions, " AND "))
}

func randomCondition(r *rand.Rand, tb *table, depth int) string {
	i := r.IntN(8)
	value := func() string { return randomLiteral(r, tb.rows.Columns[i]) }
	op := []string{"=", "<>", "<", "<=", ">", ">="}[r.IntN(6)]
	switch r.IntN(8 + 2*depth) {
	case 0:
		return fmt.Sprintf("c%d IS %sNULL", i, strings.Repeat("NOT ", r.IntN(2)))
	case 1:
		return fmt.Sprintf("c%d IN (%s, %s)", i, value(), value())
	case 2:
		return fmt.Sprintf("c%d BETWEEN %s AND %s", i, value(), value())
	case 3:
		return fmt.Sprintf("c%d %s c%d", i, op, (i+4)%8)
	case 4:
		return fmt.Sprintf("coalesce(c%d, %s) %s %s", i, value(), op, value())
	case 5:
		return []string{"c3 LIKE '%1%'", "c7 NOT LIKE 'é_%'", "(c3 || c7) BETWEEN 'é1' AND 'éé3'"}[r.IntN(3)]
	case 8, 10:
		return fmt.Sprintf("(%s OR %s)", randomCondition(r, tb, depth-1), randomCondition(r, tb, depth-1))
	case 9, 11:
		return fmt.Sprintf("NOT (%s)", randomCondition(r, tb, depth-1))
	default:
		return fmt.Sprintf("c%d %s %s", i, op, value())
	}
}

func randomLiteral(r *rand.Rand, v *vector.Vector) string {
	one := vector.NewBatch([]types.Type{v.Type})
	if value := v.Value(r.IntN(v.Len())); value.Null {
		one.AppendValues(fixture.Value(v.Type, r.Int64N(100)))
	} else {
		one.AppendValues(value)
	}
	return fmt.Sprintf("CAST('%s' AS %s)", strings.TrimSuffix(fixture.Lines(one)[0], "|"), v.Type)
}
