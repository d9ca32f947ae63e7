package natshost

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

// watchEvery is within the second after which a writer first sends its commit again.
const watchEvery = 500 * time.Millisecond

// CheckWritable returns nil if the server can store messages, and its disk has room.
func (h *Host) CheckWritable() error {
	if err := h.reserve.check(); err != nil {
		return err
	}
	return h.writeError()
}

// writeError returns why the server stores no more messages. A stream keeps its first
// write error until the server restarts, and answers no write meanwhile.
func (h *Host) writeError() error {
	s := h.server.Load()
	if !s.Running() || !s.JetStreamEnabled() {
		return errors.New("the hosted NATS server has stopped storing")
	}
	// The report's other errors include any stream that is just being created.
	for _, e := range s.Healthz(&server.HealthzOptions{Details: true}).Errors {
		if strings.Contains(e.Error, "write error") {
			return errors.New(e.Error)
		}
	}
	return nil
}

// watch keeps the server able to write, until ctx ends.
func (h *Host) watch(ctx context.Context) {
	var logged string
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(watchEvery):
		}
		if err := h.restoreWrites(); err == nil {
			logged = ""
		} else if err.Error() != logged {
			logged = err.Error()
			h.log.Error("the hosted NATS server cannot write", "error", err)
		}
	}
}

func (h *Host) restoreWrites() error {
	cause := h.writeError()
	if cause == nil {
		// The other half waits for a write that has failed, and so is sure to be wanted.
		return h.reserve.adjust(reserveSize / 2)
	}
	if err := h.reserve.release(); err != nil {
		return errors.Join(cause, err)
	}
	// Until there is room, the server stays as it is, since it still answers reads.
	if _, free, err := h.reserve.measure(); err != nil || free < minRoom {
		return errors.Join(cause, err)
	}
	h.log.Warn("restarting the hosted NATS server after a failed write", "error", cause)
	// Restarting JetStream alone would leave each of its requests handled twice.
	shutDown(h.server.Load())
	if err := h.startServer(); err != nil {
		return fmt.Errorf("after a failed write: %w", err)
	}
	return nil
}
