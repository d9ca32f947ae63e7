package server

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/scand-db/scand/internal/sys/admission"
	"github.com/scand-db/scand/internal/sys/errkind"
	"github.com/scand-db/scand/internal/sys/memory"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

// tryAcquire gives up after a while.
func tryAcquire(t *testing.T, b *budget, d demand, patience time.Duration) (grant, bool) {
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	g, err := b.acquire(ctx, d)
	return g, err == nil
}

// stall has a fragment wait for its frontend, until it is evicted or the test ends.
func stall(t *testing.T, b *budget) (started bool) {
	ctx, evict := context.WithCancelCause(t.Context())
	t.Cleanup(func() { evict(nil) })
	g, ok := tryAcquire(t, b, demand{evict: evict}, 150*time.Millisecond)
	if ok {
		go func() {
			defer g.release()
			_ = g.awaiting(func() error { <-ctx.Done(); return nil })
		}()
	}
	return ok
}

func TestALoneFragmentLeavesThePoolToItsOperators(t *testing.T) {
	pool := memory.NewPool(1 << 30)
	g, err := newBudget(pool, 2, false).acquire(t.Context(), demand{})
	fixture.Must(t, err)
	if room := pool.Reserve("a sort").Room(); g.Threads != 2 || room < pool.Limit()/4*3 {
		t.Errorf("it has %d threads, and room for %d bytes", g.Threads, room)
	}
	g.release()
	if now, _ := pool.Used(); now != 0 {
		t.Errorf("%d bytes are still reserved", now)
	}
}

func TestALoneFragmentHasItsThreadsInASmallPool(t *testing.T) {
	for limit, want := range map[int64]int{16 << 20: 1, 32 << 20: 2, 64 << 20: 4} {
		g, err := newBudget(memory.NewPool(limit), 4, false).acquire(t.Context(), demand{})
		fixture.Must(t, err)
		if g.Threads != want {
			t.Errorf("a pool of %d bytes gives %d threads, want %d", limit, g.Threads, want)
		}
		g.release()
	}
}

func TestShortFragmentsPassAFullNodeAndAFullLineRefuses(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBudget(memory.NewPool(128<<20), 2, false)
		for range 2 * admission.MaxWaiting {
			go b.acquire(t.Context(), demand{}) //nolint:errcheck // the counters tell
			synctest.Wait()
			if b.counters().Waiting != 10 {
				continue
			}
			g, ok := tryAcquire(t, b, demand{isShort: func() bool { return true }}, time.Millisecond)
			if !ok {
				t.Fatal("the short one had to wait")
			}
			g.release()
		}
		_, err := b.acquire(t.Context(), demand{})
		if c := b.counters(); !errors.Is(err, errkind.Busy) || c.Waiting != admission.MaxWaiting || c.MemoryInUse > 64<<20 {
			t.Errorf("%+v: %v", c, err)
		}
	})
}

func TestAStalledFragmentIsEndedOnlyForOneThatLacksMemory(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBudget(memory.NewPool(128<<20), 2, false)
		for stall(t, b) {
		}
		time.Sleep(time.Minute)
		if c := b.counters(); c.Running < 12 || c.Evicted != 0 {
			t.Fatalf("with none waiting: %+v", c)
		}
		if _, ok := tryAcquire(t, b, demand{}, time.Second); !ok || b.counters().Evicted != 1 {
			t.Errorf("with one waiting: %+v", b.counters())
		}
	})
}

func TestAnEmbeddedQueryDoesNotWaitForItself(t *testing.T) {
	for _, limit := range []int64{1, 16 << 20, 1 << 30} {
		synctest.Test(t, func(t *testing.T) {
			pool := memory.NewPool(limit)
			b := newBudget(pool, 2, true)
			pool.Reserve("a sort").Force(limit)
			for i := range 8 {
				if !stall(t, b) {
					t.Fatalf("fragment %d waits in %d bytes", i, limit)
				}
			}
			if _, ok := tryAcquire(t, b, demand{joins: b.forJoins}, time.Second); !ok || b.counters().Evicted != 0 {
				t.Errorf("the largest join in %d bytes: %+v", limit, b.counters())
			}
		})
	}
}
