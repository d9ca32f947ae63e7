package transport

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/scand-db/scand/internal/cluster/msgpack"
	"github.com/scand-db/scand/internal/cluster/natsconn/permission"
)

// Stream is an exchange of messages in both directions. The frontend opens it, and
// it is over when the node's handler returns or either side aborts.
type Stream struct {
	conn   *nats.Conn
	name   string // of the other side, for errors
	own    string // the subject on which this side listens
	prefix string // of the node's subjects
	opener bool
	held   *holding
	sub    *nats.Subscription
	ctx    context.Context
	cancel context.CancelCauseFunc
	// unwake and unwatch, which is nil on a node, undo what watches for the end of ctx and for a refusal.
	unwake  func() bool
	unwatch func()

	offersPacks bool        // the caller has asked
	mayPack     atomic.Bool // the node has offered
	unread      []byte      // the rest of a pack, which belongs to the goroutine that receives

	sending sync.Mutex    // keeps the frames of a message together
	outbox  *bytes.Buffer // space for the start of a frame, and the messages that wait to be sent; or nil

	mu       sync.Mutex
	changed  sync.Cond // by any frame
	arrived  sync.Cond // data or the end, so that a pulse does not wake the reader
	timer    *time.Timer
	peer     string // the subject on which the other side listens
	met      bool
	ended    bool // the other side sends no more data
	finished bool // no more frames go either way
	silence  int
	between  bool // the timer is set for halfway between two pulses
	seenAt   int  // the silence at which a probe found the node up, or 0
	queue    []frame
	request  []byte // on a node: the message that came with the open, until it is received
	bytes    int64

	hasPublished bool
	isFlowing    bool // since the last tick, the caller has sent data, or the node has answered some
	isWide       bool // see Widen

	sent, allowed               int64
	received, consumed, granted int64
	in                          *inbound // nil once the stream is closed
	out                         outbound
}

// start subscribes and sends the first frame. If a request has come with the open, the answer
// is likely to follow so soon that it can be the first.
func (s *Stream) start(ctx context.Context, first frame) (err error) {
	s.changed.L, s.arrived.L = &s.mu, &s.mu
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.sub, err = s.conn.Subscribe(s.own, s.handle); err != nil {
		return fmt.Errorf("listening for %s: %w", s.name, err)
	}
	s.in = newInbound(s.conn)
	s.ctx, s.cancel = context.WithCancelCause(ctx)
	s.unwake = context.AfterFunc(s.ctx, func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.changed.Broadcast()
		s.arrived.Broadcast()
	})
	s.between = true
	if s.request != nil {
		s.timer = time.AfterFunc(pulseInterval/answerShare, s.pulse)
		return nil
	}
	s.timer = time.AfterFunc(untilTick(), s.pulse)
	if err := s.publish(first); err != nil {
		s.cancel(err)
	}
	return nil
}

// Open starts an operation on a node. The caller must close the stream.
func Open(ctx context.Context, conn *nats.Conn, node, op string) (*Stream, error) {
	return openWith(ctx, conn, node, op, nil)
}

// Ask is Open followed by Send. A small request travels with the open, which saves a round trip.
func Ask[T any](ctx context.Context, conn *nats.Conn, node, op string, request *T) (*Stream, error) {
	data, err := msgpack.Marshal(request)
	if err != nil {
		return nil, err
	}
	var carried []byte
	if int64(len(data)) <= min(maxCarried, conn.MaxPayload()/2) {
		carried = data
	}
	s, err := openWith(ctx, conn, node, op, carried)
	if err != nil {
		return nil, err
	}
	if !s.awaitTaken() {
		err = Send(s, new(msgpack.Raw(data)))
	}
	if err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

// awaitTaken waits for the node's first frame, and reports whether it has taken a request from the open.
func (s *Stream) awaitTaken() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	for !s.met && s.ctx.Err() == nil {
		s.changed.Wait()
	}
	return s.sent > 0
}

func openWith(ctx context.Context, conn *nats.Conn, node, op string, request []byte) (*Stream, error) {
	prefix, err := nodeSubject(node)
	if err != nil {
		return nil, err
	}
	if !operation.MatchString(op) {
		return nil, fmt.Errorf("%q cannot name an operation", op)
	}
	s := &Stream{conn: conn, name: "node " + node, own: conn.NewInbox(), prefix: prefix, peer: prefix + op, opener: true}
	ctx, s.unwatch = permission.Watch(ctx, conn, s.peer)
	if err := s.start(ctx, frame{Kind: kindOpen, Data: request}); err != nil {
		s.unwatch()
		return nil, err
	}
	return s, nil
}

// Send sends a message, in as many frames as it takes, waiting for credit and room. Several
// goroutines may send at once.
func Send[T any](s *Stream, message *T) error { return Queue(s, message, 0) }

// sendFrames sends a buffer from start on, in as many frames as it takes. Each is encoded in place,
// over the frameOverhead bytes before its data. The caller holds s.sending.
func (s *Stream) sendFrames(buffer []byte, start int, isPack bool) error {
	frameSize := max(1, min(maxFrameData, s.conn.MaxPayload()-frameOverhead))
	for start < len(buffer) {
		sent, err := s.sendFrame(buffer, start, frameSize, isPack)
		if err != nil {
			return err
		}
		start += sent
	}
	return nil
}

// maySend reports whether there is credit and room for a frame. The caller holds s.mu.
func (s *Stream) maySend(size int64) bool {
	return s.sent < s.allowed && (!s.countsRoom() || s.out.fits(size))
}

