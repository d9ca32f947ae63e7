package transport

import (
	"context"
	"errors"
	"io"
	"testing"

	"github.com/scand-db/scand/internal/testutil/fixture"
)

func TestLargeRequestsShareALimit(t *testing.T) {
	hoarder, frontend, _ := open(t, func(_ context.Context, s *Stream) error {
		_, err := Receive[[]bool](s)
		if err == nil {
			err = Send(s, new(int64))
		}
		if err == nil {
			_, err = Receive[int64](s)
		}
		return err
	})
	request := func(values int) *Stream {
		s, err := Open(t.Context(), frontend, "n.1", "work")
		fixture.Must(t, err)
		t.Cleanup(s.Close)
		fixture.Must(t, Send(s, new(make([]bool, values))))
		return s
	}
	admitted := func(s *Stream) {
		t.Helper()
		_, err := Receive[int64](s)
		fixture.Must(t, err)
	}
	const large = 7 << 20
	fixture.Must(t, Send(hoarder, new(make([]bool, large))))
	admitted(hoarder)
	_ = wantError(t, request(large), "busy with")
	admitted(request(1000))

	fixture.Must(t, Send(hoarder, new(int64)))
	if _, err := Receive[int64](hoarder); !errors.Is(err, io.EOF) {
		t.Fatal(err)
	}
	admitted(request(large))
}
