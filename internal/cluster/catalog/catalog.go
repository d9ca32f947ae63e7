package catalog

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/scand-db/scand/internal/cluster/msgpack"
	"github.com/scand-db/scand/internal/cluster/natsconn/permission"
)

const (
	// StreamName is that of the JetStream stream.
	StreamName    = "SCAND_CATALOG"
	subjectPrefix = "scand.v1.catalog."
	// An entry has the oldest format that can hold it.
	firstFormat    = 1
	designFormat   = 2 // adds layouts, replicas, projections, receipts and draining
	typesFormat    = 3 // adds most else that docs/internals/formats.md lists
	manifestFormat = 4 // adds trees of manifests, and word indexes
)

// Catalog is a connection to the catalog.
type Catalog struct {
	js     jetstream.JetStream
	stream jetstream.Stream
	mirror Mirror
	// timeout is how long one request is repeated for.
	timeout time.Duration

	*caches
	workspace *Workspace // nil unless this is a session's view
}

// caches is what all views of a catalog share.
type caches struct {
	shape  Shape
	queues queues
	// The records that other processes write to, and those that this one has committed to.
	crowded, committed lately

	mu          sync.Mutex
	pages       map[string]*page // see pageReader.cacheKey; a page never changes
	cachedBytes int64

	sweeping sync.Mutex
	spared   map[string]time.Time // when each page that waits for its readers was first found unused

	reading chan struct{} // held while latest is brought up to date
	latest  *snapshot
}

// versioned is the field that every entry has.
type versioned struct {
	Format int `msgpack:"format"`
}

// fetch returns the message of an entry, which has no sequence number if there is none.
func (c *Catalog) fetch(ctx context.Context, key string) (m *jetstream.RawStreamMsg, _ error) {
	err := c.retry(ctx, func(ctx context.Context) (err error) {
		m, err = c.stream.GetLastMsgForSubject(ctx, subjectPrefix+key)
		return err
	})
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return &jetstream.RawStreamMsg{}, nil
	}
	if err != nil {
		return nil, fmt.Errorf("reading the catalog: %w", err)
	}
	return m, nil
}

// get reads an entry and returns its revision, which is 0 if there is none. The entry
// was committed, but a leader that has been deposed unawares may give an old one.
func get[T any](ctx context.Context, c *Catalog, key string, entry *T) (revision uint64, err error) {
	m, err := c.fetch(ctx, key)
	if err != nil {
		return 0, err
	}
	return decode(m, entry)
}

func decode[T any](m *jetstream.RawStreamMsg, entry *T) (revision uint64, err error) {
	if m.Sequence == 0 {
		return 0, nil
	}
	var v versioned
	if err = msgpack.Peek(m.Data, &v); err == nil && (v.Format < firstFormat || v.Format > manifestFormat) {
		return 0, fmt.Errorf("the catalog has format version %d and this release reads up to %d; upgrade scand", v.Format, manifestFormat)
	}
	if err := msgpack.Unmarshal(m.Data, entry); err != nil {
		return 0, damaged("its entry %s cannot be read: %v", strings.TrimPrefix(m.Subject, subjectPrefix), err)
	}
	return m.Sequence, nil
}

// ErrDamaged means that an entry of the catalog cannot be read, or a page is missing.
var ErrDamaged = errors.New("the catalog is damaged")

func damaged(format string, args ...any) error {
	return fmt.Errorf("%w: %s; run frontend recover", ErrDamaged, fmt.Sprintf(format, args...))
}

var (
	errRevision = errors.New("the entry has changed")
	// errMayHaveLanded is in the error of a write that may have happened, or yet may.
	errMayHaveLanded = errors.New("a write went unanswered")
)

const anyRevision = math.MaxUint64

// put writes an entry if it still has the given revision.
func put[T any](ctx context.Context, c *Catalog, key string, entry *T, revision uint64) error {
	data, err := msgpack.Marshal(entry)
	if err != nil {
		return err
	}
	var conditions []jetstream.PublishOpt
	if revision != anyRevision {
		conditions = append(conditions, jetstream.WithExpectLastSequencePerSubject(revision))
	}
	_, err = c.publish(ctx, &nats.Msg{Subject: subjectPrefix + key, Data: data}, conditions...)
	return err
}

// publish sends a message until it is answered, and returns its sequence number. By
// its ID a cluster knows a repeat of one that it has taken. A lone server, or one that
// has restarted, sees a conflict instead.
func (c *Catalog) publish(ctx context.Context, m *nats.Msg, options ...jetstream.PublishOpt) (sequence uint64, _ error) {
	options = append(options, jetstream.WithMsgID(newID()), jetstream.WithRetryAttempts(0))
	doubt := false
	err := c.retry(ctx, func(ctx context.Context) error {
		err := permission.Do(ctx, c.js.Conn(), m.Subject, func(ctx context.Context) error {
			ack, err := c.js.PublishMsg(ctx, m, options...)
			if err == nil {
				sequence = ack.Sequence
			}
			return err
		})
		doubt = doubt || err != nil && !isRefusal(err)
		return err
	})
	switch {
	case err == nil:
		return sequence, nil
	case hasCode(err, jetstream.JSErrCodeStreamWrongLastSequence, codeWriteInFlight):
		err = errRevision
	default:
		err = fmt.Errorf("writing the catalog: %w", err)
	}
	if doubt {
		err = fmt.Errorf("%w: %w", errMayHaveLanded, err)
	}
	return 0, err
}

// keys lists the entries of a kind. Nothing is ever removed for being absent here.
func (c *Catalog) keys(ctx context.Context, kind string) ([]string, error) {
	info, err := c.currentInfo(ctx, jetstream.WithSubjectFilter(subjectPrefix+kind+".*"))
	if err != nil {
		return nil, fmt.Errorf("listing the catalog: %w", err)
	}
	keys := slices.Sorted(maps.Keys(info.State.Subjects))
	for i := range keys {
		keys[i] = strings.TrimPrefix(keys[i], subjectPrefix)
	}
	return keys, nil
}

// currentInfo returns a state of the stream that has every write acknowledged before the call.
func (c *Catalog) currentInfo(ctx context.Context, options ...jetstream.StreamInfoOpt) (info *jetstream.StreamInfo, _ error) {
	fence, err := c.fence(ctx)
	if err != nil {
		return nil, err
	}
	err = c.retry(ctx, func(ctx context.Context) (err error) {
		if info, err = c.info(ctx, options...); err == nil && info.State.LastSeq < fence {
			return errStaleAnswer
		}
		return err
	})
	return info, err
}
