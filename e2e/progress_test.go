package e2e

import (
	"slices"
	"testing"

	"github.com/scand-db/scand/internal/frontend/engine"
)

func TestScanReportsItsProgress(t *testing.T) {
	t.Parallel()
	c := startCluster(t)
	c.loadNumbered(800_000)
	var seen []engine.Progress
	ctx := engine.WithProgress(t.Context(), func(p engine.Progress) { seen = append(seen, p) })
	o, err := execute(ctx, c.engine(), "SELECT count(*) AS n FROM n WHERE id % 2 = 0", "csv")
	if must(t, err); o.result != "n\n400000\n" {
		t.Errorf("got %q", o.result)
	}
	// Besides the start and each node's end, some node has told of its first extent.
	rising := slices.IsSortedFunc(seen, func(a, b engine.Progress) int { return int(a.Rows - b.Rows) })
	if len(seen) <= 4 || !rising || seen[0].Rows != 0 || seen[len(seen)-1] != (engine.Progress{Table: "n", Rows: 800_000, Total: 800_000}) {
		t.Errorf("got %v", seen)
	}
}
