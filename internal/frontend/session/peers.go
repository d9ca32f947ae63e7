package session

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/scand-db/scand/internal/cluster/msgpack"
	"github.com/scand-db/scand/internal/cluster/natsconn/permission"
	"github.com/scand-db/scand/internal/frontend/errcode"
)

// Frontends that serve clients answer questions about their statements over NATS. Nothing
// tells a questioner how many there are, so they announce themselves to one another, and each
// answer names those that its sender has heard of. The questioner waits for all that are named.

const (
	frontendSubjects = "scand.v1.frontends.*"
	listSubject      = "scand.v1.frontends.list"
	killSubject      = "scand.v1.frontends.kill"
	hereSubject      = "scand.v1.frontends.here"
	goneSubject      = "scand.v1.frontends.gone"

	announceEvery = 3 * time.Second
	forgetAfter   = 10 * time.Second
	// answerTime is how long a questioner waits for a frontend.
	answerTime = 3 * time.Second
	maxPeers   = 1024
	// pageRecords keeps an answer within 256 KiB.
	pageRecords = 64
)

// errPartial is wrapped by the error of a question that not every frontend has answered.
var errPartial = errors.New("the statements of other frontends are out of reach")

type question struct {
	// Owner, unless it is empty, is the ID of the one user whose statements count.
	Owner    string `msgpack:"owner,omitempty"`
	Finished bool   `msgpack:"finished,omitempty"` // of a list
	ID       string `msgpack:"id,omitempty"`       // to kill
}

// page is a part of a frontend's answer, which has Total records.
type page struct {
	Frontend string   `msgpack:"frontend"`
	Peers    []string `msgpack:"peers"`
	Total    int      `msgpack:"total"`
	Records  []Record `msgpack:"records"`
}

// peers is when each frontend was last heard of.
type peers struct {
	mu    sync.Mutex
	heard map[string]time.Time
}

func (p *peers) add(name string) (isNew bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	maps.DeleteFunc(p.heard, func(_ string, at time.Time) bool { return time.Since(at) > forgetAfter })
	_, known := p.heard[name]
	if !known && (len(name) != nameLength || len(p.heard) >= maxPeers) {
		return false
	}
	p.heard[name] = time.Now()
	return !known
}

func (p *peers) remove(name string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	delete(p.heard, name)
}

func (p *peers) names() []string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.Collect(maps.Keys(p.heard))
}

// Join lets other frontends see and kill this one's statements, until leave is called.
func (s *Server) Join() (leave func(), _ error) {
	conn := s.engine.Conn()
	sub, err := conn.Subscribe(frontendSubjects, s.hear)
	if err != nil {
		return nil, err
	}
	s.announce(hereSubject)
	err = conn.Flush()
	if refusal := conn.LastError(); errors.Is(refusal, nats.ErrPermissionViolation) && strings.Contains(refusal.Error(), "scand.v1.frontends.") {
		err = fmt.Errorf("%w: this NATS user lacks the right to publish and subscribe to %s", permission.ErrRefused, frontendSubjects)
	}
	if err != nil {
		return nil, errors.Join(err, sub.Unsubscribe())
	}
	ctx, stop := context.WithCancel(context.Background())
	var announcing sync.WaitGroup
	announcing.Go(func() { s.keepAnnouncing(ctx) })
	return func() {
		stop()
		announcing.Wait()
		_ = sub.Unsubscribe() // fails only if the connection has closed
		s.announce(goneSubject)
	}, nil
}

func (s *Server) keepAnnouncing(ctx context.Context) {
	for ticks := time.Tick(announceEvery); ; {
		select {
		case <-ticks:
			s.announce(hereSubject)
		case <-ctx.Done():
			return
		}
	}
}

func (s *Server) announce(subject string) {
	if conn := s.engine.Conn(); conn.IsConnected() {
		_ = conn.Publish(subject, []byte(s.name)) // the others then go by their timeouts
	}
}

