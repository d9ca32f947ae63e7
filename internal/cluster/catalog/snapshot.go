package catalog

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/errgroup"
)

// Snapshot takes versions of tables that were read one after another, and returns
// versions that were all current at one moment, as outlines if any has changed. It leaves out a table that has been dropped.
//
// If two readings of all the records agree, the time between them was such a moment. Under
// steady writes over a slow link, two that are a round trip apart may never agree. After some
// tries the second therefore follows the first on the connection without waiting for it.
func (c *Catalog) Snapshot(ctx context.Context, tables []*Table) ([]*Table, error) {
	isTemporary := func(t *Table) bool { return t.Temporary }
	shared := slices.DeleteFunc(slices.Clone(tables), isTemporary)
	if c.workspace.inTransaction() || len(shared) < 2 {
		return tables, nil
	}
	current, err := c.readTogether(ctx, shared)
	if err != nil || slices.Equal(current, shared) {
		return tables, err
	}
	for _, t := range tables {
		if t.Temporary {
			current = append(current, t)
		}
	}
	return current, nil
}

// readTogether returns tables itself if none has changed.
func (c *Catalog) readTogether(ctx context.Context, tables []*Table) (snapshot []*Table, _ error) {
	const (
		separateTries = 4
		overlapGap    = 2 * time.Millisecond
	)
	tries := 0
	err := retryOnConflict(ctx, func(ctx context.Context) error {
		tries++
		// A former leader's records were all current at one moment too, but proving them the
		// latest takes round trips.
		fetch := c.fetchLatest
		var overlap <-chan time.Time
		if tries > separateTries {
			fetch, overlap = c.fetch, time.After(overlapGap)
		}
		first := c.readAll(ctx, tables, fetch)
		select {
		case <-first.done:
			if first.err == nil && slices.EqualFunc(first.records, tables, func(r *record, t *Table) bool { return r.stamp() == t.Stamp }) {
				snapshot = tables
				return nil
			}
		case <-overlap:
		}
		second := c.readAll(ctx, tables, fetch)
		<-first.done
		<-second.done
		if err := cmp.Or(first.err, second.err); err != nil {
			return err
		}
		if !slices.EqualFunc(first.records, second.records, func(a, b *record) bool { return a.stamp() == b.stamp() }) {
			return errRevision
		}
		for i, r := range second.records {
			r.confirmed = []NodeStamp{{Stamp: tables[i].Stamp}}
			if err := c.secure(ctx, folderKey(tables[i].Folder), r); err != nil {
				return err
			}
		}
		var err error
		snapshot, err = c.outlineAll(ctx, second.records)
		return err
	})
	return snapshot, err
}

// reading is the records of some tables, once it is done.
type reading struct {
	done    chan struct{}
	records []*record
	err     error
}

// readAll starts to read, all at once, records that are no older than some versions of their tables.
func (c *Catalog) readAll(ctx context.Context, tables []*Table, fetch fetcher) *reading {
	all := &reading{done: make(chan struct{}), records: make([]*record, len(tables))}
	var reads errgroup.Group
	for i, t := range tables {
		reads.Go(func() error {
			key := folderKey(t.Folder)
			m, err := fetch(ctx, key)
			if err == nil {
				all.records[i], _, err = c.atLeast(ctx, key, m, []NodeStamp{{Stamp: t.Stamp}})
			}
			return err
		})
	}
	go func() {
		all.err = reads.Wait()
		close(all.done)
	}()
	return all
}

func (c *Catalog) outlineAll(ctx context.Context, records []*record) (tables []*Table, _ error) {
	for _, r := range records {
		if r.Incarnation == "" {
			continue
		}
		t, err := c.outline(ctx, r)
		if err != nil {
			return nil, err
		}
		tables = append(tables, t)
	}
	return tables, nil
}

// maxChase is how long a snapshot of all records follows writes that come as fast as it reads them.
const maxChase = time.Second

// snapshot is all the tables' records at one moment. It never changes.
type snapshot struct {
	records map[string]*record // by key, each open
	// sequence is that of the last message which it accounts for, in the stream that was
	// created then and as it was after so many reconnections. No other has the same numbers.
	sequence   uint64
	created    time.Time
	reconnects uint64
	// isBlurred says that writes never paused, so that the records are of different moments.
	isBlurred bool
}

// takeSnapshot reads the records that have changed since the last snapshot, in the stream's
// order. The stream keeps only the last of each, so once no more follows they are all current.
func (c *Catalog) takeSnapshot(ctx context.Context) (*snapshot, error) {
	select {
	case c.reading <- struct{}{}:
		defer func() { <-c.reading }()
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
	reconnects := c.js.Conn().Stats().Reconnects
	info, err := c.currentInfo(ctx)
	if err != nil {
		return nil, fmt.Errorf("reading the catalog: %w", err)
	}
	s := &snapshot{records: map[string]*record{}, created: info.Created, reconnects: reconnects}
	if old := c.latest; old != nil && old.created.Equal(s.created) && old.reconnects == reconnects && old.sequence <= info.State.LastSeq {
		if old.sequence == info.State.LastSeq && !old.isBlurred {
			return old, nil
		}
		s.records, s.sequence = maps.Clone(old.records), old.sequence
	}
	if err := c.catchUp(ctx, s, info.State.LastSeq); err != nil {
		return nil, err
	}
	c.latest = s
	return s, nil
}

// catchUp reads into s at least the messages up to a sequence number.
func (c *Catalog) catchUp(ctx context.Context, s *snapshot, sequence uint64) error {
	var passed time.Time
	for passed.IsZero() || time.Since(passed) < maxChase {
		var m *jetstream.RawStreamMsg
		err := c.retry(ctx, func(ctx context.Context) (err error) {
			m, err = c.stream.GetMsg(ctx, s.sequence+1, jetstream.WithGetMsgSubject(subjectPrefix+digestKey("*")))
			return err
		})
		if errors.Is(err, jetstream.ErrMsgNotFound) {
			s.sequence = max(s.sequence, sequence)
			return nil
		}
		if err != nil {
			return fmt.Errorf("reading the catalog: %w", err)
		}
		if err := c.addTo(ctx, s, m); err != nil {
			return err
		}
		s.sequence = m.Sequence
		if s.sequence > sequence && passed.IsZero() {
			passed = time.Now()
		}
	}
	s.isBlurred = true
	return nil
}

// addTo lets a record that cannot be read fail only those who use its table.
func (c *Catalog) addTo(ctx context.Context, s *snapshot, m *jetstream.RawStreamMsg) error {
	key := strings.TrimPrefix(m.Subject, subjectPrefix)
	if !recordKey.MatchString(key) {
		return nil
	}
	r, err := decodeRecord(key, m)
	if err != nil {
		s.records[key] = &record{unreadable: err}
		return nil //nolint:nilerr // it is returned to whoever reads the record
	}
	err = c.reader().openRecord(ctx, r)
	if errors.Is(err, errRevision) || errors.Is(err, ErrDamaged) { // a later message has the record, unless it is damaged
		s.records[key] = &record{unreadable: tableError(r.Name, ErrConflict)}
		return nil
	}
	s.records[key] = r
	return err
}
