package transport

import (
	"context"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/scand-db/scand/internal/cluster/msgpack"
	"github.com/scand-db/scand/internal/sys/errkind"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

// pour sends until it is stopped.
func pour(_ context.Context, s *Stream) (err error) {
	for message := make([]byte, maxFrameData/2); err == nil; {
		err = Send(s, &message)
	}
	return err
}

// awaitFullRoom reads until the stream has all the room that its credit can use.
func awaitFullRoom(t *testing.T, s *Stream) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); {
		_, err := Receive[[]byte](s)
		fixture.Must(t, err)
		s.mu.Lock()
		target := s.in.target()
		s.mu.Unlock()
		if target == maxRoom {
			return
		}
	}
	t.Error("the stream never got its full room")
}

func TestStreamsThatNobodyReadsGiveTheirRoomBack(t *testing.T) {
	first, frontend, _ := open(t, pour)
	awaitFullRoom(t, first)
	for range 6 {
		stalled, err := Open(t.Context(), frontend, "n.1", "work")
		fixture.Must(t, err)
		t.Cleanup(stalled.Close)
		_, err = Receive[[]byte](stalled)
		fixture.Must(t, err)
	}
	awaitFullRoom(t, first)
}

func TestAFrameWaitsOnlyForRoomThatIsSureToCome(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	waits := 0
	for range 1000 {
		room := minRoom + random.Int64N(maxFrameData)
		in, out := newInbound(nil), outbound{}
		in.most, in.isSteady = room, true
		out.granted = in.grant()
		sent, next := 1+random.Int64N(room), 1+random.Int64N(maxFrameData)
		out.use(sent)
		in.most = 1 + random.Int64N(room) // the reader may since have come to want less
		if !in.arrive(frame{Kind: kindData, Data: make([]byte, sent), Used: out.used}) {
			t.Fatalf("%d bytes do not fit a room of %d", sent, room)
		}
		if !out.fits(next) && !in.isLow(int(sent)) {
			t.Errorf("after %d bytes in a room of %d, %d more wait for a pulse that is not sent", sent, room, next)
		}
		if !out.fits(next) && out.left() > 0 {
			waits++
		}
		in.close()
	}
	if waits == 0 {
		t.Error("every frame was cut to the room that was left")
	}
}

// firstFrame is a frame as the first release knows it, which refuses any other field.
type firstFrame struct {
	Kind   string `msgpack:"kind"`
	Sent   int64  `msgpack:"sent"`
	Credit int64  `msgpack:"credit"`
	Data   []byte `msgpack:"data,omitempty"`
	More   bool   `msgpack:"more,omitempty"`
	Error  string `msgpack:"error,omitempty"`
}

func TestACallerOfTheFirstReleaseUnderstandsEveryFrame(t *testing.T) {
	_, frontend, _ := open(t, func(_ context.Context, s *Stream) error {
		if err := Send(s, new(make([]byte, 4*maxFrameData))); err != nil {
			return err
		}
		return errkind.Query.Errorf("overflow")
	})
	inbox, err := frontend.SubscribeSync(frontend.NewInbox())
	fixture.Must(t, err)
	data, err := msgpack.Marshal(&firstFrame{Kind: "open", Credit: window})
	fixture.Must(t, err)
	fixture.Must(t, frontend.PublishRequest(nodePrefix+"n~1.work", inbox.Subject, data))
	var last firstFrame
	for last.Kind != "abort" {
		m, err := inbox.NextMsg(time.Minute)
		fixture.Must(t, err)
		fixture.Must(t, msgpack.Unmarshal(m.Data, &last))
	}
	if last.Sent != 5 || last.Error != "overflow" {
		t.Errorf("the stream ended after %d frames with %q", last.Sent, last.Error)
	}
}

func TestAPulseThatWasOvertakenDoesNoHarm(t *testing.T) {
	in := newInbound(&nats.Conn{})
	defer in.close()
	used := in.grant() / 2
	if !in.arrive(frame{Kind: kindPulse, Used: used}) || !in.arrive(frame{Kind: kindPulse, Used: used - 1}) {
		t.Fatal("a pulse was refused")
	}
	if in.arrive(frame{Kind: kindData, Data: []byte{1}, Used: used}) {
		t.Error("the old pulse has made room for data")
	}
}
