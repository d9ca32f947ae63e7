package memory

import (
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/scand-db/scand/internal/sys/errkind"
)

func TestOneStatementAtATimeOverdraws(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const size = 8 << 20
		pool := NewPool(size / 2)
		first, second := newScratch(pool).NewHolding(), newScratch(pool).NewHolding()
		if first.TryKeep(size) || first.Borrow(t.Context(), size) != nil || first.Borrow(t.Context(), size) != nil {
			t.Fatal("the first was not lent what it could not keep")
		}
		if !second.TryKeep(freeScratch) {
			t.Error("short values were refused")
		}
		if err := second.Borrow(t.Context(), size/4); !errors.Is(err, errkind.Busy) {
			t.Errorf("beside the first: %v", err)
		}
		time.AfterFunc(time.Second, first.Release)
		if err := second.Borrow(t.Context(), size); err != nil {
			t.Errorf("after the first: %v", err)
		}
		second.Release()
		if now, _ := pool.Used(); now != 0 || len(pool.overdraft) != 0 {
			t.Errorf("%d bytes are still held", now)
		}
	})
}
