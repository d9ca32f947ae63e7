package catalog

import (
	"errors"
	"testing"

	"github.com/scand-db/scand/internal/data/types"
)

func TestOnlyATableThatExpiresIsRestoredWithAShorterProjection(t *testing.T) {
	c, _ := start(t)
	for name, ttl := range map[string]*TTL{"lasting": nil, "expiring": {Months: 1}} {
		table := &Table{Name: name, Columns: []types.Column{types.Named("day", types.Date)}}
		table.TTL, table.Projections = ttl, []Projection{{ID: "p", Name: "p", Columns: []int{0}}}
		txn, edit := begin(t, c, table, 3)
		edit.MustCreate, edit.Add[2].Projection = true, "p"
		if err := txn.Commit(t.Context(), edit); ttl != nil && err != nil || ttl == nil && !errors.Is(err, ErrConflict) {
			t.Errorf("%s: %v", name, err)
		}
	}
}
