package server

import (
	"testing"
	"time"

	"github.com/scand-db/scand/internal/query/runner"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

func TestLoansLeaveRoomForOthers(t *testing.T) {
	const memory, stalled = 32 << 30, 24
	b := newBudget(memory, 8)
	free, plain := b.free, runner.ResourcesOf(b.threads, b.perThread).ReduceSize
	var shares []grant
	for i := range stalled {
		s, err := b.acquire(t.Context(), demand{groups: i%2 == 0, evict: func(error) { t.Fatalf("fragment %d was ended", i) }})
		fixture.Must(t, err)
		if lent := s.ReduceSize > plain; i < 4 && lent != (i%2 == 0) {
			t.Errorf("fragment %d may hold %d bytes of groups", i, s.ReduceSize)
		}
		s.waiter.blocked.Store(time.Now().Add(-2 * stallLimit).UnixNano())
		shares = append(shares, s)
	}
	for _, s := range shares {
		s.release()
	}
	if b.free != free {
		t.Errorf("%d bytes are free of %d", b.free, free)
	}
}

func TestTheLargestJoinFitsBesideALoan(t *testing.T) {
	b := newBudget(512<<20, 2)
	s, err := b.acquire(t.Context(), demand{groups: true})
	if fixture.Must(t, err); s.ReduceSize <= int(b.perThread/2) || b.free < b.forJoins+2*b.perThread {
		t.Errorf("a thread may hold %d bytes of groups, and %d are free", s.ReduceSize, b.free)
	}
}
