package backup

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"time"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/access"
)

// tablesAtOnce is how many tables are held together, at a stream each on every node.
const tablesAtOnce = 256

// Options say what to back up.
type Options struct {
	// Tables is empty for all. Otherwise the backup keeps its other tables as they are.
	Tables []string
	// Keep is how many backups of each table are kept. Zero stands for DefaultKeep.
	Keep int
	// Reread checks the extents that the backup has by their content, and not only by their size.
	Reread bool
}

// BackedUp is the outcome of a backup.
type BackedUp struct {
	Copied
	Fetched    int64 // the bytes that the backup did not have yet
	Generation int   // zero if the run has saved nothing
	Unchanged  bool  // the newest generation had it all, so none was added
}

// run is the taking of one generation.
type run struct {
	*Repository
	Options
	cluster  replica.Cluster
	abort    context.CancelCauseFunc
	extents  *inventory
	outlines []generation
	last     generation // the newest that is whole, if there is one
	next     *manifest
	listed   listSize                      // of the tables that have been admitted to it
	grants   map[string]access.SavedGrants // by the ID of a table
}

// Backup copies one version of each of some tables, as the next generation. Generations share their
// extents, so only new ones are fetched. If some tables cannot be read, it saves the others and fails.
func (r *Repository) Backup(ctx context.Context, c replica.Cluster, o Options) (BackedUp, error) {
	ctx, abort := context.WithCancelCause(ctx)
	defer abort(nil)
	b := &run{Repository: r, Options: o, cluster: c, abort: abort, next: &manifest{}}
	b.Keep = cmp.Or(b.Keep, DefaultKeep)
	if err := b.begin(ctx); err != nil {
		return BackedUp{}, err
	}
	if err := b.copy(ctx); err != nil {
		return BackedUp{}, err
	}
	// An empty catalog is more likely the wrong one, or one that was lost, than a wish.
	m := b.next
	if len(m.Tables) == 0 && len(m.Failed) > 0 {
		return BackedUp{}, b.failures()
	}
	if len(m.Tables) == 0 && (len(b.Tables) > 0 || len(b.extents.files) > 0) {
		return BackedUp{}, fmt.Errorf("there is no table to back up, so the backup in %s stays as it is; check --server or --data, or name a new folder", b.store.Path(""))
	}
	done := BackedUp{Copied: totalOf(m.Tables), Fetched: b.extents.fetched.Load()}
	b.carryOver()
	added, err := b.commit(ctx)
	if err != nil {
		return BackedUp{}, err
	}
	done.Generation = b.last.number
	done.Unchanged = !added
	return done, errors.Join(b.failures(), b.prune(ctx))
}

// begin locks the backup, and learns what it has.
func (b *run) begin(ctx context.Context) (err error) {
	if err := b.lock(ctx); err != nil {
		return err
	}
	if b.extents, err = b.takeInventory(ctx); err != nil {
		return err
	}
	all, err := b.generations(ctx)
	if err != nil {
		return err
	}
	return b.each(ctx, all, func(g generation) {
		b.outlines = append(b.outlines, g.outline())
		if g.manifest != nil {
			b.last = g
			b.extents.learnSums(g.manifest)
		}
	})
}

func (b *run) copy(ctx context.Context) error {
	tables, err := b.choose(ctx)
	if err != nil {
		return err
	}
	// Before any table is pinned, since it may take long.
	if err := b.checkStored(ctx, tables); err != nil {
		return err
	}
	if err := b.saveUsers(ctx); err != nil {
		return err
	}
	b.next.Taken = time.Now().Unix()
	for group := range slices.Chunk(tables, tablesAtOnce) {
		if err := b.take(ctx, group); err != nil {
			return err
		}
	}
	return nil
}

// choose returns the tables to copy. One that is named brings its materialized views.
func (b *run) choose(ctx context.Context) (tables []*catalog.Table, err error) {
	if len(b.Tables) == 0 {
		tables, b.next.Failed, err = b.cluster.Catalog.ReadableTables(ctx)
		return tables, err
	}
	names := slices.Clone(b.Tables)
	for i := 0; i < len(names); i++ {
		t, err := b.cluster.Catalog.Table(ctx, names[i])
		isNamed := i < len(b.Tables)
		switch {
		case errors.Is(err, catalog.ErrNoTable) && isNamed:
			return nil, err
		case errors.Is(err, catalog.ErrNoTable) || i > 0 && isChosen(names[i], names[:i]):
			continue
		case err != nil:
			b.next.Failed = append(b.next.Failed, catalog.Unreadable{Name: names[i], Err: err})
		case t.Temporary:
			return nil, fmt.Errorf("table %q is temporary, and cannot be backed up", t.Name)
		default:
			tables = append(tables, t)
			names = append(names, summariesOf(t.StorageOptions)...)
		}
		b.next.Only = append(b.next.Only, names[i])
	}
	return tables, nil
}

// summariesOf returns the names of a table's materialized views.
func summariesOf(design catalog.StorageOptions) (names []string) {
	for _, p := range design.Projections {
		if p.Summary != nil {
			names = append(names, p.Name)
		}
	}
	return names
}

