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

// Errors that callers tell apart.
var (
	ErrNoTable     = errors.New("does not exist")
	ErrTableExists = errors.New("already exists")
	ErrHasColumn   = errors.New("already has a column")
)

// maxViewText keeps a view's record within one NATS message.
const maxViewText = 256 << 10

// Table is one version of a table, a view or a category.
type Table struct {
	Kind    types.RelationKind
	Text    string // the SELECT of a view
	Name    string
	Columns []types.Column
	Extents []Extent // in the order of their rows, without those of projections
	Folder  string   // holds its extents on every disk
	Version int64
	Stamp   Stamp // of the commit that made this version
	// Positions says how far the table has followed each stream.
	Positions map[string]Position

	StorageOptions
	// Definition is that of the projection which this stands for, if it comes from WithProjections.
	Definition *Projection
	// Paused says that a transaction is rewriting the table, so that no merge can commit.
	Paused bool

	incarnation string
	projected   map[string][]Extent // by projection
}

func tableError(name string, err error) error { return fmt.Errorf("table %q %w", name, err) }

func (c *Catalog) expand(ctx context.Context, r *record) (*Table, error) {
	return r.expand(func(id string) (*page, error) { return c.readPage(ctx, id) })
}

func (r *record) expand(readPage func(id string) (*page, error)) (*Table, error) {
	var all []Extent
	for _, id := range r.Pages {
		p, err := readPage(id)
		if err != nil {
			return nil, err
		}
		all = append(all, p.Extents...)
	}
	all = append(all, r.Tail...)
	if slices.ContainsFunc(all, func(e Extent) bool { return len(e.Nodes) == 0 }) {
		return nil, fmt.Errorf("the catalog names no node for an extent of table %q", r.Name)
	}
	slices.SortStableFunc(all, func(a, b Extent) int {
		return cmp.Or(cmp.Compare(a.Commit, b.Commit), cmp.Compare(a.Ordinal, b.Ordinal))
	})
	t := &Table{
		Kind: r.Kind, Text: r.Text, Name: r.Name, Columns: r.Columns, Folder: r.Folder, Version: r.Version, Positions: r.Positions,
		StorageOptions: r.StorageOptions, Paused: r.isPaused(), incarnation: r.Incarnation, Stamp: r.stamp(), projected: map[string][]Extent{},
	}
	t.Extents = slices.DeleteFunc(all, func(e Extent) bool {
		if e.Projection != "" {
			t.projected[e.Projection] = append(t.projected[e.Projection], e)
		}
		return e.Projection != ""
	})
	return t, nil
}

// Create makes an empty table or a view, which may replace a view.
func (c *Catalog) Create(ctx context.Context, t *Table, replace bool) error {
	_, err := c.update(ctx, tableKey(t.Name), newID(), func(r *record) error {
		if replace && r.Kind == types.View {
			r.Incarnation = ""
		}
		return r.create(t)
	})
	return err
}

func (r *record) create(t *Table) error {
	switch {
	case r.Incarnation != "":
		return fmt.Errorf("%s %q %w", r.Kind, r.Name, ErrTableExists)
	case len(t.Text) > maxViewText:
		return fmt.Errorf("the text of view %q is over the limit of %d bytes", t.Name, maxViewText)
	}
	r.Incarnation, r.Kind, r.Name, r.Columns, r.Text = newID(), t.Kind, t.Name, t.Columns, t.Text
	r.StorageOptions, r.Positions = t.StorageOptions, maps.Clone(t.Positions)
	r.Projections = slices.Clone(t.Projections)
	return cmp.Or(types.ValidateName(t.Name), types.ValidateColumns(t.Columns))
}

// is checks that the record holds t, in this or a later version.
func (r *record) is(t *Table) error {
	if r.Incarnation == "" || r.Incarnation != t.incarnation {
		return fmt.Errorf("table %q has been dropped meanwhile", t.Name)
	}
	return nil
}

func (c *Catalog) alter(ctx context.Context, t *Table, edit func(*record) error) error {
	_, err := c.update(ctx, tableKey(t.Name), newID(), func(r *record) error {
		if err := r.is(t); err != nil {
			return err
		}
		return edit(r)
	})
	return err
}

// Drop removes a table. Its files go when their nodes next sweep.
func (c *Catalog) Drop(ctx context.Context, t *Table) error {
	return c.alter(ctx, t, func(r *record) error {
		*r = record{Folder: r.Folder, Version: r.Version, Leases: r.Leases, Recent: r.Recent, erased: r.Version + 1, terms: r.terms, confirmed: r.confirmed}
		return nil
	})
}
