package engine

import (
	"testing"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/rpc"
)

func TestKeptAndDeletedRowsMustAddUp(t *testing.T) {
	for _, c := range []struct {
		deleted int64
		kept    []catalog.Extent
		isRight bool
	}{
		{0, nil, true},
		{10, nil, true},
		{3, []catalog.Extent{{Rows: 4}, {Rows: 3}}, true},
		{3, nil, false},
		{3, []catalog.Extent{{Rows: 6}}, false},
		{3, []catalog.Extent{{Rows: 8}}, false},
		{0, []catalog.Extent{{Rows: 10}}, false},
		{-1, []catalog.Extent{{Rows: 11}}, false},
	} {
		if err := checkOutcome(catalog.Extent{Rows: 10}, rpc.Outcome{Rows: c.deleted, Rest: c.kept}); (err == nil) != c.isRight {
			t.Errorf("of 10 rows, %d deleted and %v kept: %v", c.deleted, c.kept, err)
		}
	}
}
