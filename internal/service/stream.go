package service

import (
	"context"
	"crypto/rand"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/scand-db/scand/internal/failure"
	"github.com/scand-db/scand/internal/vector"
)

const (
	frameHeader = "Scand-Frame"
	moreHeader  = "Scand-More"
	maxFrame    = 256 << 10
	headerRoom  = 128 // of the payload limit
	pulseEvery  = time.Second
	// maxControl is ample for an acknowledgement.
	maxControl = 256
)

// stream is a result that goes back in frames, against credit.
type stream struct {
	*request
	page      page
	frameSize int
	credit    int64
	// control takes the client's answers. Only the client is told this subject, and it
	// cannot be guessed, so nobody else can steer the stream.
	control string
	woken   chan struct{}

	mu          sync.Mutex
	sent, acked int64
	heard       time.Time
	ended       bool // no pulse may follow
}

func (as role) stream(r *request) error {
	s, err := readStatement(r.message.Data)
	if err != nil {
		return err
	}
	out := &stream{
		request: r, page: page{format: s.format}, frameSize: min(maxFrame, int(r.conn.MaxPayload())-headerRoom), credit: s.Credit,
		control: subjectPrefix + string(as) + ".control." + rand.Text(), woken: make(chan struct{}, 1), heard: time.Now(),
	}
	sub, err := r.conn.Subscribe(out.control, out.hear)
	if err != nil {
		return err
	}
	defer func() { _ = sub.Unsubscribe() }() // fails only if the connection has closed
	if err := sub.SetPendingLimits(4*maxCredit, 4*maxCredit*maxControl); err != nil {
		return err
	}
	out.pulse()
	go out.keepPulsing()
	defer out.end()
	finished, err := as.run(r, s, out)
	if err != nil {
		return err
	}
	// This needs no credit, so that nothing can make a committed change look failed.
	data, err := s.format.message(&message{Done: finished})
	if out.end(); err != nil {
		return err
	}
	return out.publish(data, false)
}

func (s *stream) begin(columns []column) error { return s.send(&message{Columns: columns}) }

// add cuts pages at half a frame, so that only a very long row makes one span frames.
func (s *stream) add(b *vector.Batch) error { return s.page.fill(b, s.frameSize/2, s.flush) }

func (s *stream) flush() error {
	if s.page.count == 0 {
		return nil
	}
	return s.send(&message{Rows: s.page.take()})
}

func (s *stream) send(m *message) error {
	data, err := s.page.format.message(m)
	if err != nil {
		return err
	}
	left := len(data)
	for piece := range slices.Chunk(data, s.frameSize) {
		if err := s.awaitCredit(); err != nil {
			return err
		}
		left -= len(piece)
		if err := s.publish(piece, left > 0); err != nil {
			return err
		}
	}
	return nil
}

func (s *stream) awaitCredit() error {
	for {
		s.mu.Lock()
		allowed := s.sent < s.acked+s.credit
		s.mu.Unlock()
		if allowed || s.ctx.Err() != nil {
			return context.Cause(s.ctx)
		}
		select {
		case <-s.woken:
		case <-s.ctx.Done():
		}
	}
}

// publish sends the next frame or, without data, a pulse that repeats the last number.
func (s *stream) publish(data []byte, more bool) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if data != nil {
		s.sent++
	} else if s.ended {
		return nil
	}
	m := &nats.Msg{Subject: s.message.Reply, Reply: s.control, Data: data, Header: nats.Header{frameHeader: {strconv.FormatInt(s.sent, 10)}}}
	if more {
		m.Header.Set(moreHeader, "1")
	}
	return s.conn.PublishMsg(m)
}

func (s *stream) end() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.ended = true
}

func (s *stream) pulse() {
	s.mu.Lock()
	silence := time.Since(s.heard)
	s.mu.Unlock()
	if silence > s.Stall {
		s.cancel(failure.New(failure.Timeout, "the client has answered no frame for %s", s.Stall))
	} else if err := s.publish(nil, false); err != nil {
		s.cancel(err)
	}
}

func (s *stream) keepPulsing() {
	for ticks := time.Tick(min(pulseEvery, s.Stall/4)); ; {
		select {
		case <-ticks:
			s.pulse()
		case <-s.ctx.Done():
			return
		}
	}
}

// hear takes a message from the client, or the server's word that there is none.
func (s *stream) hear(m *nats.Msg) {
	var control struct {
		Ack    int64 `json:"ack"`
		Cancel bool  `json:"cancel"`
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case len(m.Data) == 0 && m.Header.Get("Status") == "503":
		s.cancel(failure.New(failure.Cancelled, "the client has gone"))
	case len(m.Data) > maxControl || decode(m.Data, &control) != nil || control.Ack > s.sent:
		s.cancel(failure.New(failure.BadRequest, `answer a frame with {"ack": ITS NUMBER} or {"cancel": true}`))
	case control.Cancel:
		s.cancel(failure.New(failure.Cancelled, "the client has cancelled the request"))
	}
	s.acked, s.heard = max(s.acked, control.Ack), time.Now()
	select {
	case s.woken <- struct{}{}:
	default:
	}
}
