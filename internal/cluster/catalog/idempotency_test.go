package catalog

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/scand-db/scand/internal/testutil/fixture"
)

func commitWith(t *testing.T, c *Catalog, receipt IdempotencyKey) error {
	ch, e := begin(t, c, current(t, c), 1)
	e.Key = receipt
	return ch.Commit(t.Context(), e)
}

func TestOfRacingRepeatsOneCommits(t *testing.T) {
	c, table := start(t)
	for round, receipt := range []IdempotencyKey{{Request: "a"}, {Source: "S", To: Position{Created: 7, Sequence: 3}}} {
		var writers sync.WaitGroup
		var repeats atomic.Int64
		for range 8 {
			ch, e := begin(t, c, table, 1)
			e.Key = receipt
			writers.Go(func() {
				if errors.Is(ch.Commit(t.Context(), e), ErrRepeated) {
					repeats.Add(1)
				}
			})
		}
		writers.Wait()
		if got := len(current(t, c).Extents); got != round+1 || repeats.Load() != 7 {
			t.Errorf("%+v: %d extents and %d repeats", receipt, got, repeats.Load())
		}
	}
}

func TestAPositionMovesOnlyFromWhereItIs(t *testing.T) {
	c, _ := start(t)
	first, second := Position{Created: 1, Sequence: 5, Rejected: 1}, Position{Created: 1, Sequence: 9, Rejected: 1}
	fixture.Must(t, commitWith(t, c, IdempotencyKey{Source: "S", To: first}))
	for _, from := range []Position{{}, second, {Created: 2, Sequence: 5, Rejected: 1}} {
		if err := commitWith(t, c, IdempotencyKey{Source: "S", From: from, To: second}); !errors.Is(err, ErrRepeated) {
			t.Errorf("from %+v: %v", from, err)
		}
	}
	fixture.Must(t, commitWith(t, c, IdempotencyKey{Source: "S", From: first, To: second}))
	for i := 1; i < maxSources; i++ {
		fixture.Must(t, commitWith(t, c, IdempotencyKey{Source: fmt.Sprint(i), To: first}))
	}
	if err := commitWith(t, c, IdempotencyKey{Source: "one more", To: first}); err == nil {
		t.Error("there is no limit to the streams")
	}
	if table := current(t, c); table.Positions["S"] != second || len(table.Extents) != maxSources+1 {
		t.Errorf("%d extents, at %+v", len(table.Extents), table.Positions["S"])
	}
}

func TestReceiptsOutliveTheRowsButNotTheTable(t *testing.T) {
	c, table := start(t)
	receipts := []IdempotencyKey{{Request: "a"}, {Source: "S", To: Position{Sequence: 3}}}
	expect := func(want error) {
		t.Helper()
		for _, receipt := range receipts {
			if err := commitWith(t, c, receipt); !errors.Is(err, want) {
				t.Errorf("%+v: got %v, want %v", receipt, err, want)
			}
		}
	}
	expect(nil)
	_, err := c.Truncate(t.Context(), table)
	fixture.Must(t, err)
	expect(ErrRepeated)
	fixture.Must(t, c.Drop(t.Context(), table))
	fixture.Must(t, c.Create(t.Context(), &Table{Name: "t", Columns: columns}, false))
	expect(nil)
}

func TestTheLatestRequestsAreRememberedInBoundedSpace(t *testing.T) {
	c, table := start(t)
	// Each round brings the record to one short of a page, which saves most of the commits.
	const rounds = requestPages + 2
	for round := range rounds {
		fixture.Must(t, c.alter(t.Context(), table, func(_ context.Context, r *record) error {
			r.Requests = make(requestDigests, (pageRequests-1)*requestDigest)
			return c.accept(t.Context(), r, IdempotencyKey{Request: fmt.Sprint(round)})
		}))
	}
	if pages, err := c.keys(t.Context(), "page"); err != nil || len(pages) != requestPages {
		t.Errorf("%d pages are stored: %v", len(pages), err)
	}
	clear(c.pages)
	for round, want := range map[int]error{1: nil, 2: ErrRepeated, rounds - 1: ErrRepeated} {
		if err := commitWith(t, c, IdempotencyKey{Request: fmt.Sprint(round)}); !errors.Is(err, want) {
			t.Errorf("the request of round %d: got %v, want %v", round, err, want)
		}
	}
	fixture.Must(t, c.Drop(t.Context(), table))
	if pages, err := c.keys(t.Context(), "page"); err != nil || len(pages) != 0 {
		t.Errorf("%d pages outlive the table: %v", len(pages), err)
	}
}
