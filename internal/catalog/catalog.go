// Package catalog keeps the tables, their extents and the nodes in a JetStream
// stream. It never touches an extent's file.
//
// Everything about one table name is in one record, so one compare-and-set commits
// any change. Records are read from the stream's leader, not from a replica, which
// is why this is a plain stream and not a key-value bucket.
package catalog

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/scand-db/scand/internal/pack"
	"github.com/scand-db/scand/internal/rights"
)

const (
	streamName    = "SCAND_CATALOG"
	subjectPrefix = "scand.v1.catalog."
	formatVersion = 1
	// requestTimeout is far above a sync of a busy disk or the election of a leader.
	requestTimeout = 15 * time.Second
)

// Catalog is a connection to the catalog.
type Catalog struct {
	js     jetstream.JetStream
	stream jetstream.Stream

	mu    sync.Mutex
	pages map[string]*page // by subject; a page never changes
}

// Open finds the catalog, or creates an empty one.
func Open(ctx context.Context, conn *nats.Conn) (*Catalog, error) {
	js, err := jetstream.New(conn)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	stream, err := js.Stream(ctx, streamName)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		stream, err = js.CreateStream(ctx, jetstream.StreamConfig{
			Name:              streamName,
			Description:       "Tables, extents and nodes of scand",
			Subjects:          []string{subjectPrefix + ">"},
			Storage:           jetstream.FileStorage,
			MaxMsgsPerSubject: 1,
		})
	}
	if errors.Is(err, nats.ErrNoResponders) || errors.Is(err, jetstream.ErrJetStreamNotEnabled) {
		return nil, errors.New("the NATS server has no JetStream, which holds the catalog; start it with --jetstream")
	}
	if err != nil {
		return nil, fmt.Errorf("opening the catalog: %w", err)
	}
	return &Catalog{js: js, stream: stream, pages: map[string]*page{}}, nil
}

// versioned is the field that every entry has.
type versioned struct {
	Format int `msgpack:"format"`
}

// get reads an entry and returns its revision, which is 0 if there is none.
func get[T any](ctx context.Context, c *Catalog, key string, entry *T) (revision uint64, err error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	m, err := c.stream.GetLastMsgForSubject(ctx, subjectPrefix+key)
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return 0, nil
	}
	if err != nil {
		return 0, fmt.Errorf("reading the catalog: %w", err)
	}
	var v versioned
	if err = pack.Peek(m.Data, &v); err == nil && v.Format != formatVersion {
		return 0, fmt.Errorf("the catalog has format version %d and this release reads only %d; upgrade scand", v.Format, formatVersion)
	}
	if err := pack.Unmarshal(m.Data, entry); err != nil {
		return 0, fmt.Errorf("the catalog's entry %s: %w", key, err)
	}
	return m.Sequence, nil
}

var errRevision = errors.New("the entry has changed")

// put writes an entry if it still has the given revision.
func put[T any](ctx context.Context, c *Catalog, key string, entry *T, revision uint64) error {
	data, err := pack.Marshal(entry)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	err = rights.Do(ctx, c.js.Conn(), subjectPrefix+key, func(ctx context.Context) error {
		_, err := c.js.Publish(ctx, subjectPrefix+key, data, jetstream.WithExpectLastSequencePerSubject(revision))
		return err
	})
	// A replicated stream has a second code for a conflict with a write in flight.
	const wrongSequenceInFlight = 10164
	if api, ok := errors.AsType[*jetstream.APIError](err); ok &&
		(api.ErrorCode == jetstream.JSErrCodeStreamWrongLastSequence || api.ErrorCode == wrongSequenceInFlight) {
		return errRevision
	}
	if err != nil {
		return fmt.Errorf("writing the catalog: %w", err)
	}
	return nil
}

// keys lists the entries of a kind. Nothing is ever removed for being absent here.
func (c *Catalog) keys(ctx context.Context, kind string) ([]string, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	// Info changes the handle that it is called on, so the shared one will not do.
	stream, err := c.js.Stream(ctx, streamName)
	if err != nil {
		return nil, fmt.Errorf("listing the catalog: %w", err)
	}
	info, err := stream.Info(ctx, jetstream.WithSubjectFilter(subjectPrefix+kind+".*"))
	if err != nil {
		return nil, fmt.Errorf("listing the catalog: %w", err)
	}
	keys := slices.Sorted(maps.Keys(info.State.Subjects))
	for i := range keys {
		keys[i] = strings.TrimPrefix(keys[i], subjectPrefix)
	}
	return keys, nil
}

// isRefusal reports whether a write certainly did not happen and is not worth repeating.
func isRefusal(err error) bool {
	_, refused := errors.AsType[*jetstream.APIError](err)
	return refused || errors.Is(err, nats.ErrMaxPayload) || errors.Is(err, rights.ErrRefused)
}
