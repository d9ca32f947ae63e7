package catalog

import (
	"bytes"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/scand-db/scand/internal/cluster/msgpack"
)

// CopyTo gives another catalog the entries of this one, which nobody may be changing.
// It writes nothing if a table's name is in use there, and can be repeated after a failure.
func (c *Catalog) CopyTo(ctx context.Context, other *Catalog) error {
	info, err := c.info(ctx, jetstream.WithSubjectFilter(subjectPrefix+">"))
	if err != nil {
		return fmt.Errorf("listing the catalog: %w", err)
	}
	var missing []*nats.Msg
	// In this order, a page comes before the record of its table.
	for _, subject := range slices.Sorted(maps.Keys(info.State.Subjects)) {
		m, err := c.missingFrom(ctx, other, strings.TrimPrefix(subject, subjectPrefix))
		if err != nil {
			return err
		}
		if m != nil {
			missing = append(missing, m)
		}
	}
	for _, m := range missing {
		if _, err := other.publish(ctx, m, jetstream.WithExpectLastSequencePerSubject(0)); err != nil {
			return err
		}
	}
	return nil
}

// missingFrom returns an entry as a message for another catalog, or nil if that has it.
func (c *Catalog) missingFrom(ctx context.Context, other *Catalog, key string) (*nats.Msg, error) {
	own, err := c.fetch(ctx, key)
	if err != nil {
		return nil, err
	}
	theirs, err := other.fetch(ctx, key)
	switch {
	case err != nil:
		return nil, err
	case theirs.Sequence == 0:
		return copyOf(own), nil
	case strings.HasPrefix(key, "table.") && !bytes.Equal(own.Data, theirs.Data):
		var r record
		if err := msgpack.Unmarshal(own.Data, &r); err != nil || r.Name == "" {
			return nil, err // a table that was dropped here leaves its name to theirs
		}
		return nil, fmt.Errorf("both catalogs have used the name %q; move to a NATS server that has not", r.Name)
	default:
		return nil, nil
	}
}

// copyOf returns an entry as a message to publish, without the conditions of its first write.
func copyOf(entry *jetstream.RawStreamMsg) *nats.Msg {
	m := nats.NewMsg(entry.Subject)
	m.Data = entry.Data
	for _, name := range []string{ownerHeader, erasedHeader, termsHeader} {
		if value := entry.Header.Get(name); value != "" {
			m.Header.Set(name, value)
		}
	}
	return m
}
