package catalog

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
)

// Outline returns the current version of a table, without its extents. It fails with ErrBehind if a node knows a later one.
func (c *Catalog) Outline(ctx context.Context, name string) (*Table, error) {
	if t, err := c.workspace.temporaryTable(ctx, name); t != nil || err != nil {
		return t, err
	}
	if c.workspace.inTransaction() {
		return c.workspace.table(ctx, name)
	}
	var last *Table
	_, r, err := follow(name, func(key string) (r *record, err error) {
		last, r, err = c.readChecked(ctx, key)
		return r, err
	})
	if err != nil {
		return nil, err
	}
	if !r.holds(name) {
		return nil, tableError(name, ErrNoTable)
	}
	return last, nil
}

// Table is Outline with all the extents of the table and its projections.
func (c *Catalog) Table(ctx context.Context, name string) (*Table, error) {
	return c.listed(ctx, Filter{}, func() (*Table, error) { return c.Outline(ctx, name) })
}

// listed is ListAll on an outline, which it reads again if that has become too old. It passes nil on.
func (c *Catalog) listed(ctx context.Context, f Filter, outline func() (*Table, error)) (*Table, error) {
	for {
		t, err := outline()
		if t == nil {
			return nil, err
		}
		t, err = c.ListAll(ctx, t, f)
		if !errors.Is(err, ErrStale) || c.workspace.inTransaction() {
			return t, err
		}
	}
}

// readChecked returns a record that the nodes have confirmed, and the outline of its table if it has one.
func (c *Catalog) readChecked(ctx context.Context, key string) (t *Table, r *record, err error) {
	t, err = c.read(ctx, key, func() (_ *record, revision uint64, err error) {
		if r, revision, err = c.checkedRecord(ctx, key, c.fetchLatest); err != nil {
			return nil, 0, err
		}
		return r, revision, c.secure(ctx, key, r)
	})
	return t, r, err
}

// ListIn is OutlineIn with the extents that a filter admits, of the table and its projections.
func (c *Catalog) ListIn(ctx context.Context, folder string, f Filter) (*Table, error) {
	return c.listed(ctx, f, func() (*Table, error) { return c.OutlineIn(ctx, folder) })
}

// OutlineIn returns the current version of the table in a folder, or nil if there is none.
// It does not ask the nodes.
func (c *Catalog) OutlineIn(ctx context.Context, folder string) (*Table, error) {
	if !IsFolder(folder) {
		return nil, fmt.Errorf("%.60q is not a table's folder", folder)
	}
	t, err := c.readAtLeast(ctx, folderKey(folder), nil)
	if t != nil && t.Folder != folder {
		return nil, err
	}
	return t, err
}

// Tables is Outlines with all extents.
func (c *Catalog) Tables(ctx context.Context) ([]*Table, error) {
	for {
		tables, err := c.Outlines(ctx)
		for i := 0; err == nil && i < len(tables); i++ {
			tables[i], err = c.ListAll(ctx, tables[i], Filter{})
		}
		if err == nil {
			return tables, nil
		}
		if !errors.Is(err, ErrStale) || c.workspace.inTransaction() {
			return nil, err
		}
	}
}

// Outlines returns that of every table, by name. It fails with ErrBehind if a node that is up
// knows a later version of any.
func (c *Catalog) Outlines(ctx context.Context) ([]*Table, error) {
	list := c.CurrentOutlines
	if c.workspace.inTransaction() {
		list = c.workspace.tables
	}
	tables, err := list(ctx)
	if err != nil {
		return nil, err
	}
	if tables, err = c.workspace.withTemporary(ctx, tables); err != nil {
		return nil, err
	}
	slices.SortFunc(tables, func(a, b *Table) int { return cmp.Compare(types.FoldName(a.Name), types.FoldName(b.Name)) })
	return tables, nil
}

// CurrentOutlines is Outlines without a session's view, and in no order of names. It goes on past
// a damaged record, and then returns the other tables along with an error that wraps ErrDamaged.
func (c *Catalog) CurrentOutlines(ctx context.Context) (tables []*Table, damage error) {
	stamps, err := c.stampsByDigest(ctx)
	if err != nil {
		return nil, err
	}
	for _, digest := range slices.Sorted(maps.Keys(stamps)) {
		t, err := c.readAtLeast(ctx, digestKey(digest), stamps[digest])
		switch {
		case errors.Is(err, ErrDamaged):
			damage = cmp.Or(damage, err)
		case err != nil:
			return nil, err
		case t != nil:
			tables = append(tables, t)
		}
	}
	return tables, damage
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

// read returns an outline, or nil if the name has no table.
func (c *Catalog) read(ctx context.Context, key string, readRecord func() (_ *record, revision uint64, _ error)) (*Table, error) {
	for {
		r, revision, err := readRecord()
		if err != nil || r.Incarnation == "" {
			return nil, err
		}
		t, err := c.outline(ctx, r)
		if errors.Is(err, errRevision) {
			err = c.explainMissingPage(ctx, key, revision)
		}
		if !errors.Is(err, errRevision) {
			return t, err
		}
	}
}
