package catalog

import (
	"errors"
	"testing"
	"time"

	"github.com/scand-db/scand/internal/testutil/fixture"
)

func TestAwaitEndsAChangeWhoseLeaseHasExpired(t *testing.T) {
	c, table := start(t)
	stalled, edit := begin(t, c, table, 1)
	_, err := c.update(t.Context(), tableKey(table.Name), "", func(r *record) error {
		r.Leases[0].Expires = time.Now().Add(-time.Minute).Unix()
		return nil
	})
	fixture.Must(t, err)
	open, err := c.OpenChanges(t.Context())
	if err != nil || len(open) != 1 {
		t.Fatalf("got %v, %v", open, err)
	}
	fixture.Must(t, c.Await(t.Context(), open[0]))
	if err := stalled.Commit(t.Context(), edit); !errors.Is(err, errExpired) {
		t.Errorf("the commit gave %v", err)
	}
}
