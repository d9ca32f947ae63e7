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
	Owner   string // the ID of the user who created it, unless a NATS login did
	Columns []types.Column
	Extents []Extent // in the order of their rows, without those of projections; an outline has none
	Folder  string   // holds its extents on every disk
	Version int64
	Stamp   Stamp // of the commit that made this version
	// Positions says how far the table has followed each stream.
	Positions map[string]Position

	StorageOptions
	Attributes
	// Definition is that of the projection which this stands for, if it comes from WithProjections.
	Definition *Projection
	// Paused says that a transaction is rewriting the table, so that no merge can commit.
	Paused bool
	// HasLine says that changes or merges are waiting for their Turn.
	HasLine bool
	// Temporary says that only one session sees the table, and that it goes with that session.
	Temporary bool
	// Replaces, in a table that is yet to be created, lets it take the place of one of its name and kind.
	Replaces bool

	incarnation       string
	isOutline, isTree bool
	stored            map[string]*storedExtents // by projection; nil unless it comes from the catalog
	projected         map[string][]Extent       // by projection; nil until they are listed too
	columnIDs         []int                     // that the columns of a projection have in its table
}

func tableError(name string, err error) error { return fmt.Errorf("table %q %w", name, err) }

// ID tells the table from all others, whatever their names. It is empty until the table is created.
func (t *Table) ID() string { return t.incarnation }

// Create makes an empty table or a view. With replace, that is as if it had Replaces set.
func (c *Catalog) Create(ctx context.Context, t *Table, replace bool) error {
	fresh := *t
	fresh.incarnation = ""
	fresh.Replaces = t.Replaces || replace
	txn, err := c.begin(ctx, &fresh, storesNothing)
	if err != nil {
		return err
	}
	defer txn.End()
	return txn.commit(ctx, t.Name, func(r *record) error { return r.create(&fresh, txn.incarnation) })
}

func (r *record) create(t *Table, incarnation string) error {
	switch {
	case len(t.Text) > maxViewText:
		return fmt.Errorf("the text of view %q is over the limit of %d bytes", t.Name, maxViewText)
	case r.Incarnation == "":
	case !r.holds(t.Name):
		return tableError(t.Name, ErrConflict)
	case !t.Replaces || r.Kind != t.Kind:
		return r.exists()
	case r.Kind == types.View:
		incarnation = r.Incarnation // so that it keeps its grants
	default:
		r.clear()
	}
	r.Incarnation, r.Kind, r.Name, r.Columns, r.Text = incarnation, t.Kind, t.Name, slices.Clone(t.Columns), t.Text
	r.StorageOptions, r.Positions = t.StorageOptions, maps.Clone(t.Positions)
	r.Projections = slices.Clone(t.Projections)
	r.Owner = t.Owner
	r.Attributes = t.Attributes
	return r.checkColumnText()
}

// is checks that the record holds t, in this or a later version.
func (r *record) is(t *Table) error {
	if r.Incarnation == "" || r.Incarnation != t.incarnation {
		return fmt.Errorf("table %q has been dropped meanwhile", t.Name)
	}
	return nil
}

// alter commits an edit of a table's record. The edit may run more than once, on different versions.
func (c *Catalog) alter(ctx context.Context, t *Table, edit func(context.Context, *record) error) error {
	editCtx := ctx
	checked := func(r *record) error {
		if err := cmp.Or(r.is(t), r.checkPositions(t)); err != nil {
			return err
		}
		return edit(editCtx, r)
	}
	if !c.workspace.keeps(t) {
		_, err := c.update(ctx, folderKey(t.Folder), newID(), checked)
		return err
	}
	editCtx = context.WithoutCancel(ctx) // COMMIT runs the edit again, when its statement has ended
	txn, err := c.Begin(ctx, t)
	if err != nil {
		return err
	}
	return txn.commit(ctx, "", checked)
}

// Drop removes a table. Its files go when their nodes next sweep.
func (c *Catalog) Drop(ctx context.Context, t *Table) error {
	return c.alter(ctx, t, func(_ context.Context, r *record) error {
		r.clear()
		return nil
	})
}
