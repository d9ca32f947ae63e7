package keyhash_test

import (
	"fmt"
	"testing"

	"github.com/scand-db/scand/internal/data/keyhash"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

// Nodes of different versions merge their sketches, so these may never change.
func TestHashesAreFixed(t *testing.T) {
	batch := vector.NewBatch(fixture.Types)
	for _, v := range batch.Columns {
		v.AppendValue(fixture.Value(v.Type, 3))
		v.AppendValue(fixture.Value(v.Type, 96))
	}
	const want = "[4a43841bb0eb58e8 f0ae2b2fc1ba66c]"
	if got := fmt.Sprintf("%x", keyhash.Rows(nil, batch.Columns, 2, 0)); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
