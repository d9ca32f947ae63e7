package transport

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/scand-db/scand/internal/cluster/msgpack"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

func TestMain(m *testing.M) {
	pulseInterval = 200 * time.Millisecond
	os.Exit(m.Run())
}

// open serves handler on a node of its own, and opens a stream to it.
func open(t *testing.T, handler Handler) (s *Stream, frontend, node *nats.Conn) {
	t.Parallel()
	connect := fixture.NATS(t)
	frontend, node = connect(), connect()
	l, err := Listen(node, "n.1", map[string]Handler{"work": handler})
	fixture.Must(t, err)
	t.Cleanup(l.Close)
	s, err = Open(t.Context(), frontend, "n.1", "work")
	fixture.Must(t, err)
	t.Cleanup(s.Close)
	return s, frontend, node
}

func wantError(t *testing.T, s *Stream, text string) error {
	t.Helper()
	for {
		if _, err := Receive[int64](s); err != nil {
			if !strings.Contains(err.Error(), text) {
				t.Errorf("got %q, want %q", err, text)
			}
			return err
		}
	}
}

func TestMessagesSpanFramesAndWindows(t *testing.T) {
	s, _, _ := open(t, func(_ context.Context, s *Stream) error {
		message, err := Receive[[]byte](s)
		return errors.Join(err, Send(s, message))
	})
	sent := bytes.Repeat([]byte("0123456"), 1<<20)
	fixture.Must(t, Send(s, &sent))
	got, err := Receive[[]byte](s)
	fixture.Must(t, err)
	if _, err := Receive[[]byte](s); !bytes.Equal(*got, sent) || !errors.Is(err, io.EOF) || s.Received() < int64(len(sent)) {
		t.Errorf("%d of %d bytes, counted as %d, and then %v", len(*got), len(sent), s.Received(), err)
	}
}

func TestAStalledReaderHoldsTheSenderAtOneWindow(t *testing.T) {
	var sent atomic.Int64
	s, _, _ := open(t, func(_ context.Context, s *Stream) error {
		for n := range int64(100) {
			if err := Send(s, &n); err != nil {
				return err
			}
			sent.Add(1)
		}
		return nil
	})
	time.Sleep((maxSilence + 2) * pulseInterval) // pulses must keep the stream alive too
	if sent.Load() > window {
		t.Errorf("%d frames were sent without being read", sent.Load())
	}
	for want := range int64(100) {
		if got, err := Receive[int64](s); err != nil || *got != want {
			t.Fatalf("message %d: %v", want, err)
		}
	}
}

func TestALostFrameIsAnError(t *testing.T) {
	for name, after := range map[string]int{"within": 1, "last": 0} {
		t.Run(name, func(t *testing.T) {
			s, _, _ := open(t, func(_ context.Context, s *Stream) error {
				s.mu.Lock()
				s.sent++
				s.mu.Unlock()
				if after > 0 {
					return Send(s, new(int64))
				}
				return nil
			})
			_ = wantError(t, s, "a frame from node n.1 was lost")
		})
	}
}

func TestTheHandlersFailureArrives(t *testing.T) {
	s, _, _ := open(t, func(context.Context, *Stream) error { panic("oops") })
	_ = wantError(t, s, "node n.1: internal error: oops")
}

// waiting is a handler that says when it has started, and then why it was stopped.
func waiting(stopped chan error) Handler {
	return func(ctx context.Context, s *Stream) error {
		err := Send(s, new(int64))
		<-ctx.Done()
		stopped <- context.Cause(ctx)
		return err
	}
}

func TestTheHandlerStopsWithItsFrontend(t *testing.T) {
	for want, end := range map[string]func(*Stream, *nats.Conn){
		"the frontend: cancelled": func(s *Stream, _ *nats.Conn) { s.Close() },
		"the frontend is down":    func(_ *Stream, conn *nats.Conn) { conn.Close() },
	} {
		t.Run(want, func(t *testing.T) {
			stopped := make(chan error, 1)
			s, frontend, _ := open(t, waiting(stopped))
			_, err := Receive[int64](s)
			fixture.Must(t, err)
			end(s, frontend)
			if err := <-stopped; err.Error() != want {
				t.Errorf("stopped by %q", err)
			}
		})
	}
}

func TestANodeThatVanishesIsDown(t *testing.T) {
	s, _, node := open(t, waiting(make(chan error, 1)))
	_, err := Receive[int64](s)
	fixture.Must(t, err)
	node.Close()
	if err := wantError(t, s, "node n.1 is down"); !errors.Is(err, ErrDown) {
		t.Errorf("%v is not ErrDown", err)
	}
}

func TestOpeningFails(t *testing.T) {
	_, frontend, node := open(t, func(context.Context, *Stream) error { return nil })
	_, err := node.Subscribe(nodePrefix+"frozen.*", func(*nats.Msg) {})
	fixture.Must(t, errors.Join(err, node.Flush()))
	for _, c := range [][3]string{
		{"absent", "work", "node absent is down"},
		{"frozen", "work", "node frozen is down: nothing has come"},
		{"n.1", "other", `cannot open the operation "other"`},
	} {
		s, err := Open(t.Context(), frontend, c[0], c[1])
		fixture.Must(t, err)
		_ = wantError(t, s, c[2])
		s.Close()
	}
	for _, name := range []string{"", "*", "a b", "a.>", "a~b"} {
		if _, err := Open(t.Context(), frontend, name, "work"); err == nil {
			t.Errorf("%q reached a subject", name)
		}
	}
}

func TestANodeAnswersOnlyToInboxes(t *testing.T) {
	_, frontend, _ := open(t, func(context.Context, *Stream) error { return nil })
	data, err := msgpack.Marshal(&frame{Kind: kindOpen, Credit: 1})
	fixture.Must(t, err)
	elsewhere, err := frontend.SubscribeSync("elsewhere")
	fixture.Must(t, errors.Join(err, frontend.PublishRequest(nodePrefix+"n~1.work", "elsewhere", data)))
	// Requests are taken in order, so this answer comes after any to the first.
	_, err = frontend.Request(nodePrefix+"n~1.work", data, time.Minute)
	fixture.Must(t, err)
	if n, _, _ := elsewhere.Pending(); n != 0 {
		t.Errorf("the node sent %d messages to a subject of the caller's choice", n)
	}
}