func (s *Server) hear(m *nats.Msg) {
	switch m.Subject {
	case hereSubject:
		if s.peers.add(string(m.Data)) {
			s.announce(hereSubject)
		}
	case goneSubject:
		s.peers.remove(string(m.Data))
	case listSubject, killSubject:
		var q question
		if !permission.IsInbox(m.Reply) || msgpack.Unmarshal(m.Data, &q) != nil {
			return
		}
		if err := s.respond(m, s.answer(m.Subject, q)); err != nil {
			s.engine.Log.Warn("answering another frontend failed", "error", err)
		}
	}
}

// answer lists or kills this frontend's statements.
func (s *Server) answer(subject string, q question) []Record {
	isOthers := func(r Record) bool { return q.Owner != "" && r.Owner != q.Owner }
	switch {
	case subject == killSubject:
		matches := func(r *running) bool { return r.ID == q.ID && !isOthers(r.Record) }
		return s.history.cancel(matches, errcode.New(errcode.Cancelled, "the statement was ended by KILL QUERY"))
	case q.Finished:
		return slices.DeleteFunc(s.history.finished(), isOthers)
	}
	return slices.DeleteFunc(s.history.current(), isOthers)
}

func (s *Server) respond(m *nats.Msg, records []Record) error {
	p := page{Frontend: s.name, Peers: s.peers.names(), Total: len(records)}
	for from := 0; from == 0 || from < len(records); from += pageRecords {
		p.Records = records[from:min(from+pageRecords, len(records))]
		data, err := msgpack.Marshal(&p)
		if err != nil {
			return err
		}
		if err := m.Respond(data); err != nil {
			return err
		}
	}
	return nil
}

// askAll returns the answers of this frontend and of all that have joined. With errPartial
// it returns those that it has.
func (s *Server) askAll(ctx context.Context, subject string, q question) ([]Record, error) {
	g := gathering{own: s.name, records: s.answer(subject, q), missing: map[string]int{}}
	if subject == killSubject && len(g.records) > 0 {
		return g.records, nil
	}
	conn := s.engine.Conn()
	err := permission.Do(ctx, conn, subject, func(ctx context.Context) error { return g.gather(ctx, conn, subject, q) })
	if err != nil && ctx.Err() == nil {
		err = errcode.New(errcode.Of(ctx, err).Code, "%w: %w", errPartial, err)
	}
	return g.records, err
}

// unheard stands for the records of a frontend that has not begun to answer.
const unheard = -1

// gathering is the answers to a question, as they come.
type gathering struct {
	own     string // the frontend whose records were there from the start
	records []Record
	missing map[string]int // records, by frontend
}

func (g *gathering) gather(ctx context.Context, conn *nats.Conn, subject string, q question) error {
	data, err := msgpack.Marshal(&q)
	if err != nil {
		return err
	}
	inbox, err := conn.SubscribeSync(conn.NewInbox())
	if err != nil {
		return err
	}
	defer func() { _ = inbox.Unsubscribe() }() // fails only if the connection has closed
	if err := conn.PublishRequest(subject, inbox.Subject, data); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, answerTime)
	defer cancel()
	for len(g.missing) == 0 || len(g.awaited()) > 0 {
		m, err := inbox.NextMsgWithContext(ctx)
		switch {
		case errors.Is(err, nats.ErrNoResponders):
			return nil
		case errors.Is(err, context.DeadlineExceeded):
			return fmt.Errorf("no answer came within %s from %q: %w", answerTime, g.awaited(), nats.ErrTimeout)
		case err != nil:
			return err
		}
		var p page
		if err := msgpack.Unmarshal(m.Data, &p); err != nil {
			return err
		}
		g.add(p)
	}
	return nil
}

func (g *gathering) add(p page) {
	for _, name := range append(p.Peers, p.Frontend) {
		if _, known := g.missing[name]; !known {
			g.missing[name] = unheard
		}
	}
	if g.missing[p.Frontend] == unheard {
		g.missing[p.Frontend] = p.Total
	}
	g.missing[p.Frontend] -= len(p.Records)
	if p.Frontend != g.own {
		g.records = append(g.records, p.Records...)
	}
}

func (g *gathering) awaited() (names []string) {
	for name, missing := range g.missing {
		if missing != 0 {
			names = append(names, name)
		}
	}
	return names
}
