package memory_test

import (
	"context"
	"errors"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/scand-db/scand/internal/sys/errkind"
	"github.com/scand-db/scand/internal/sys/memory"
)

func TestOptionalRequestsLeaveRoomForRequiredOnes(t *testing.T) {
	p := memory.NewPool(800)
	sort, scan := p.Reserve("a sort"), p.Reserve("a scan")
	if sort.TryResize(701) || !sort.TryResize(700) {
		t.Fatal("a lone consumer should get seven eighths, and no more")
	}
	if err := scan.Resize(200); err != nil {
		t.Fatalf("a quarter is guaranteed: %v", err)
	}
	if err := scan.Resize(201); !errors.Is(err, errkind.Busy) || !strings.Contains(err.Error(), "a scan needs 201 B") {
		t.Fatalf("got %v", err)
	}
	if sort.TryResize(700) {
		t.Fatal("the sort should be told to spill")
	}
	sort.Release()
	scan.Release()
	if now, peak := p.Used(); now != 0 || peak != 900 {
		t.Fatalf("%d bytes are in use, and %d were", now, peak)
	}
}

func TestWaitersAreServedInOrder(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := memory.NewPool(800)
		sort := p.Reserve("a sort")
		sort.TryResize(600)
		granted := make(chan int64, 2)
		for _, size := range []int64{500, 10} {
			go func() {
				if p.Reserve("a load").Wait(t.Context(), size) == nil {
					granted <- size
				}
			}()
			synctest.Wait()
		}
		if len(granted) != 0 || !p.Contended() || sort.TryResize(200) {
			t.Fatal("both should wait, and the sort should be told to spill")
		}
		sort.Release()
		if total := <-granted + <-granted; total != 510 {
			t.Fatalf("%d bytes were granted", total)
		}
	})
}

func TestWaitEnds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := memory.NewPool(800)
		if err := p.Reserve("a page").Wait(t.Context(), 801); !errors.Is(err, errkind.Query) {
			t.Fatalf("got %v for more than the pool", err)
		}
		p.Reserve("a sort").TryResize(600)
		ctx, cancel := context.WithTimeout(t.Context(), 1)
		defer cancel()
		if err := p.Reserve("a load").Wait(ctx, 500); !errors.Is(err, context.DeadlineExceeded) || p.Contended() {
			t.Fatalf("got %v", err)
		}
	})
}

func TestACacheTakesRoomOnlyFromOptionalRequests(t *testing.T) {
	p := memory.NewPool(800)
	p.AddCache(func() int64 { return 100 })
	r := p.Reserve("a sort")
	if room := r.Room(); room != 600 || p.Cached() != 100 {
		t.Errorf("a cache of %d leaves %d", p.Cached(), room)
	}
	if err := r.Resize(800); err != nil {
		t.Error(err)
	}
}
