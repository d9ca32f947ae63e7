package server

import (
	"context"
	"errors"
	"io"
	"testing"
	"testing/synctest"

	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/query/runner"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

func TestALaneIsReclaimedFromAFragmentThatHasGivenNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBudget(256<<20, 1)
		for range runner.FragmentsAtOnce {
			_, err := b.acquire(t.Context(), demand{})
			fixture.Must(t, err)
		}
		enter := func() (context.Context, *fastLane) {
			ctx, l := newLane(t.Context())
			s, err := b.acquire(ctx, demand{isShort: func() bool { return true }, lane: l})
			fixture.Must(t, err)
			context.AfterFunc(ctx, s.release)
			return ctx, l
		}
		streaming, first := enter()
		silent, second := enter()
		build := &rpc.Result{Rows: 1}
		_, err := second.receiving(func() (*rpc.Result, error) { return build, nil })()
		fixture.Must(t, errors.Join(err, first.keep()))
		enter()
		if streaming.Err() != nil || !errors.Is(context.Cause(silent), errNotShort) || !errors.Is(second.keep(), errNotShort) {
			t.Errorf("the one that has sent: %v; the silent one: %v", streaming.Err(), context.Cause(silent))
		}
		again := (&fastLane{replay: second.builds}).receiving(func() (*rpc.Result, error) { return nil, io.ErrUnexpectedEOF })
		if got, err := again(); got != build || err != nil {
			t.Errorf("its build side is not given again: %v", err)
		}
	})
}
