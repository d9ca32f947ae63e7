package transport

import (
	"bytes"
	"cmp"
	"fmt"

	"github.com/scand-db/scand/internal/cluster/msgpack"
)

// A frame costs both sides and the server far more than its bytes do. So a caller may pack
// several messages, one after another, and send them as it would send one.

// packsHeader, on an open, asks whether the node takes packs. Earlier releases ignore it.
const packsHeader = "Scand-Packs"

// MaxPack is the size of the largest pack, which is one frame.
const MaxPack = maxFrameData

// Queue is Send for a message that may wait for others, while they take under size bytes together, or
// MaxPack if that is less, until Send is called. A Send must follow.
func Queue[T any](s *Stream, message *T, size int) error {
	s.sending.Lock()
	defer s.sending.Unlock()
	if s.outbox == nil {
		s.outbox = msgpack.Borrow()
		s.outbox.Write(make([]byte, frameOverhead))
	}
	start := s.outbox.Len()
	err := msgpack.Append(s.outbox, message)
	if n := s.outbox.Len() - start; err == nil && n > maxMessage {
		err = fmt.Errorf("a message of %d bytes to %s is over the limit of %d", n, s.name, maxMessage)
	}
	if err != nil {
		s.outbox.Truncate(start)
		return err
	}
	return s.sendOutbox(start, min(size, MaxPack))
}

// sendOutbox sends what cannot wait, now that a message has been added at start. The caller holds s.sending.
func (s *Stream) sendOutbox(start, packSize int) error {
	all, first := s.outbox.Bytes(), frameOverhead
	if start > first && len(all)-first > cmp.Or(packSize, MaxPack) {
		if err := s.sendFrames(all[:start], first, true); err != nil {
			return err
		}
		first = start
	}
	if len(all)-first >= packSize || !s.mayPack.Load() {
		defer msgpack.Return(s.outbox)
		s.outbox = nil
		return s.sendFrames(all, first, first < start)
	}
	if first > frameOverhead {
		s.outbox.Truncate(frameOverhead + copy(all[frameOverhead:], all[first:]))
	}
	return nil
}

// unpack returns the next message of a pack that has come. It is a copy, since whoever keeps
// a message accounts only for its bytes.
func (s *Stream) unpack() ([]byte, error) {
	size, err := msgpack.FirstSize(s.unread)
	if err != nil {
		return nil, fmt.Errorf("%s: malformed message: %w", s.name, err)
	}
	message := bytes.Clone(s.unread[:size])
	s.unread = s.unread[size:]
	if len(s.unread) == 0 {
		s.unread = nil
	}
	return message, nil
}
