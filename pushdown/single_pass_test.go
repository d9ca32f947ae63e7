package pushdown_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/scand-db/scand/pushdown"
)

// oneSetAtATime leaves no stripe in flight beside another.
var oneSetAtATime = pushdown.Options{Memory: 1, Materialisation: pushdown.Late}

func TestASinglePassEndsAtTheFirstEmptySet(t *testing.T) {
	tb := sales(t)
	for survivors, inVain := range map[int]int{3: 0, 4: 1, 9: 1, salesSets: 0} {
		for _, output := range []string{"amount", "count(DISTINCT amount)"} {
			query := fmt.Sprintf("SELECT %s FROM t WHERE id // %d < %d", output, salesSetRows, survivors)
			got, stats := tb.query(t, query, oneSetAtATime)
			if want := int64(salesSets + survivors + inVain); !slices.Equal(got, tb.plain(t, query)) || stats.BlocksRead != want {
				t.Errorf("%s: %d rows from %d blocks, want %d blocks", query, len(got), stats.BlocksRead, want)
			}
			var bytes int64
			for _, s := range stats.Steps {
				bytes += s.Bytes
			}
			if bytes != stats.BytesRead || step(stats, "project")[0].Bytes == 0 {
				t.Errorf("%s: the steps do not account for %d bytes: %+v", query, stats.BytesRead, stats.Steps)
			}
		}
	}
}

func TestASinglePassDoesNotReadTheReference(t *testing.T) {
	const sets = 8
	tb, blocks := near(t, 0, 1), int64(0)
	tb.extents = slices.Repeat(tb.extents, sets)
	for _, where := range []string{"c0 < c1 AND c1 >= c0", "c0 < c2 AND c2 >= c0", "c1 < c2 AND c2 >= c1"} {
		_, stats := tb.query(t, "SELECT count(*) FROM t WHERE "+where, oneSetAtATime)
		blocks += stats.BlocksRead
	}
	if blocks != sets*(1+1+2) {
		t.Errorf("%d blocks were read", blocks)
	}
}
