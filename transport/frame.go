// Package transport carries streams of messages between a frontend and a node over
// core NATS, which by itself may drop them. Frames are numbered and sent only
// against credit, so a stream is whole or fails. The package does not know what the
// messages mean. docs/internals/wire.md describes the wire.
package transport

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/scand-db/scand/internal/cluster/msgpack"
	"github.com/scand-db/scand/internal/cluster/natsconn/permission"
	"github.com/scand-db/scand/internal/sys/errkind"
)

const (
	// window is how many data frames may be on their way, in each direction.
	window = 8
	// maxFrameData keeps a window small, if the server's payload limit does not.
	maxFrameData = 256 << 10
	// frameOverhead is more than a frame takes besides its data.
	frameOverhead = 128
	// maxCarried is the largest request that travels with an open, where no room counts it.
	maxCarried = 16 << 10
	// maxMessage bounds what a peer can make the other side hold.
	maxMessage = 256 << 20

	// A side that hears nothing for maxSilence pulses gives the other up.
	maxSilence = 10
	// A node that has a request puts its first pulse off for one part in answerShare of the interval.
	answerShare = 10
)

// pulseInterval is a variable so that tests need not wait for silence.
var pulseInterval = time.Second

type frameKind string

const (
	kindOpen  frameKind = "open"
	kindData  frameKind = "data"
	kindPulse frameKind = "pulse"
	kindEnd   frameKind = "end"
	kindAbort frameKind = "abort"
)

// frame is one NATS message of a stream. Its reply subject is where its sender listens.
type frame struct {
	Kind frameKind `msgpack:"kind"`
	// Sent counts the sender's data frames, with this one. It shows any loss.
	Sent int64 `msgpack:"sent"`
	// Credit is how many data frames the other side may have sent in all. Being a
	// total, it makes up for a pulse that was lost.
	Credit int64 `msgpack:"credit"`
	// Room is how many bytes of data the other side may have used in all, and Used how many
	// the sender has: sent, with this frame's, or given back.
	Room  int64        `msgpack:"room,omitempty"`
	Used  int64        `msgpack:"used,omitempty"`
	Data  msgpack.View `msgpack:"data,omitempty"`
	More  bool         `msgpack:"more,omitempty"` // the message goes on in the next frame
	Error string       `msgpack:"error,omitempty"`
	// Packs, on a node's first frame, says that it takes packs. Packed marks the frames of one.
	Packs  bool `msgpack:"packs,omitempty"`
	Packed bool `msgpack:"packed,omitempty"`

	header nats.Header // of the message that is sent
}

// ErrDown is wrapped by the error of a stream whose other side is gone or silent.
var ErrDown = errors.New("is down")

// window opens slowly on a node, so that a request that waits in line holds one frame.
func (s *Stream) window() int64 {
	if s.opener || s.isWide {
		return window
	}
	return min(window, max(1, s.consumed))
}

// publish stamps a frame and sends it. The caller holds s.mu.
func (s *Stream) publish(f frame) error {
	s.stamp(&f)
	data, err := msgpack.Marshal(&f)
	if err != nil {
		return err
	}
	return s.post(data, f.header)
}

// stamp adds the state of the stream to a frame that is about to be sent.
func (s *Stream) stamp(f *frame) {
	s.granted = s.consumed + s.window()
	f.Sent, f.Credit = s.sent, s.granted
	s.stampRoom(f)
	if f.Kind == kindOpen {
		f.header.Set(packsHeader, "1")
	}
	f.Packs = s.offersPacks && !s.hasPublished
	s.hasPublished = true
}

func (s *Stream) post(data []byte, header nats.Header) error {
	if err := s.conn.PublishMsg(&nats.Msg{Subject: s.peer, Reply: s.own, Header: header, Data: data}); err != nil {
		return fmt.Errorf("sending to %s: %w", s.name, err)
	}
	return nil
}

// handle takes each NATS message of the stream, in order.
func (s *Stream) handle(m *nats.Msg) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.finished {
		return
	}
	if err := s.accept(m); err != nil {
		s.cancel(err)
	}
	if s.finished {
		s.in.share.Hold(0) // its reader may be slow to close it
	}
	s.changed.Broadcast()
}

func (s *Stream) accept(m *nats.Msg) error {
	if len(m.Data) == 0 && m.Header.Get("Status") == "503" {
		return fmt.Errorf("%s %w", s.name, ErrDown)
	}
	var f frame
	if err := msgpack.Unmarshal(m.Data, &f); err != nil {
		return fmt.Errorf("%s: %w", s.name, err)
	}
	if f.Kind == kindAbort {
		s.finished = true
		return abortError(s.name, f.Error, m.Header)
	}
	if err := s.meet(m.Reply, f.Credit); err != nil {
		return err
	}
	if f.Kind == kindData {
		s.received++
	}
	if f.Packs {
		s.mayPack.Store(true)
	}
	s.silence, s.allowed = 0, max(s.allowed, f.Credit)
	s.out.granted, s.out.unanswered = max(s.out.granted, f.Room), 0
	s.bytes += int64(len(m.Data))
	switch {
	case f.Sent != s.received:
		return fmt.Errorf("a frame from %s was lost: it has sent %d, and %d have come", s.name, f.Sent, s.received)
	case s.received > s.granted || f.Kind == kindData && s.ended:
		return fmt.Errorf("%s has sent a frame without credit", s.name)
	case s.countsRoom() && !s.in.arrive(f):
		return fmt.Errorf("%s has sent a frame without room", s.name)
	case f.Kind == kindData:
		s.queue = append(s.queue, f)
		s.arrived.Broadcast()
		if s.countsRoom() && s.in.isLow(len(f.Data)) {
			s.isFlowing = s.isFlowing || !s.opener
			return s.publish(frame{Kind: kindPulse})
		}
	case f.Kind == kindEnd:
		s.ended, s.finished = true, s.opener
		s.arrived.Broadcast()
	}
	return nil
}

