package transport

import (
	"context"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go"

	"github.com/scand-db/scand/internal/cluster/msgpack"
)

// reopenAfter is how many pulses a node that is up has had to show a stream that it holds.
const reopenAfter = 2

// reopen follows up an opening frame that has had no answer: the node may have died with
// it, or a connection have lost it. The caller holds s.mu.
func (s *Stream) reopen() {
	switch {
	case s.seenAt == 0:
		go s.probe(s.peer)
	case s.silence == s.seenAt+reopenAfter:
		if err := s.publish(frame{Kind: kindOpen}); err != nil {
			s.cancel(err)
		}
	}
}

// probe sends a frame that opens nothing. A node that is up refuses it.
func (s *Stream) probe(subject string) {
	ctx, cancel := context.WithTimeout(s.ctx, pulseInterval)
	defer cancel()
	data, err := msgpack.Marshal(&frame{Kind: kindPulse})
	if err == nil {
		_, err = s.conn.RequestWithContext(ctx, subject, data)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case s.met:
	case errors.Is(err, nats.ErrNoResponders):
		s.cancel(fmt.Errorf("%s %w", s.name, ErrDown))
	case err == nil && s.seenAt == 0:
		s.seenAt = s.silence
	}
}
