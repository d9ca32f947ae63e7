package catalog

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/scand-db/scand/internal/testutil/fixture"
)

func TestTurnsComeInTheOrderOfTheLine(t *testing.T) {
	c, table := start(t)
	awaitLength := func(n int) {
		for r := (record{}); len(r.line()) != n; time.Sleep(time.Millisecond) {
			r = record{}
			_, err := get(t.Context(), c, tableKey("t"), &r)
			fixture.Must(t, err)
		}
	}
	first, err := c.AwaitTurn(t.Context(), table, time.Hour)
	fixture.Must(t, err)
	served := make(chan int)
	for i := range 3 {
		go func() {
			turn, _ := c.AwaitTurn(t.Context(), table, time.Hour)
			served <- i
			turn.End()
		}()
		awaitLength(2 + i)
	}

	impatient, err := c.AwaitTurn(t.Context(), table, time.Millisecond)
	fixture.Must(t, err)
	impatient.End()
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
	defer cancel()
	if _, err := c.AwaitTurn(ctx, table, time.Hour); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("a turn came before those ahead had ended: %v", err)
	}

	first.End()
	for want := range 3 {
		if got := <-served; got != want {
			t.Errorf("%d was served in place of %d", got, want)
		}
	}
}
