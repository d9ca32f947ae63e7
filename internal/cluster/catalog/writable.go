package catalog

import (
	"context"
	"fmt"

	"github.com/nats-io/nats.go/jetstream"
)

// CheckWritable makes one attempt at a write that changes nothing. A server whose disk
// has been full goes on answering reads, so only a write tells.
func (c *Catalog) CheckWritable(ctx context.Context) error {
	if _, err := c.js.Publish(ctx, fenceSubject, nil, jetstream.WithRetryAttempts(0)); err != nil {
		return fmt.Errorf("JetStream has not stored a message (%w); most of its servers must be up, and one whose disk has been full needs room and a restart", err)
	}
	return nil
}