// meet learns from the node's first frame where the stream goes on. A node that has
// taken a request from the open counts it as a frame, and so begins with a credit of two or more.
// Earlier releases ignore the request, and begin with one.
func (s *Stream) meet(reply string, credit int64) error {
	if !s.met && len(reply) > len(s.prefix) && len(reply) <= permission.MaxReply && reply[:len(s.prefix)] == s.prefix {
		s.peer, s.met = reply, true
		if credit > 1 {
			s.sent = 1
		}
	}
	if reply != s.peer {
		return fmt.Errorf("more than one process answers as %s", s.name)
	}
	return nil
}

// untilTick returns the time to the next multiple of half an interval. Streams so pulse together,
// and a process with many wakes once for them all.
func untilTick() time.Duration {
	return pulseInterval/2 - time.Duration(time.Now().UnixNano())%(pulseInterval/2)
}

// pulse shows the other side that this one is alive, and checks that it is too.
func (s *Stream) pulse() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.finished {
		return
	}
	if s.between {
		s.pulseBetween()
		return
	}
	s.silence++
	if s.silence > maxSilence {
		s.cancel(fmt.Errorf("%s %w: nothing has come from it for %v", s.name, ErrDown, maxSilence*pulseInterval))
		return
	}
	if s.met {
		hasGiven := s.out.giveBack()
		s.showLife(hasGiven)
	} else {
		s.reopen()
	}
	s.between = true
	s.timer.Reset(untilTick())
}

// pulseBetween has a node pulse twice as often. NATS then tells it within a second that a
// frontend was killed, and its fragments stop. The caller holds s.mu.
func (s *Stream) pulseBetween() {
	if !s.opener {
		s.showLife(false)
	}
	s.between = false
	s.timer.Reset(untilTick())
}

// showLife sends a pulse, unless it has no news and data that flows to the node has done as well.
func (s *Stream) showLife(hasNews bool) {
	if hasNews || !s.isFlowing {
		if err := s.publish(frame{Kind: kindPulse}); err != nil {
			s.cancel(err)
		}
	}
	s.isFlowing = false
}

const (
	// maxErrorText keeps an abort within any payload limit worth having.
	maxErrorText = 2000

	// An error's kind travels in NATS headers. The first release ignores those, and would
	// refuse a frame with a new field.
	kindHeader   = "Scand-Error-Kind"
	extentHeader = "Scand-Error-Extent"
)

// abortFrame returns the frame that tells the other side of a failure.
func abortFrame(failure error) frame {
	text := failure.Error()
	f := frame{Kind: kindAbort, Error: text[:min(len(text), maxErrorText)]}
	if kind, extent := errkind.Of(failure); kind != "" {
		f.header = nats.Header{kindHeader: {string(kind)}}
		if extent != "" {
			f.header.Set(extentHeader, extent)
		}
	}
	return f
}

// refuse aborts a stream that was never opened. If that fails, the caller meets silence, and gives up.
func refuse(open *nats.Msg, reason error) {
	f := abortFrame(reason)
	if data, err := msgpack.Marshal(&f); err == nil {
		_ = open.RespondMsg(&nats.Msg{Header: f.header, Data: data})
	}
}

// abortError returns the failure that the other side has sent. A query's own error does not
// name the node, which is not at fault.
func abortError(sender, text string, header nats.Header) error {
	kind, err := errkind.Kind(header.Get(kindHeader)), errors.New(text)
	if kind != errkind.Query {
		err = fmt.Errorf("%s: %w", sender, err)
	}
	if kind == "" {
		return err
	}
	return &errkind.Error{Kind: kind, Extent: header.Get(extentHeader), Err: err}
}

// nodePrefix carries the version of the wire.
const nodePrefix = "scand.v1.node."

var (
	nodeName  = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]{0,127}$`)
	operation = regexp.MustCompile(`^[a-z_]{1,32}$`)
)

// CheckName says whether a node may have a name.
func CheckName(node string) error {
	if !nodeName.MatchString(node) {
		return fmt.Errorf("%q cannot name a node: use up to 128 letters, digits, dots, hyphens and underscores, starting with a letter or digit", node)
	}
	return nil
}

// nodeSubject returns the start of a node's subjects. Its name is one token there.
func nodeSubject(node string) (string, error) {
	return nodePrefix + strings.ReplaceAll(node, ".", "~") + ".", CheckName(node)
}
