package transport

import (
	"bytes"
	"context"
	"errors"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/scand-db/scand/internal/cluster/msgpack"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

// echoTwo answers two messages with both together.
func echoTwo(_ context.Context, s *Stream) error {
	first, err := Receive[[]byte](s)
	if err != nil {
		return err
	}
	second, err := Receive[[]byte](s)
	if err != nil {
		return err
	}
	return Send(s, new(append(*first, *second...)))
}

func TestARequestArrivesOnce(t *testing.T) {
	t.Parallel()
	conn := fixture.NATS(t)()
	l, err := Listen(conn, "n", map[string]Handler{"work": echoTwo, "old": echoTwo})
	fixture.Must(t, errors.Join(err, l.sub.Unsubscribe()))
	t.Cleanup(l.Close)
	// Earlier releases ignore the data of an open.
	_, err = conn.Subscribe(l.prefix+"*", func(m *nats.Msg) {
		var f frame
		if msgpack.Unmarshal(m.Data, &f) == nil && m.Subject == l.prefix+"old" {
			f.Data = nil
			m.Data, _ = msgpack.Marshal(&f)
		}
		l.open(m)
	})
	fixture.Must(t, err)
	for _, op := range []string{"work", "old"} {
		for _, size := range []int{1, maxCarried - 3, maxCarried, 3 * maxFrameData} {
			request := bytes.Repeat([]byte{'a'}, size)
			s, err := Ask(t.Context(), conn, "n", op, &request)
			fixture.Must(t, err)
			fixture.Must(t, Send(s, new([]byte("b"))))
			got, err := Receive[[]byte](s)
			fixture.Must(t, err)
			if !bytes.Equal(*got, append(request, 'b')) {
				t.Errorf("%s: %d bytes and one more came back as %d", op, size, len(*got))
			}
			s.Close()
		}
	}
}
