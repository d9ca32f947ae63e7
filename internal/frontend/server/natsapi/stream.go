package natsapi

import (
	"context"
	"crypto/rand"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/scand-db/scand/internal/cluster/inflight"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/errcode"
	"github.com/scand-db/scand/internal/frontend/server/jsonwire"
)

const (
	frameHeader = "Scand-Frame"
	moreHeader  = "Scand-More"
	maxFrame    = 256 << 10
	headerRoom  = 128 // of the payload limit
	// pulseEvery is also how soon a client that has gone is noticed.
	pulseEvery = time.Second / 2
	// maxControl is ample for an acknowledgement.
	maxControl = 256
	// maxLinger is how long a client may hear nothing before it gives a stream up.
	maxLinger = 10 * time.Second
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
	pending     unacked
	heard       time.Time
	ended       bool // no pulse may follow
	abandoned   bool // no acknowledgement will come
}

func (as role) stream(r *request) error {
	s, err := readStatement(r.message.Data)
	if err != nil {
		return err
	}
	out := &stream{
		request: r, page: page{format: s.format}, frameSize: min(maxFrame, int(r.conn.MaxPayload())-headerRoom), credit: s.Credit,
		control: subjectPrefix + string(as) + ".control." + rand.Text(), woken: make(chan struct{}, 1), heard: time.Now(),
		pending: unacked{share: r.unacked.NewShare()},
	}
	sub, err := r.conn.Subscribe(out.control, out.hear)
	if err != nil {
		return err
	}
	defer func() { go out.linger(sub) }()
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
	data, err := s.format.message(&message{Done: jsonwire.DoneOf(finished.Stats)})
	out.end()
	if err != nil {
		return err
	}
	return out.publish(data, false)
}

// linger counts the last frames against the service's budget until they are acknowledged,
// or else a run of short results could put any amount on its way. It does not wait for the
// very last, which a client that has its result need not answer.
func (s *stream) linger(control *nats.Subscription) {
	ctx, cancel := context.WithTimeout(s.Service.ctx, maxLinger)
	defer cancel()
	_ = s.await(ctx, func() bool { return s.abandoned || s.acked >= s.sent-1 })
	_ = control.Unsubscribe() // fails only if the connection has closed
	s.mu.Lock()
	defer s.mu.Unlock()
	s.pending.keep(0)
}

func (s *stream) begin(columns []jsonwire.Column) error { return s.send(&message{Columns: columns}) }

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
		if err := s.turn.Awaiting(func() error { return s.await(s.ctx, s.maySend) }); err != nil {
			return err
		}
		left -= len(piece)
		if err := s.publish(piece, left > 0); err != nil {
			return err
		}
	}
	return nil
}

func (s *stream) maySend() bool { return s.sent < s.acked+s.credit && s.pending.hasRoom() }

// await waits for the client to make a condition true, which it checks under s.mu.
func (s *stream) await(ctx context.Context, condition func() bool) error {
	for {
		s.mu.Lock()
		holds := condition()
		s.mu.Unlock()
		if holds || ctx.Err() != nil {
			return context.Cause(ctx)
		}
		select {
		case <-s.woken:
		case <-ctx.Done():
		}
	}
}

// publish sends the next frame or, without data, a pulse that repeats the last number.
func (s *stream) publish(data []byte, more bool) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if data != nil {
		s.sent++
		s.pending.add(int64(len(data)))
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
		s.turn.Cancel(errcode.New(errcode.Timeout, "the client has answered no frame for %s", s.Stall))
	} else if err := s.publish(nil, false); err != nil {
		s.turn.Cancel(err)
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

// abandon ends the stream for a client that has left it. The caller holds s.mu.
func (s *stream) abandon(cause error) {
	s.abandoned = true
	s.turn.Cancel(cause)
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
		s.abandon(errcode.New(errcode.Cancelled, "the client has gone"))
	case len(m.Data) > maxControl || jsonwire.Decode(m.Data, &control) != nil || control.Ack > s.sent:
		s.abandon(errcode.New(errcode.BadRequest, `answer a frame with {"ack": ITS NUMBER} or {"cancel": true}`))
	case control.Cancel:
		s.abandon(errcode.New(errcode.Cancelled, "the client has cancelled the request"))
	}
	s.acked, s.heard = max(s.acked, control.Ack), time.Now()
	s.pending.keep(max(0, s.sent-s.acked))
	select {
	case s.woken <- struct{}{}:
	default:
	}
}

// maxUnacked bounds the frames of all streams that no client has acknowledged. They may
// all be for one connection, which NATS drops when it has 64 MiB pending. A lone stream
// gets 8 MiB, which is maxCredit pages.
const maxUnacked = 12 << 20

// unacked is the frames of a stream that may still be on their way.
type unacked struct {
	share *inflight.Share
	sizes []int64 // oldest first
	bytes int64
}

// hasRoom always lets one frame go, so that a stream waits only for its own client.
func (u *unacked) hasRoom() bool { return len(u.sizes) == 0 || u.bytes < u.share.Limit() }

func (u *unacked) add(size int64) {
	u.sizes = append(u.sizes, size)
	u.bytes += size
	u.share.Hold(u.bytes)
}

// keep forgets all but the latest frames.
func (u *unacked) keep(frames int64) {
	for int64(len(u.sizes)) > frames {
		u.bytes -= u.sizes[0]
		u.sizes = u.sizes[1:]
	}
	u.share.Hold(u.bytes)
}
