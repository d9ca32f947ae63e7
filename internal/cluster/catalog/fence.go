package catalog

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/scand-db/scand/internal/cluster/natsconn/permission"
)

// A leader that is cut off or paused goes on answering reads for some seconds after
// another has been elected. A write needs a majority, so in a cluster a read is proved
// current by an empty write on this subject. Readers need the right to publish there.
const fenceSubject = subjectPrefix + "fence"

// clustered reports whether the stream may have, or be given, more than one replica.
func (c *Catalog) clustered() bool {
	cluster := c.stream.CachedInfo().Cluster
	return cluster != nil && cluster.Name != ""
}

// fence returns a sequence number above that of every write acknowledged so far, or 0
// if there is only one server.
func (c *Catalog) fence(ctx context.Context, condition ...jetstream.PublishOpt) (uint64, error) {
	if !c.clustered() {
		return 0, nil
	}
	sequence, err := c.publish(ctx, &nats.Msg{Subject: fenceSubject}, condition...)
	switch {
	case errors.Is(err, errRevision):
		return 0, errRevision
	case errors.Is(err, permission.ErrRefused) && c.stream.CachedInfo().Config.Replicas <= 1:
		return 0, nil // one replica has no former leader
	case err != nil:
		return 0, fmt.Errorf("confirming a read: %w", err)
	default:
		return sequence, nil
	}
}

// confirm fails with errRevision unless an entry still has a revision.
func (c *Catalog) confirm(ctx context.Context, key string, revision uint64) error {
	_, err := c.fence(ctx, jetstream.WithExpectLastSequenceForSubject(revision, alias(key)))
	return err
}

// alias returns one of seven patterns that match an entry's subject alone. While a
// condition is being replicated the server refuses others that are spelled alike, so
// with the subject itself, readers would hold up each other and the writers.
func alias(key string) string {
	tokens := strings.Split(strings.TrimSuffix(subjectPrefix, "."), ".")
	wild := 1 + rand.N(1<<len(tokens)-1)
	for i := range tokens {
		if wild>>i&1 == 1 {
			tokens[i] = "*"
		}
	}
	return strings.Join(append(tokens, key), ".")
}

// getLatest is get by fetchLatest.
func getLatest[T any](ctx context.Context, c *Catalog, key string, entry *T) (revision uint64, _ error) {
	m, err := c.fetchLatest(ctx, key)
	if err != nil {
		return 0, err
	}
	return decode(m, entry)
}

// fetchLatest is fetch for a reader that must see every commit acknowledged before the call.
// An entry that changes too often to be confirmed is current once it is newer than a fence.
func (c *Catalog) fetchLatest(ctx context.Context, key string) (m *jetstream.RawStreamMsg, _ error) {
	var fence, previous uint64
	err := retryOnConflict(ctx, func(ctx context.Context) (err error) {
		if m, err = c.fetch(ctx, key); err != nil || 0 < fence && fence < m.Sequence {
			return err
		}
		if err = c.confirm(ctx, key, m.Sequence); !errors.Is(err, errRevision) || fence > 0 {
			return err
		}
		if previous > 0 && previous != m.Sequence {
			fence, err = c.fence(ctx)
		}
		previous = m.Sequence
		return cmp.Or(err, errRevision)
	})
	return m, err
}
