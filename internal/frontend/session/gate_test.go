package session

import (
	"testing"

	"github.com/scand-db/scand/internal/frontend/errcode"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

func TestTheGateBoundsBytes(t *testing.T) {
	g := newGate(1, 1)
	_, leave, err := g.enter(maxHeld, nil)
	fixture.Must(t, err)
	if _, _, err := g.enter(1, nil); err == nil || errcode.Of(t.Context(), err).Code != errcode.Busy {
		t.Errorf("a full gate gives %v", err)
	}
	leave()
	_, _, err = g.enter(1, nil)
	fixture.Must(t, err)
}
