// Package backup copies tables into a folder, in generations, and restores them. It handles
// extents whole, and never their rows.
package backup

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"reflect"
	"slices"
	"sync/atomic"
	"time"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/access"
	"github.com/scand-db/scand/internal/node/store"
	"github.com/scand-db/scand/internal/sys/diskop"
	"github.com/scand-db/scand/internal/sys/errkind"
	"github.com/scand-db/scand/ioengine"
	"github.com/scand-db/scand/layout"
)

const (
	// backupOwner is no name that a node can have, so none takes the folder for a disk.
	backupOwner = "(backup)"
	// tablesAtOnce is how many tables are held together, at a stream each on every node.
	tablesAtOnce = 256
)

// Copied counts what a backup has copied or a restore has brought back.
type Copied struct {
	Tables, Extents, Bytes int64
}

// Options say what to back up, and where.
type Options struct {
	Dir    string
	Tables []*catalog.Table
	// Partial says that Tables are not all, so that the backup keeps its other tables.
	Partial bool
	// Keep is how many backups of each table the folder keeps. Zero stands for DefaultKeep.
	Keep int
}

// BackedUp is the outcome of a backup.
type BackedUp struct {
	Copied
	Fetched    int64 // the bytes that the folder did not have yet
	Generation int
	Unchanged  bool // the newest generation had it all, so none was added
}

type backup struct {
	replica.Cluster
	Options
	disk        *ioengine.Disk // for the files that are not extents
	store       *store.Store
	generations []generation
	grants      map[string]access.SavedGrants // by the ID of a table
	fetched     atomic.Int64
}

// Backup copies one version of each of some tables into a folder, as its next generation.
// Generations share their extents, so only new ones are fetched.
func Backup(ctx context.Context, c replica.Cluster, o Options) (_ BackedUp, err error) {
	if o.Keep == 0 {
		o.Keep = DefaultKeep
	}
	b := &backup{Cluster: c, Options: o}
	if b.disk, err = ioengine.OpenDisk(o.Dir, ioengine.Options{Log: c.Log}); err != nil {
		return BackedUp{}, err
	}
	defer b.disk.Close()
	if err := mark(o.Dir, b.disk); err != nil {
		return BackedUp{}, err
	}
	if b.store, err = store.Open(store.Config{Name: backupOwner, Dirs: []string{o.Dir}, Disk: ioengine.Options{Log: c.Log}}); err != nil {
		return BackedUp{}, err
	}
	defer b.store.Close()
	if err := b.store.Claim(); err != nil {
		return BackedUp{}, err
	}
	if b.generations, err = readGenerations(o.Dir); err != nil {
		return BackedUp{}, err
	}
	return b.run(ctx)
}

func (b *backup) run(ctx context.Context) (BackedUp, error) {
	users, grants, err := access.NewStore(b.Cluster).Export(ctx)
	if err != nil {
		return BackedUp{}, err
	}
	b.grants = grants
	m := &manifest{Format: manifestFormat, Taken: time.Now().Unix(), Users: users}
	for group := range slices.Chunk(b.Tables, tablesAtOnce) {
		var saved []savedTable
		err := replica.RetryIfStale(func() (err error) {
			saved, err = b.take(ctx, group)
			return err
		})
		if err != nil {
			return BackedUp{}, err
		}
		m.Tables = append(m.Tables, saved...)
	}
	// An empty catalog is more likely the wrong one, or one that was lost, than a wish.
	if len(m.Tables) == 0 && (b.Partial || len(b.store.Folders()) > 0) {
		return BackedUp{}, fmt.Errorf("there is no table to back up, so the backup in %s stays as it is; check --server or --data, or name a new folder", b.Dir)
	}
	done := BackedUp{Copied: totalOf(m.Tables), Fetched: b.fetched.Load()}
	if b.Partial {
		b.carryOver(m)
	}
	added, err := b.add(m)
	if err != nil {
		return BackedUp{}, err
	}
	done.Generation, done.Unchanged = b.generations[len(b.generations)-1].number, !added
	return done, b.prune()
}

// carryOver gives m the tables of the newest whole generation that the run did not copy.
func (b *backup) carryOver(m *manifest) {
	for _, t := range m.Tables {
		m.Only = append(m.Only, t.Name)
	}
	for _, g := range slices.Backward(b.generations) {
		if g.manifest != nil {
			others := slices.DeleteFunc(slices.Clone(g.manifest.Tables), func(t savedTable) bool { return m.covers(t.Name) })
			m.Tables = append(m.Tables, others...)
			return
		}
	}
}

