package e2e

import (
	"context"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/sql"
)

// A node that restarts forgets its pins, so a later scan may find its extents gone.
func TestQueryThatHasGivenRowsDoesNotStartAgain(t *testing.T) {
	t.Parallel()
	c := startCluster(t)
	c.loadNumbered(spreadRows)
	statement, err := sql.NewScript("SELECT 0 UNION ALL SELECT max(id) FROM n").Next()
	must(t, err)
	results := 0
	_, err = c.engine().Execute(t.Context(), statement, func([]types.Column) (func(*vector.Batch) error, error) {
		results++
		c.restart(c.beta)
		c.frontend("query", "DELETE FROM n").succeeds()
		return func(*vector.Batch) error { return nil }, nil
	})
	if results != 1 || err == nil || !strings.Contains(err.Error(), "run it again") {
		t.Errorf("%d results were begun, and the error is %v", results, err)
	}
}

// The joins take minutes, and give no row meanwhile.
func TestLongJoinCanBeInterrupted(t *testing.T) {
	t.Parallel()
	s := site{t, "--server", newNode(t, "alpha").up(t, "--listen", "127.0.0.1:0").url}
	s.loadNumbered(spreadRows)
	for place, memory := range map[string]int64{"node": 256 << 20, "frontend": 16 << 20} {
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		e, start := s.engineWith(engine.Options{Memory: memory}), time.Now()
		_, err := execute(ctx, e, "SELECT count(*) FROM n a JOIN n b ON a.id + b.id = a.digit * b.digit - 99", "csv")
		if cancel(); !errors.Is(err, context.DeadlineExceeded) || time.Since(start) > patience {
			t.Errorf("on the %s: %v after %v", place, err, time.Since(start))
		}
		eventually(t, "the node stops", func() bool { return s.nodes("fragments") == "0" })
	}
}
