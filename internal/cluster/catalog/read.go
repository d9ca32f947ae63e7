package catalog

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/scand-db/scand/internal/data/types"
)

// Table returns the current version of a table. It fails with ErrBehind if a node knows a later one.
func (c *Catalog) Table(ctx context.Context, name string) (*Table, error) {
	key := tableKey(name)
	t, err := c.read(ctx, key, func() (*record, uint64, error) {
		r, revision, err := c.checkedRecord(ctx, key, c.fetchLatest)
		if err != nil {
			return nil, 0, err
		}
		return r, revision, c.secure(ctx, key, r)
	})
	if err == nil && t == nil {
		return nil, tableError(name, ErrNoTable)
	}
	return t, err
}

// TableIn returns the current version of the table in a folder, or nil if there is none.
// It does not ask the nodes.
func (c *Catalog) TableIn(ctx context.Context, folder string) (*Table, error) {
	if !IsFolder(folder) {
		return nil, fmt.Errorf("%.60q is not a table's folder", folder)
	}
	t, err := c.readAtLeast(ctx, folderKey(folder), nil)
	if t != nil && t.Folder != folder {
		return nil, err
	}
	return t, err
}

// Tables returns every table, by name. It fails with ErrBehind if a node that is up
// knows a later version of any.
func (c *Catalog) Tables(ctx context.Context) (tables []*Table, _ error) {
	digests, err := c.Digests(ctx)
	if err != nil {
		return nil, err
	}
	stamps := map[string][]NodeStamp{}
	for _, digest := range digests {
		stamps[digest] = nil
	}
	known, _ := c.mirror.Stamps(ctx, "") // tables can be listed while all nodes are down
	for _, s := range known {
		stamps[s.Digest()] = append(stamps[s.Digest()], s)
	}
	for _, digest := range slices.Sorted(maps.Keys(stamps)) {
		t, err := c.readAtLeast(ctx, digestKey(digest), stamps[digest])
		if err != nil {
			return nil, err
		}
		if t != nil {
			tables = append(tables, t)
		}
	}
	slices.SortFunc(tables, func(a, b *Table) int { return cmp.Compare(types.FoldName(a.Name), types.FoldName(b.Name)) })
	return tables, nil
}

// Digests lists the digests of the names that have a record, whether or not they have a table.
func (c *Catalog) Digests(ctx context.Context) (digests []string, _ error) {
	keys, err := c.keys(ctx, "table")
	for _, key := range keys {
		if IsDigest(keyDigest(key)) {
			digests = append(digests, keyDigest(key))
		}
	}
	return digests, err
}

func (c *Catalog) readAtLeast(ctx context.Context, key string, stamps []NodeStamp) (*Table, error) {
	return c.read(ctx, key, func() (*record, uint64, error) {
		m, err := c.fetchLatest(ctx, key)
		if err != nil {
			return nil, 0, err
		}
		return c.atLeast(ctx, key, m, stamps)
	})
}

// read returns nil if the name has no table.
func (c *Catalog) read(ctx context.Context, key string, readRecord func() (_ *record, revision uint64, _ error)) (*Table, error) {
	for {
		r, revision, err := readRecord()
		if err != nil || r.Incarnation == "" {
			return nil, err
		}
		t, err := c.expand(ctx, r)
		if errors.Is(err, errRevision) {
			err = c.explainMissingPage(ctx, key, revision)
		}
		if !errors.Is(err, errRevision) {
			return t, err
		}
	}
}

// Snapshot takes versions of tables that were read one after another, and returns
// versions that were all current at one moment. It leaves out a table that has been dropped.
//
// If two readings of all the records agree, the time between them was such a moment. Under
// steady writes over a slow link, two that are a round trip apart may never agree. After some
// tries the second therefore follows the first on the connection without waiting for it.
func (c *Catalog) Snapshot(ctx context.Context, tables []*Table) (snapshot []*Table, _ error) {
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
		snapshot, err = c.expandAll(ctx, second.records)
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

func (c *Catalog) expandAll(ctx context.Context, records []*record) (tables []*Table, _ error) {
	for _, r := range records {
		if r.Incarnation == "" {
			continue
		}
		t, err := c.expand(ctx, r)
		if err != nil {
			return nil, err
		}
		tables = append(tables, t)
	}
	return tables, nil
}
