package upkeep

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/scand-db/scand/internal/catalog"
	"github.com/scand-db/scand/internal/errkind"
	"github.com/scand-db/scand/internal/replica"
	"github.com/scand-db/scand/internal/store"
	"github.com/scand-db/scand/ioengine"
	"github.com/scand-db/scand/layout"
)

const (
	// backupOwner is no name that a node can have, so none takes the folder for a disk.
	backupOwner = "(backup)"
	// tablesAtOnce is how many tables are held together, at a stream each on every node.
	tablesAtOnce = 256
)

// Copied counts what a backup holds or a restore has brought back.
type Copied struct {
	Tables, Extents, Bytes int64
	Fetched                int64 // the bytes that the backup's folder did not have yet
}

type backup struct {
	replica.Cluster
	store   *store.Store
	fetched atomic.Int64
}

// Backup copies one version of each of some tables into dir. If that holds an earlier
// backup, only new extents are fetched, and it stays whole until this one replaces it.
func Backup(ctx context.Context, c replica.Cluster, dir string, tables []*catalog.Table) (total Copied, _ error) {
	if err := mark(dir); err != nil {
		return total, err
	}
	s, err := store.Open(store.Config{Name: backupOwner, Dirs: []string{dir}, Disk: ioengine.Options{Log: c.Log}})
	if err != nil {
		return total, err
	}
	defer s.Close()
	if err := s.Claim(); err != nil {
		return total, err
	}
	b, m := &backup{Cluster: c, store: s}, manifest{Format: manifestFormat}
	for group := range slices.Chunk(tables, tablesAtOnce) {
		var saved []savedTable
		err := replica.WhileStale(func() (err error) {
			saved, err = b.take(ctx, group)
			return err
		})
		if err != nil {
			return total, err
		}
		m.Tables = append(m.Tables, saved...)
	}
	// An empty catalog is more likely the wrong one, or one that was lost, than a wish.
	if len(m.Tables) == 0 && len(s.Folders()) > 0 {
		return total, fmt.Errorf("there is no table to back up, so the backup in %s stays as it is; check --server or --data, or name a new folder", dir)
	}
	if err := m.write(dir); err != nil {
		return total, err
	}
	total = totalOf(m.Tables)
	total.Fetched = b.fetched.Load()
	return total, b.prune(m.Tables)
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
			saved, held = append(saved, s), append(held, &catalog.Table{Name: s.Name, Folder: s.Folder, Extents: s.Extents})
		}
	}
	picker := b.NewPicker()
	defer picker.Release()
	if err := picker.Hold(ctx, held...); err != nil {
		return nil, err
	}
	for _, t := range held {
		wanted := slices.DeleteFunc(slices.Clone(t.Extents), func(e catalog.Extent) bool { return b.has(ctx, t.Folder, e) })
		if err := picker.Each(ctx, wanted, func(ctx context.Context, h replica.Holding) (int, error) { return b.fetch(ctx, t.Folder, h) }); err != nil {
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
	if pin.Release(); errors.Is(err, layout.ErrDamaged) {
		b.Log.Warn("a damaged extent of the backup is fetched again", "error", err)
		_ = b.store.Retire(folder, []string{e.ID}) // if it stays, fetching it fails
	}
	return err == nil
}

func (b *backup) fetch(ctx context.Context, folder string, h replica.Holding) (finished int, _ error) {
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

// prune removes the extents that only the backup before this one had.
func (b *backup) prune(tables []savedTable) (err error) {
	kept := map[string]bool{}
	for _, t := range tables {
		for _, e := range t.Extents {
			kept[e.ID] = true
		}
	}
	for _, folder := range b.store.Folders() {
		err = errors.Join(err, b.store.Retire(folder, slices.DeleteFunc(b.store.Extents(folder), func(id string) bool { return kept[id] })))
	}
	return err
}
