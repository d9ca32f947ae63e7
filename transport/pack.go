package transport

import (
	"bytes"
	"fmt"
	"sync"

	"github.com/scand-db/scand/internal/cluster/msgpack"
)

// A frame costs both sides and the server far more than its bytes do. So a caller may pack
// several messages, one after another, and send them as it would send one.

// packsHeader, on an open, asks whether the node takes packs. Earlier releases ignore it.
const packsHeader = "Scand-Packs"

// MaxPack is the size of pack that fits a frame, with the message that fills it.
const MaxPack = maxFrameData * 3 / 4

// packs lends the buffer of a stream while messages wait in it.
var packs = sync.Pool{New: func() any { return new(bytes.Buffer) }}

// Queue is Send for a message that may wait for others, until they take size bytes together, or
// MaxPack if that is less, or Send is called. A Send must follow.
func Queue[T any](s *Stream, message *T, size int) error {
	return msgpack.Lend(message, func(data []byte) error { return s.send(data, min(size, MaxPack)) })
}

// send sends a message, after those that wait, unless they take under packSize bytes with it.
func (s *Stream) send(data []byte, packSize int) error {
	if len(data) > maxMessage {
		return fmt.Errorf("a message of %d bytes to %s is over the limit of %d", len(data), s.name, maxMessage)
	}
	s.sending.Lock()
	defer s.sending.Unlock()
	if s.pack != nil && s.pack.Len()+len(data) > maxFrameData {
		if err := s.flush(); err != nil {
			return err
		}
	}
	if s.pack == nil && (len(data) >= packSize || !s.mayPack.Load()) {
		return s.sendFrames(frame{Data: data})
	}
	if s.pack == nil {
		s.pack = packs.Get().(*bytes.Buffer)
	}
	s.pack.Write(data)
	if s.pack.Len() < packSize {
		return nil
	}
	return s.flush()
}

// flush needs s.sending.
func (s *Stream) flush() error {
	pack := s.pack
	s.pack = nil
	defer packs.Put(pack)
	defer pack.Reset()
	return s.sendFrames(frame{Data: pack.Bytes(), Packed: true})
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