// sendFrame sends up to size bytes, and returns how many.
func (s *Stream) sendFrame(buffer []byte, start int, size int64, isPack bool) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	size = min(size, int64(len(buffer)-start))
	for !s.maySend(size) && !s.finished && s.ctx.Err() == nil {
		s.changed.Wait()
	}
	if err := context.Cause(s.ctx); err != nil {
		return 0, err
	}
	if s.finished {
		return 0, fmt.Errorf("%s has ended the stream early", s.name)
	}
	if s.countsRoom() {
		size = min(size, s.out.left())
		s.out.use(size)
	}
	s.sent++
	s.isFlowing = s.opener
	end := start + int(size)
	f := frame{Kind: kindData, More: end < len(buffer), Packed: isPack}
	s.stamp(&f)
	data, err := msgpack.Around(&f, "data", buffer[:end], start)
	if err != nil {
		return 0, err
	}
	return int(size), s.post(data, nil)
}

// Widen is for a node's handler that no longer waits in line, and is about to read so many
// bytes. It spares the caller the round trips in which credit and room would grow.
func (s *Stream) Widen(bytes int64) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.finished {
		return nil
	}
	s.isWide = true
	s.in.most, s.in.isSteady = min(bytes, maxRoom), true
	return s.publish(frame{Kind: kindPulse})
}

// Receive waits for the next message. It returns io.EOF once the other side has
// ended the stream and every message has come.
func Receive[T any](s *Stream) (*T, error) {
	data, err := s.receive()
	if err != nil {
		return nil, err
	}
	if err := s.held.holdDecoded(data); err != nil {
		return nil, err
	}
	message := new(T)
	if err := msgpack.Unmarshal(data, message); err != nil {
		return nil, fmt.Errorf("%s: %w", s.name, err)
	}
	return message, nil
}

// receive returns the bytes of the next message.
func (s *Stream) receive() ([]byte, error) {
	if s.unread == nil {
		data, isPack, err := s.receiveFrames()
		if !isPack {
			return data, err
		}
		s.unread = data
	}
	return s.unpack()
}

// receiveFrames returns the bytes of the next message or pack.
func (s *Stream) receiveFrames() (_ []byte, isPack bool, _ error) {
	var pieces [][]byte
	size := 0
	for more := true; more; {
		f, err := s.receiveFrame()
		if errors.Is(err, io.EOF) && pieces != nil {
			err = fmt.Errorf("%s has ended the stream within a message", s.name)
		}
		if err != nil {
			return nil, false, err
		}
		more, isPack = f.More, f.Packed
		size += len(f.Data)
		if size > maxMessage {
			return nil, false, fmt.Errorf("a message from %s is over the limit of %d bytes", s.name, maxMessage)
		}
		if isPack && size > maxFrameData { // what is left of a pack is not counted as held
			return nil, false, fmt.Errorf("a pack from %s is over the limit of %d bytes", s.name, maxFrameData)
		}
		if err := s.held.hold(size); err != nil {
			return nil, false, err
		}
		if last := len(pieces) - 1; last >= 0 && len(f.Data) < minRoom {
			pieces[last] = append(pieces[last], f.Data...) // a list of tiny ones would outgrow them
		} else {
			pieces = append(pieces, f.Data)
		}
	}
	if len(pieces) == 1 {
		return pieces[0], isPack, nil
	}
	return bytes.Join(pieces, nil), isPack, nil
}

func (s *Stream) receiveFrame() (frame, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if request := s.request; request != nil {
		s.request = nil
		return frame{Data: request}, nil
	}
	if !s.hasPublished && !s.finished {
		if err := s.publish(frame{Kind: kindPulse}); err != nil {
			return frame{}, err
		}
	}
	for len(s.queue) == 0 && !s.ended && s.ctx.Err() == nil {
		s.arrived.Wait()
	}
	if err := context.Cause(s.ctx); err != nil {
		return frame{}, err
	}
	if len(s.queue) == 0 {
		return frame{}, io.EOF
	}
	f := s.queue[0]
	s.queue[0], s.queue = frame{}, s.queue[1:]
	s.consumed++
	if s.granted-s.consumed <= s.window()/2 && !s.finished {
		return f, s.publish(frame{Kind: kindPulse})
	}
	return f, nil
}

// Received returns the bytes of the frames that have come so far.
func (s *Stream) Received() int64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.bytes
}

var errClosed = errors.New("cancelled")

// Close frees a stream that was opened. If the node is still at work, it stops.
func (s *Stream) Close() { s.finish(errClosed) }

// Abort makes a stream's calls fail, and ends the context of its handler.
func (s *Stream) Abort(cause error) { s.cancel(cause) }

// finish ends the stream, or aborts it if there is a failure.
func (s *Stream) finish(failure error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	last := frame{Kind: kindEnd}
	if failure != nil {
		last = abortFrame(failure)
	}
	// If either of these fails, the other side finds this one gone at its next pulse.
	if s.met && !s.finished {
		_ = s.publish(last)
	}
	_ = s.sub.Unsubscribe()
	s.finished = true
	if s.in != nil {
		s.in.close()
		s.in = nil
	}
	s.timer.Stop()
	s.unwake()
	s.cancel(errClosed)
	s.changed.Broadcast()
	s.arrived.Broadcast()
	if s.unwatch != nil {
		s.unwatch()
	}
}
