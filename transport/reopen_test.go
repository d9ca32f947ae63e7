package transport

import (
	"context"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/scand-db/scand/internal/testutil/fixture"
)

// openLost opens a stream whose first frame goes to a node that then dies.
func openLost(t *testing.T, successor Handler) *Stream {
	t.Parallel()
	conn := fixture.NATS(t)()
	dying, err := conn.SubscribeSync(nodePrefix + "n.*")
	fixture.Must(t, err)
	s, err := Open(t.Context(), conn, "n", "work")
	fixture.Must(t, err)
	t.Cleanup(s.Close)
	_, err = dying.NextMsg(time.Minute)
	fixture.Must(t, err)
	if successor != nil {
		l, err := Listen(conn, "n", map[string]Handler{"work": successor})
		fixture.Must(t, err)
		t.Cleanup(l.Close)
	}
	fixture.Must(t, dying.Unsubscribe())
	return s
}

func TestANodeThatDiesWithARequestIsMissedBeforeItsSilence(t *testing.T) {
	if _, err := Receive[int64](openLost(t, nil)); !errors.Is(err, ErrDown) || strings.Contains(err.Error(), "nothing has come") {
		t.Errorf("got %v", err)
	}
}

func TestALostRequestIsMadeAgain(t *testing.T) {
	s := openLost(t, func(_ context.Context, s *Stream) error { return Send(s, new(int64(7))) })
	if n, err := Receive[int64](s); err != nil || *n != 7 {
		t.Errorf("got %v", err)
	}
}
