package e2e

import (
	"bytes"
	"context"
	"flag"
	"fmt"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"golang.org/x/sync/errgroup"

	"github.com/scand-db/scand/transport"
)

// slowLink is 100 Mbit/s, in bytes.
const slowLink = 12_500_000

var transferRows = flag.Int("transfer-rows", 130_000, "the rows, of 8 bytes, in each of the transfers that share a slow link")

// behind returns the site as it is reached over a link that brings so many bytes a second.
func (s site) behind(rate int) site {
	p := startProxy(s.t, strings.TrimPrefix(s.place, "nats://"))
	p.throttle(rate)
	return site{s.t, "--server", link{p}.url()}
}

// strictSite is a server that drops a connection with 24 MiB pending, in place of 64, so
// that less has to cross the link.
func strictSite(t *testing.T) site {
	t.Parallel()
	return startNATS(t, server.Options{JetStream: true, MaxPending: 24 << 20})
}

// withRows adds a node and the table n.
func (s site) withRows() site {
	newNode(s.t, "alpha").up(s.t, "--server", s.place, "--hand-back", "never")
	s.loadNumbered(*transferRows)
	return s
}

const transfers = 48

func atOnce(t *testing.T, transfer func(i int) error) {
	var group errgroup.Group
	for i := range transfers {
		group.Go(func() error { return transfer(i) })
	}
	must(t, group.Wait())
}

func TestManyResultsShareASlowLink(t *testing.T) {
	e := strictSite(t).withRows().behind(slowLink).engine()
	atOnce(t, func(int) error {
		out, err := execute(t.Context(), e, "SELECT noise FROM n", "csv")
		if err == nil && out.Rows != int64(*transferRows) {
			err = fmt.Errorf("%d rows came", out.Rows)
		}
		return err
	})
}

func TestManyUploadsShareASlowLink(t *testing.T) {
	s := strictSite(t)
	sink := func(_ context.Context, stream *transport.Stream) error {
		for {
			data, err := transport.Receive[[]byte](stream)
			if err != nil {
				return err
			}
			if err := transport.Send(stream, new(len(*data))); err != nil {
				return err
			}
		}
	}
	l, err := transport.Listen(s.behind(slowLink).dial(), "sink", map[string]transport.Handler{"take": sink})
	must(t, err)
	defer l.Close()
	upload := func(stream *transport.Stream, bytes int) error {
		if err := transport.Send(stream, new(make([]byte, bytes))); err != nil {
			return err
		}
		_, err := transport.Receive[int](stream)
		return err
	}
	conn, streams := s.dial(), make([]*transport.Stream, transfers)
	for i := range streams {
		streams[i], err = transport.Open(t.Context(), conn, "sink", "take")
		must(t, err)
		defer streams[i].Close()
		for range 8 { // a node raises its credit only as it reads
			must(t, upload(streams[i], 1))
		}
	}
	atOnce(t, func(i int) error { return upload(streams[i], 8**transferRows) })
}

func TestManyServiceStreamsShareASlowLink(t *testing.T) {
	s := strictSite(t).withRows()
	s.frontend("serve").says("serving")
	conn := s.behind(slowLink).dial()
	const request = `{"sql": "SELECT noise FROM n", "format": "msgpack", "credit": 64}`
	atOnce(t, func(int) error { return readStream(conn, request) })
}

// readStream reads a result in msgpack from the service, up to its last message.
func readStream(conn *nats.Conn, request string) error {
	inbox, err := conn.SubscribeSync(conn.NewInbox())
	if err != nil {
		return err
	}
	if err := conn.PublishRequest("scand.v1.query.stream", inbox.Subject, []byte(request)); err != nil {
		return err
	}
	for frames := 0; ; {
		m, err := inbox.NextMsg(patience)
		if err != nil {
			return err
		}
		if len(m.Data) > 0 {
			frames++
		}
		if number := m.Header.Get("Scand-Frame"); number != fmt.Sprint(frames) {
			return fmt.Errorf("frame %q came for %d: %.200q", number, frames, m.Data)
		}
		if bytes.HasPrefix(m.Data, []byte("\x81\xa4done")) {
			return inbox.Unsubscribe()
		}
		if err := m.Respond(fmt.Appendf(nil, `{"ack": %d}`, frames)); err != nil {
			return err
		}
	}
}
