package catalog

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/scand-db/scand/internal/data/types"
)

// Table returns the current version of a table. It fails with ErrBehind if a node knows a later one.
func (c *Catalog) Table(ctx context.Context, name string) (*Table, error) {
	key := tableKey(name)
	t, err := c.read(ctx, key, func() (*record, uint64, error) { return c.checkedRecord(ctx, key, c.fetchLatest) })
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
// If no table has changed since the last of them was read, that was such a moment.
// Otherwise it reads those that have changed again, and starts over.
func (c *Catalog) Snapshot(ctx context.Context, tables []*Table) ([]*Table, error) {
	tables = slices.Clone(tables)
	err := retryOnConflict(ctx, func(ctx context.Context) error {
		for range snapshotRounds {
			next, err := c.refresh(ctx, tables)
			if err != nil || slices.Equal(next, tables) {
				return err
			}
			tables = next
		}
		return errRevision
	})
	return tables, err
}

// snapshotRounds is how often Snapshot tries between pauses, during which what it has read grows old.
const snapshotRounds = 8

// refresh returns the current versions of tables, and the same pointer for one that has not changed.
func (c *Catalog) refresh(ctx context.Context, tables []*Table) ([]*Table, error) {
	next := slices.Clone(tables)
	reading, ctx := errgroup.WithContext(ctx)
	for i, t := range tables {
		reading.Go(func() error {
			key := folderKey(t.Folder)
			var r record
			_, err := getLatest(ctx, c, key, &r)
			if err != nil || r.stamp() == t.Stamp {
				return err
			}
			next[i], err = c.Table(ctx, t.Name)
			if errors.Is(err, ErrNoTable) {
				return nil
			}
			return err
		})
	}
	err := reading.Wait()
	return slices.DeleteFunc(next, func(t *Table) bool { return t == nil }), err
}
