package backup

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/data/extentlabel"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/access"
	"github.com/scand-db/scand/internal/node/store"
)

// uploads is how many extents are on their way at once.
const uploads = 4

// Restoring says what to bring back from a backup.
type Restoring struct {
	Dir      string
	Tables   []string // all if there are none
	Replicas int64    // in place of each table's own, unless it is zero
	// Generation is the one to restore, or zero for the newest.
	Generation int
	// SkipExisting leaves a table that exists as it is. Otherwise nothing is restored.
	SkipExisting bool
}

// Restore creates the tables of a backup, each in one commit. It only reads the folder.
func Restore(ctx context.Context, c replica.Cluster, r Restoring) (Copied, error) {
	m, err := r.manifest()
	if err != nil {
		return Copied{}, err
	}
	tables, err := r.choose(ctx, c, m)
	if err != nil {
		return Copied{}, err
	}
	// The users come first, so that no table is ever behind an open port.
	users := access.NewStore(c)
	if m.Users != nil && len(r.Tables) == 0 {
		if err := users.Import(ctx, m.Users); err != nil {
			return Copied{}, fmt.Errorf("restoring the users: %w", err)
		}
	}
	for i, saved := range tables {
		if r.Replicas > 0 && !saved.Kind.IsView() {
			saved.Design.Replicas = r.Replicas
		}
		if err := restore(ctx, c, r.Dir, saved); err != nil {
			return totalOf(tables[:i]), fmt.Errorf("restoring %q: %w", saved.Name, err)
		}
		if err := users.ImportGrants(ctx, saved.Name, saved.Grants); err != nil {
			return totalOf(tables[:i+1]), fmt.Errorf("restoring the grants on %q: %w", saved.Name, err)
		}
	}
	return totalOf(tables), nil
}

func (r Restoring) manifest() (*manifest, error) {
	numbers, err := generationNumbers(r.Dir)
	switch {
	case err != nil:
		return nil, err
	case len(numbers) == 0:
		return nil, errNoBackup(r.Dir)
	case r.Generation == 0:
		m, err := readManifest(r.Dir, slices.Max(numbers))
		if errors.Is(err, errChecksum) && len(numbers) > 1 {
			err = fmt.Errorf("%w; --generation N restores an older one of %v", err, numbers)
		}
		return m, err
	case slices.Contains(numbers, r.Generation):
		return readManifest(r.Dir, r.Generation)
	default:
		return nil, fmt.Errorf("the backup has no generation %d, only %v", r.Generation, numbers)
	}
}

func (r Restoring) choose(ctx context.Context, c replica.Cluster, m *manifest) (chosen []savedTable, _ error) {
	for _, name := range r.Tables {
		if !slices.ContainsFunc(m.Tables, func(t savedTable) bool { return types.FoldName(t.Name) == types.FoldName(name) }) {
			return nil, fmt.Errorf("the backup has no table %q in this generation; --list shows what each one has", name)
		}
	}
	for _, t := range m.Tables {
		if !isChosen(t.Name, r.Tables) {
			continue
		}
		switch old, err := c.Catalog.Table(ctx, t.Name); {
		case errors.Is(err, catalog.ErrNoTable):
			chosen = append(chosen, t)
		case err != nil:
			return nil, err
		case !r.SkipExisting:
			return nil, fmt.Errorf("%s %q already exists, so nothing was restored; drop it, or pass --skip-existing", old.Kind, old.Name)
		}
	}
	return chosen, nil
}

func restore(ctx context.Context, c replica.Cluster, dir string, saved savedTable) error {
	t := &catalog.Table{
		Name: saved.Name, Kind: saved.Kind, Text: saved.Text, Owner: saved.Owner, Columns: saved.Columns,
		StorageOptions: saved.Design, Attributes: saved.Attributes, Positions: saved.Positions,
	}
	if len(saved.Extents) == 0 {
		return c.Catalog.Create(ctx, t, false)
	}
	txn, err := c.Catalog.Begin(ctx, t)
	if err != nil {
		return err
	}
	targets, err := c.Place(ctx, t)
	if errors.Is(err, replica.ErrTooFewNodes) {
		err = fmt.Errorf("%w (--replicas N restores it with fewer)", err)
	}
	if err != nil {
		txn.End()
		return err
	}
	edit := catalog.VersionEdit{MustCreate: true, Add: make([]catalog.Extent, len(saved.Extents))}
	for _, projection := range t.WithProjections() {
		if projection.FullySorted {
			edit.Whole = append(edit.Whole, projection.ProjectionID())
		}
	}
	sending, running := errgroup.WithContext(ctx)
	sending.SetLimit(uploads)
	for i, e := range saved.Extents {
		sending.Go(func() (err error) {
			if err = context.Cause(running); err == nil {
				edit.Add[i], err = send(ctx, targets, txn, dir, saved.Folder, e)
			}
			return err
		})
	}
	if err = sending.Wait(); err == nil {
		err = txn.Commit(ctx, edit)
	}
	txn.End()
	if err != nil {
		c.Sweep(ctx, txn.Folder, targets.Used())
	}
	return err
}

func send(ctx context.Context, targets *replica.Placement, txn *catalog.Txn, dir, folder string, saved catalog.Extent) (catalog.Extent, error) {
	e := saved
	e.ID, e.Nodes = "", nil
	e.Commit, e.Ordinal = 0, 0
	if !catalog.IsFolder(folder) || !catalog.IsExtentID(saved.ID) {
		return e, fmt.Errorf("there can be no extent %.60q in folder %.60q", saved.ID, folder)
	}
	file, err := os.Open(filepath.Join(dir, store.ExtentPath(folder, saved.ID)))
	if err != nil {
		return e, err
	}
	defer file.Close()
	if err = targets.Put(ctx, txn, &e, extentlabel.Replace(file, saved.ID, extentlabel.None)); err == nil && e.Rows != saved.Rows {
		err = fmt.Errorf("it has %d rows, and the manifest says %d", e.Rows, saved.Rows)
	}
	if err != nil {
		return e, fmt.Errorf("%s: %w", file.Name(), err)
	}
	return e, nil
}