// add writes m as the next generation. It does not if the newest has the same tables,
// since that would push out an older one for nothing.
func (b *backup) add(m *manifest) (added bool, _ error) {
	slices.SortFunc(m.Tables, func(a, b savedTable) int { return cmp.Compare(types.FoldName(a.Name), types.FoldName(b.Name)) })
	data, stored, err := m.encode()
	if err != nil {
		return false, err
	}
	var newest generation
	if len(b.generations) > 0 {
		newest = b.generations[len(b.generations)-1]
	}
	// A run of all tables is recorded after a partial one, so that older ones can expire.
	last := newest.manifest
	if last != nil && (b.Partial || len(last.Only) == 0) && reflect.DeepEqual(last.Tables, stored.Tables) && reflect.DeepEqual(last.Users, stored.Users) {
		return false, nil
	}
	next := generation{number: newest.number + 1, manifest: stored}
	if err := writeFile(b.disk, manifestName(next.number), data); err != nil {
		return false, err
	}
	b.generations = append(b.generations, next)
	return true, nil
}

func totalOf(tables []savedTable) (total Copied) {
	for _, t := range tables {
		total.Tables++
		for _, e := range t.Extents {
			total.Extents, total.Bytes = total.Extents+1, total.Bytes+e.Bytes
		}
	}
	return total
}

// take has the nodes hold the current versions of tables, all before any is fetched.
func (b *backup) take(ctx context.Context, tables []*catalog.Table) (saved []savedTable, _ error) {
	var held []*catalog.Table
	for _, t := range tables {
		now, err := b.Catalog.TableIn(ctx, t.Folder)
		if err != nil {
			return nil, err
		}
		if now != nil {
			s := save(now)
			s.Grants = b.grants[now.ID()]
			saved, held = append(saved, s), append(held, &catalog.Table{Name: s.Name, Folder: s.Folder, Extents: s.Extents})
		}
	}
	picker := b.NewPicker()
	defer picker.Release()
	if err := picker.Pin(ctx, held...); err != nil {
		return nil, err
	}
	for _, t := range held {
		wanted := slices.DeleteFunc(slices.Clone(t.Extents), func(e catalog.Extent) bool { return b.has(ctx, t.Folder, e) })
		if err := picker.Each(ctx, wanted, func(ctx context.Context, h replica.Assignment) (int, error) { return b.fetch(ctx, t.Folder, h) }); err != nil {
			return nil, err
		}
	}
	return saved, nil
}

// has reports whether the folder has an extent whole, and removes one that is damaged.
func (b *backup) has(ctx context.Context, folder string, e catalog.Extent) bool {
	pin, _ := b.store.Pin(folder, []string{e.ID})
	if pin == nil {
		return false
	}
	_, _, err := pin.Inspect(ctx, 0, layout.Verify)
	pin.Release()
	if errors.Is(err, layout.ErrDamaged) {
		b.Log.Warn("a damaged extent of the backup is fetched again", "error", err)
		_ = b.store.Retire(folder, []string{e.ID}) // if it stays, fetching it fails
	}
	return err == nil
}

func (b *backup) fetch(ctx context.Context, folder string, h replica.Assignment) (finished int, _ error) {
	source := b.Source(ctx, h.Node, folder)
	defer source.Close()
	for i, e := range h.Extents {
		if _, err := b.store.PutAt(ctx, store.Target{Folder: folder, ID: e.ID, Size: e.Bytes}, source.File(e.ID, e.Bytes)); err != nil {
			return i, errkind.InExtent(e.ID, fmt.Errorf("copying from node %s: %w", h.Node, err))
		}
		b.fetched.Add(e.Bytes)
	}
	return len(h.Extents), nil
}

// prune removes the generations that have expired, and then the extents that no other lists.
func (b *backup) prune() error {
	var kept []generation
	for i, g := range b.generations {
		if !g.isExpired(b.generations[i+1:], b.Keep) {
			kept = append(kept, g)
		} else if err := diskop.Remove(filepath.Join(b.Dir, manifestName(g.number))); err != nil {
			return err
		}
	}
	if err := diskop.SyncDir(b.Dir); err != nil {
		return err
	}
	listed := map[string]bool{}
	for _, g := range kept {
		if g.manifest == nil {
			b.Log.Warn("a generation of the backup is damaged, so no extent is removed until it expires or its manifest is deleted", "error", g.damage)
			return nil
		}
		for _, t := range g.manifest.Tables {
			for _, e := range t.Extents {
				listed[e.ID] = true
			}
		}
	}
	var failures error
	for _, folder := range b.store.Folders() {
		unlisted := slices.DeleteFunc(b.store.Extents(folder), func(id string) bool { return listed[id] })
		failures = errors.Join(failures, b.store.Retire(folder, unlisted))
	}
	return failures
}
