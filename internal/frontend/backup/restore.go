package backup

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/data/extentlabel"
	"github.com/scand-db/scand/internal/frontend/access"
	"github.com/scand-db/scand/internal/frontend/backup/storage"
)

// Restoring says what to bring back from a backup.
type Restoring struct {
	Selection
	// As, unless it is empty, is the name that the one table gets.
	As       string
	Replicas int64 // in place of each table's own, unless it is zero
	// SkipExisting leaves a table that exists as it is. Otherwise nothing is restored.
	SkipExisting bool
}

// Restore creates the tables of a backup, each in one commit. It only reads the backup. A table
// with a missing or damaged file does not stop the others.
func (r *Repository) Restore(ctx context.Context, c replica.Cluster, o Restoring) (Copied, error) {
	m, err := r.manifestOf(ctx, o.Generation)
	if err != nil {
		return Copied{}, err
	}
	tables, err := r.choose(ctx, c.Catalog, m, o)
	if err != nil {
		return Copied{}, err
	}
	// The users come first, so that no table is ever behind an open port.
	users := access.NewStore(c)
	if m.Users != nil && len(o.Tables) == 0 {
		if err := r.restoreUsers(ctx, users, m); err != nil {
			return Copied{}, fmt.Errorf("restoring the users: %w", err)
		}
	}
	var done []savedTable
	var failures error
	for _, saved := range tables {
		if o.Replicas > 0 && !saved.Kind.IsView() {
			saved.Design.Replicas = o.Replicas
		}
		err := r.restore(ctx, c, saved)
		if err == nil {
			done = append(done, saved)
			err = users.ImportGrants(ctx, saved.Name, saved.Grants)
		}
		if err != nil {
			failures = errors.Join(failures, fmt.Errorf("restoring %q: %w", saved.Name, err))
		}
		if err != nil && !isLoss(err) {
			break
		}
	}
	return totalOf(done), failures
}

// manifestOf takes zero for the newest generation.
func (r *Repository) manifestOf(ctx context.Context, generation int) (*manifest, error) {
	all, err := r.chosenGenerations(ctx, generation)
	if err != nil {
		return nil, err
	}
	m, err := r.readManifest(ctx, all[len(all)-1].file)
	if errors.Is(err, errChecksum) && len(all) > 1 {
		err = fmt.Errorf("%w; --generation N restores an older one of %v", err, numbersOf(all))
	}
	return m, err
}

// restoreUsers goes on without a key, as someone may be allowed the tables alone.
func (r *Repository) restoreUsers(ctx context.Context, users *access.Store, m *manifest) error {
	for _, digest := range m.Keys {
		key, err := r.readBlob(ctx, keysPrefix, digest)
		switch {
		case err == nil:
			m.Users.Keys = append(m.Users.Keys, key)
		case isLoss(err) || errors.Is(err, fs.ErrPermission):
			r.log.Warn("the key of the passwords cannot be read; unless the nodes have it, they must be set again", "error", err)
		default:
			return err
		}
	}
	return users.Import(ctx, m.Users)
}

func (r *Repository) restore(ctx context.Context, c replica.Cluster, saved savedTable) (err error) {
	t := &catalog.Table{
		Name: saved.Name, Kind: saved.Kind, Text: saved.Text, Owner: saved.Owner, Columns: saved.Columns,
		StorageOptions: saved.Design, Attributes: saved.Attributes, Positions: saved.Positions,
	}
	var requests []byte
	if saved.Requests != "" {
		if requests, err = r.readBlob(ctx, requestsPrefix, saved.Requests); err != nil {
			return err
		}
	}
	txn, err := c.Catalog.Begin(ctx, t)
	if err != nil {
		return err
	}
	if len(saved.Extents) == 0 {
		defer txn.End()
		return txn.Import(ctx, nil, requests)
	}
	err = withPlacement(ctx, c, txn, t, func(targets *replica.Placement) error {
		extents := slices.Clone(saved.Extents)
		sending, running := errgroup.WithContext(ctx)
		sending.SetLimit(r.transfers)
		for i := range extents {
			extents[i].Commit, extents[i].Ordinal = 0, 0
			sending.Go(func() error { return r.send(running, targets, txn, saved.stored(i), &extents[i]) })
		}
		if err := sending.Wait(); err != nil {
			return err
		}
		return txn.Import(ctx, extents, requests)
	})
	if errors.Is(err, replica.ErrTooFewNodes) {
		err = fmt.Errorf("%w (--replicas N restores it with fewer)", err)
	}
	return err
}

// withPlacement ends the transaction after its work, and then has the nodes remove the files that it has not committed.
func withPlacement(ctx context.Context, c replica.Cluster, txn *catalog.Txn, t *catalog.Table, work func(*replica.Placement) error) error {
	targets, err := c.Place(ctx, t)
	if err != nil {
		txn.End()
		return err
	}
	err = work(targets)
	txn.End()
	if err != nil {
		c.Sweep(ctx, txn.Folder, targets.Used())
	}
	return err
}

// send stores a file of the backup on nodes, and gives e its new ID and its nodes.
func (r *Repository) send(ctx context.Context, targets *replica.Placement, txn *catalog.Txn, from storedExtent, e *catalog.Extent) error {
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	file, _, err := r.openExtent(ctx, from)
	if err != nil {
		return err
	}
	defer file.Close()
	if err := targets.PutFile(ctx, txn, e, extentlabel.Replace(wholeFile{file}, from.id, extentlabel.None)); err != nil {
		return fmt.Errorf("%s: %w", file.Path, err)
	}
	return nil
}

// wholeFile can be written any number of times at once.
type wholeFile struct{ file *storage.File }

func (f wholeFile) WriteTo(w io.Writer) (int64, error) { return io.Copy(w, f.file.Reader()) }
