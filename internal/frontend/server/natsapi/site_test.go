package natsapi

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"strconv"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/micro"

	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/errcode"
	"github.com/scand-db/scand/internal/frontend/server/jsonwire"
	"github.com/scand-db/scand/internal/frontend/session"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

// patience bounds every wait. Only a test that fails takes this long.
const patience = time.Minute

// mostRunning is how many statements run at all, with one slot.
const mostRunning = 8

type limits struct {
	Concurrency    int
	Timeout, Stall time.Duration
}

func start(e *engine.Engine, o limits) (*Service, error) {
	return Start(session.NewServer(e, session.ServerOptions{Concurrency: o.Concurrency, Timeout: o.Timeout}), Options{Stall: o.Stall})
}

var roomy = limits{Concurrency: 4, Timeout: time.Hour, Stall: time.Hour}

// site is a service on an embedded node, and a client of it.
type site struct {
	*Service
	t      *testing.T
	client *nats.Conn
}

func newSite(t *testing.T, o limits) *site {
	t.Parallel()
	e, err := engine.Embed(t.Context(), t.TempDir(), engine.Options{Threads: 2, Memory: 256 << 20, Log: slog.New(slog.DiscardHandler)})
	fixture.Must(t, err)
	t.Cleanup(e.Close)
	s := &site{t: t}
	s.Service, err = start(e, o)
	fixture.Must(t, err)
	t.Cleanup(func() { s.Stop(0) })
	s.client, err = e.Conn().Opts.Connect()
	fixture.Must(t, err)
	t.Cleanup(s.client.Close)
	return s
}

// reply is a message as a client reads it.
type reply struct {
	Columns []jsonwire.Column
	Rows    json.RawMessage
	Done    *jsonwire.Done
	Error   *errcode.Error
}

func (r reply) code() errcode.Code {
	if r.Error == nil {
		return ""
	}
	return r.Error.Code
}

func (s *site) read(m *nats.Msg) (r reply) {
	s.t.Helper()
	if err := json.Unmarshal(m.Data, &r); err != nil {
		s.t.Errorf("%.200q: %v", m.Data, err)
	}
	if status := m.Header.Get(micro.ErrorCodeHeader); m.Header.Get(micro.ErrorHeader) != string(r.code()) || r.Error != nil && len(status) != 3 {
		s.t.Errorf("the headers %v do not go with %s", m.Header, m.Data)
	}
	return r
}

func (s *site) ask(subject, body string) reply {
	s.t.Helper()
	m, err := s.client.Request(subjectPrefix+subject, []byte(body), patience)
	if err != nil {
		s.t.Errorf("%.200s: %v", body, err)
		return reply{}
	}
	return s.read(m)
}

func (s *site) execute(statements ...string) {
	s.t.Helper()
	for _, statement := range statements {
		if r := s.ask("execute", statement); r.Done == nil {
			s.t.Fatalf("%s: %v", statement, r.Error)
		}
	}
}

func (s *site) expect(body, rows string) {
	s.t.Helper()
	if r := s.ask("query", body); string(r.Rows) != rows {
		s.t.Errorf("%s:\ngot  %s %v\nwant %s", body, r.Rows, r.Error, rows)
	}
}

// numbers makes a table with the column n, from 0 to 99,999.
func (s *site) numbers() {
	s.execute("CREATE TABLE d AS SELECT * FROM (VALUES (0), (1), (2), (3), (4), (5), (6), (7), (8), (9)) v(n)",
		"CREATE TABLE numbers AS SELECT a.n + 10 * b.n + 100 * c.n + 1000 * e.n + 10000 * f.n AS n FROM d a, d b, d c, d e, d f")
}

// endless has a result that no test reads to its end.
const endless = "SELECT a.n FROM numbers a, numbers b"

// receiver is the client's side of a stream.
type receiver struct {
	*site
	inbox   *nats.Subscription
	control string
	frames  int
}

func (s *site) open(subject, body string) *receiver {
	inbox, err := s.client.SubscribeSync(s.client.NewInbox())
	fixture.Must(s.t, err)
	fixture.Must(s.t, s.client.PublishRequest(subjectPrefix+subject, inbox.Subject, []byte(body)))
	return &receiver{site: s, inbox: inbox}
}

// next returns the next frame, pulse or error, and checks its number.
func (r *receiver) next() *nats.Msg {
	r.t.Helper()
	m, err := r.inbox.NextMsg(patience)
	fixture.Must(r.t, err)
	if m.Header.Get(micro.ErrorHeader) != "" {
		return m
	}
	if r.control = m.Reply; len(m.Data) > 0 {
		r.frames++
	}
	if got := m.Header.Get(frameHeader); got != strconv.Itoa(r.frames) {
		r.t.Fatalf("frame %s came for %d", got, r.frames)
	}
	return m
}

func (r *receiver) tell(text string) { fixture.Must(r.t, r.client.Publish(r.control, []byte(text))) }

// whole acknowledges frames until it has a message.
func (r *receiver) whole() *nats.Msg {
	for data := []byte(nil); ; {
		m := r.next()
		if m.Header.Get(micro.ErrorHeader) != "" {
			return m
		}
		r.tell(fmt.Sprintf(`{"ack": %d}`, r.frames))
		if data = append(data, m.Data...); len(m.Data) > 0 && m.Header.Get(moreHeader) == "" {
			m.Data = data
			return m
		}
	}
}

// all reads a JSON stream to its end.
func (r *receiver) all() (rows [][]json.RawMessage, last reply) {
	for last.Done == nil && last.Error == nil {
		if last = r.read(r.whole()); last.Rows != nil {
			var more [][]json.RawMessage
			fixture.Must(r.t, json.Unmarshal(last.Rows, &more))
			rows = append(rows, more...)
		}
	}
	return rows, last
}

// until reads up to a frame, without a word in answer.
func (r *receiver) until(frame int) *receiver {
	for r.next(); r.frames < frame; {
		if m := r.next(); m.Header.Get(micro.ErrorHeader) != "" {
			r.t.Fatalf("after %d frames: %s", r.frames, m.Data)
		}
	}
	return r
}

// failsWith reads up to the error, without a word in answer.
func (r *receiver) failsWith(code errcode.Code) {
	r.t.Helper()
	m := r.next()
	for m.Header.Get(micro.ErrorHeader) == "" {
		m = r.next()
	}
	if got := r.read(m); got.code() != code {
		r.t.Errorf("got %+v, want %s", got.Error, code)
	}
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}