func (b *run) saveUsers(ctx context.Context) (err error) {
	m := b.next
	if m.Users, b.grants, err = access.NewStore(b.cluster).Export(ctx); err != nil || m.Users == nil {
		return err
	}
	for _, key := range m.Users.Keys {
		digest, err := b.writeBlob(ctx, keysPrefix, key)
		if err != nil {
			return err
		}
		m.Keys = append(m.Keys, digest)
	}
	m.Users.Keys = nil
	return nil
}

// heldTable is a version of a table whose new extents the nodes keep.
type heldTable struct {
	savedTable
	wanted []catalog.Extent
}

// take has the nodes hold the current versions of tables, all before any is fetched.
func (b *run) take(ctx context.Context, tables []*catalog.Table) error {
	picker := b.cluster.NewPicker()
	defer picker.Release()
	var held []*heldTable
	for _, t := range tables {
		var h *heldTable
		err := replica.RetryIfStale(func() (err error) {
			h, err = b.hold(ctx, picker, t.Folder)
			return err
		})
		if err == nil && h != nil {
			err = b.admit(&h.savedTable)
		}
		if err != nil {
			b.fail(t.Name, t.Folder, err)
		} else if h != nil {
			held = append(held, h)
		}
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
	}
	for _, h := range held {
		err := picker.Each(ctx, h.wanted, func(ctx context.Context, a replica.Assignment) (int, error) { return b.fetch(ctx, h.Folder, a) })
		if err != nil {
			b.fail(h.Name, h.Folder, err)
		} else {
			b.next.Tables = append(b.next.Tables, b.extents.asStored(h.savedTable))
		}
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
	}
	return nil
}

// hold returns nil if the table has been dropped. It pins only what the backup lacks, so
// that a table is still saved if the nodes have lost an extent that the backup has.
func (b *run) hold(ctx context.Context, picker *replica.Picker, folder string) (*heldTable, error) {
	t, requests, err := b.cluster.Catalog.Export(ctx, folder)
	if t == nil {
		return nil, err
	}
	h := &heldTable{savedTable: save(t)}
	h.Grants = b.grants[t.ID()]
	h.wanted = slices.DeleteFunc(slices.Clone(h.Extents), func(e catalog.Extent) bool { return b.extents.has(folder, e) })
	if err := picker.Pin(ctx, &catalog.Table{Name: t.Name, Folder: folder, Extents: h.wanted}); err != nil || len(requests) == 0 {
		return h, err
	}
	if h.Requests, err = b.writeBlob(ctx, requestsPrefix, requests); err != nil {
		b.abort(err)
	}
	return h, err
}

// fail notes a table that cannot be read. Without NATS no other can be, so the run then ends.
func (b *run) fail(name, folder string, err error) {
	b.next.Failed = append(b.next.Failed, catalog.Unreadable{Name: name, Digest: catalog.DigestOf(folder), Err: err})
	if !b.cluster.Conn.IsConnected() {
		b.abort(err)
	}
}

func (b *run) failures() (all error) {
	for _, u := range b.next.Failed {
		all = errors.Join(all, fmt.Errorf("%s was not backed up: %w", describe(u), u.Err))
	}
	return all
}

func describe(u catalog.Unreadable) string {
	if u.Name == "" {
		return fmt.Sprintf("the table in folder %s-*", u.Digest)
	}
	return fmt.Sprintf("table %q", u.Name)
}

// carryOver gives the generation the tables of the one before that the run has not covered.
func (b *run) carryOver() {
	if b.last.manifest == nil {
		return
	}
	m := b.next
	for _, t := range b.last.manifest.Tables {
		if !m.covers(t) && m.table(t.Name) == nil {
			m.Tables = append(m.Tables, t)
		}
	}
}

// commit writes the next generation. It does not if the newest has the same, since that
// would push out an older one for nothing.
func (b *run) commit(ctx context.Context) (added bool, _ error) {
	slices.SortFunc(b.next.Tables, func(a, b savedTable) int { return cmp.Compare(types.FoldName(a.Name), types.FoldName(b.Name)) })
	b.next.Format = b.next.format()
	data, stored, err := b.next.encode()
	if err != nil {
		return false, err
	}
	next := generation{number: 1, manifest: stored}
	if len(b.outlines) > 0 {
		next.number = b.outlines[len(b.outlines)-1].number + 1
	}
	if b.last.manifest != nil && b.last.number == next.number-1 && stored.repeats(b.last.manifest) {
		return false, nil
	}
	next.file.Name = manifestName(next.number)
	if err := b.store.Put(ctx, next.file.Name, bytes.NewReader(data), nil); err != nil {
		return false, err
	}
	b.outlines = append(b.outlines, next.outline())
	b.last = next
	return true, nil
}

// repeats reports whether m would add nothing to the generation before. A run of all tables
// counts after a partial one, so that older ones can expire.
func (m *manifest) repeats(last *manifest) bool {
	return (len(m.Only) > 0 || len(last.Only) == 0) && reflect.DeepEqual(m.Failed, last.Failed) &&
		reflect.DeepEqual(m.Tables, last.Tables) && reflect.DeepEqual(m.Users, last.Users) && slices.Equal(m.Keys, last.Keys)
}
