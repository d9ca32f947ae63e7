package node

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"

	"github.com/scand-db/scand/internal/fixture"
	"github.com/scand-db/scand/internal/wire"
)

func TestALaneIsReclaimedFromAFragmentThatHasGivenNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBudget(256<<20, 1)
		for range FragmentsAtOnce {
			_, err := b.acquire(t.Context(), demand{})
			fixture.Must(t, err)
		}
		enter := func() (context.Context, *lane) {
			ctx, l := newLane(t.Context())
			s, err := b.acquire(ctx, demand{isShort: func() bool { return true }, lane: l})
			fixture.Must(t, err)
			context.AfterFunc(ctx, s.release)
			return ctx, l
		}
		streaming, first := enter()
		silent, second := enter()
		build := &wire.Result{Rows: 1}
		_, err := second.receiving(func() (*wire.Result, error) { return build, nil })()
		fixture.Must(t, errors.Join(err, first.keep()))
		enter()
		if streaming.Err() != nil || !errors.Is(context.Cause(silent), errNotShort) || !errors.Is(second.keep(), errNotShort) {
			t.Errorf("the one that has sent: %v; the silent one: %v", streaming.Err(), context.Cause(silent))
		}
		again := (&lane{replay: second.builds}).receiving(func() (*wire.Result, error) { return nil, errBuild })
		if got, err := again(); got != build || err != nil {
			t.Errorf("its build side is not given again: %v", err)
		}
	})
}
