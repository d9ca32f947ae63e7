package pushdown_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/testutil/fixture"
	"github.com/scand-db/scand/preagg"
	"github.com/scand-db/scand/pushdown"
)

// top answers a query of c0 with a scan that is told no cutoff, and with one that is not told of the limit either.
func (tb *table) top(t *testing.T, query string) (got, want []string, stats fragment.Stats) {
	f := tb.plan(t, query)
	first := func(add func(*preagg.Top)) []string {
		top, err := preagg.NewTop(f.OutputTypes(), f.Order, f.Limit)
		fixture.Must(t, err)
		add(top)
		var r result
		fixture.Must(t, top.Flush(r.addLines))
		return r.lines
	}
	got = first(func(top *preagg.Top) {
		var err error
		stats, err = tb.scan(t, f, pushdown.Options{}, func(b *vector.Batch, _ []int64) error { return top.Add(b) })
		fixture.Must(t, err)
	})
	whole := *f
	whole.Order, whole.Limit = nil, fragment.NoLimit
	want = first(func(top *preagg.Top) {
		_, err := tb.scan(t, &whole, pushdown.Options{}, func(b *vector.Batch, _ []int64) error { return top.Add(b) })
		fixture.Must(t, err)
	})
	return got, want, stats
}

func TestStatisticsGiveATopKItsFirstCutoff(t *testing.T) {
	tb := numbers(t, 12, func(row int) types.Value { return types.IntValue(int64(row * 29 % 48)) })
	if got, want, stats := tb.top(t, "SELECT c0 FROM t ORDER BY c0 DESC LIMIT 3"); !slices.Equal(got, want) || stats.BlocksRead != 3 {
		t.Errorf("got %q from %d blocks, want %q from 3", got, stats.BlocksRead, want)
	}
}

func TestOnlyRowsThatCountGiveACutoff(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	for i := range 12 {
		tb := numbers(t, 6, func(int) types.Value {
			v := types.IntValue(r.Int64N(40))
			v.Null = r.IntN(2+i) == 0
			return v
		})
		if i%2 == 0 {
			tb.mark(func(int) bool { return r.IntN(5) == 0 })
		}
		for _, order := range []string{"", "DESC", "NULLS FIRST", "DESC NULLS FIRST"} {
			for _, where := range []string{"true", "c0 % 2 = 0", "c0 BETWEEN 5 AND 33"} {
				query := fmt.Sprintf("SELECT c0 FROM t WHERE %s ORDER BY c0 %s LIMIT %d", where, order, 1+r.IntN(7))
				if got, want, _ := tb.top(t, query); !slices.Equal(got, want) {
					t.Fatalf("%s: got %q, want %q", query, got, want)
				}
			}
		}
	}
}
