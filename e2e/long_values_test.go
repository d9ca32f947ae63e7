package e2e

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"testing"
)

func TestLongValuesStayWithinTheBudget(t *testing.T) {
	t.Parallel()
	const budget = 64 << 20
	w := startWatched(t, "--memory", fmt.Sprint(budget), "--threads", "2")
	w.loadNumbered(200)
	w.frontend("query", "CREATE TABLE long AS SELECT id, repeat(md5(id::VARCHAR), 10000) AS s, repeat('ab', 50000) || digit AS coded FROM n").succeeds()
	for text, want := range map[string]string{
		"SELECT max(length(lpad(id::VARCHAR, 2000000, 'x'))) FROM n":                                            "2000000",
		"SELECT count(*) FROM n WHERE strlen(CASE WHEN digit = 1 THEN repeat('x', 2000000 + id) END) > 2000000": "20",
		"SELECT count(*) FROM n a JOIN n b ON a.id = b.id AND strlen(repeat('xy', 1000000 + a.id + b.id)) > 0":  "200",
		"SELECT sum(strlen(s || s || s || s)) FROM long WHERE id % 2 = 0":                                       "128000000",
		"SELECT strlen(min(repeat(coded, 20))) FROM long":                                                       "2000020",
	} {
		w.expect(text, want)
	}
	w.frontend("query", "SELECT max(repeat('x', 15000000 + id) || id || id || id || id) FROM n").fails("one row", "--memory")
	w.expectPeakWithin(budget)
}

// Each query would take hours, and minutes over its first row.
func TestCancelledSlowQueriesLeaveTheNodeFree(t *testing.T) {
	t.Parallel()
	const queries = 6
	w := startWatched(t, "--memory", "256MiB", "--threads", "1")
	w.loadNumbered(1000)
	ctx, cancel := context.WithCancel(t.Context())
	e := w.engine()
	var asking sync.WaitGroup
	defer asking.Wait()
	defer cancel()
	for range queries {
		asking.Go(func() {
			_, err := execute(ctx, e, "SELECT count(*) FROM n WHERE regexp_matches(repeat('a', 3000000 + id), '(a?){1000}(a?){1000}b')", "csv")
			if !errors.Is(err, context.Canceled) {
				t.Errorf("got %v", err)
			}
		})
	}
	w.await("fragments_running", queries)
	w.expect("SELECT sum(id) FROM n", "500500")
	cancel()
	w.await("fragments_running", 0)
}
