package backup

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/data/extentlabel"
	"github.com/scand-db/scand/internal/frontend/backup/storage"
	"github.com/scand-db/scand/internal/sys/errkind"
	"github.com/scand-db/scand/layout"
)

// inventory is the extents that a backup has. It is safe for concurrent use.
type inventory struct {
	slots   *semaphore.Weighted // for the transfers from all nodes
	fetched atomic.Int64        // bytes

	mu    sync.Mutex
	files map[extentKey]*inventoryFile
}

// extentKey stays the same when a repair gives an extent another ID.
type extentKey struct{ folder, identity string }

type inventoryFile struct {
	id   string
	size int64
	sum  []byte // nil until it has been checked, and once it is found damaged
}

func (r *Repository) takeInventory(ctx context.Context) (*inventory, error) {
	v := &inventory{slots: semaphore.NewWeighted(int64(r.transfers)), files: map[extentKey]*inventoryFile{}}
	for entry, err := range r.store.List(ctx, extentsPrefix) {
		if err != nil {
			return nil, err
		}
		if match := extentFile.FindStringSubmatch(entry.Name); match != nil && match[3] == "" {
			folder, id := match[1], match[2]
			v.files[extentKey{folder, catalog.Identity(id)}] = &inventoryFile{id: id, size: entry.Size}
		}
	}
	return v, nil
}

func (v *inventory) learnSums(m *manifest) {
	for _, t := range m.Tables {
		for i, e := range t.Extents {
			key := extentKey{t.Folder, catalog.Identity(e.ID)}
			switch f := v.files[key]; {
			case f == nil: // fetched again under this ID, it mends m too
				v.files[key] = &inventoryFile{id: e.ID}
			case f.id == e.ID && f.size == e.Bytes:
				f.sum = slices.Clone(t.stored(i).sum)
			}
		}
	}
}

// find describes the file that an extent has in the backup, or is to get.
func (v *inventory) find(folder string, e catalog.Extent) (_ storedExtent, isKnown bool) {
	v.mu.Lock()
	defer v.mu.Unlock()
	stored := storedAs(folder, e)
	f := v.files[extentKey{folder, catalog.Identity(e.ID)}]
	if f != nil {
		stored.id = f.id
		stored.sum = f.sum
	}
	return stored, f != nil
}

// has reports whether the backup is known to have an extent whole.
func (v *inventory) has(folder string, e catalog.Extent) bool {
	stored, _ := v.find(folder, e)
	return stored.sum != nil
}

func (v *inventory) note(e storedExtent, sum []byte) {
	v.mu.Lock()
	defer v.mu.Unlock()
	v.files[extentKey{e.folder, catalog.Identity(e.id)}] = &inventoryFile{id: e.id, size: e.bytes, sum: sum}
}

// asStored has t refer to the backup's files, and to no node. A repair then makes no new generation.
func (v *inventory) asStored(t savedTable) savedTable {
	for i := range t.Extents {
		e := &t.Extents[i]
		stored, _ := v.find(t.Folder, *e)
		e.ID = stored.id
		e.Nodes = nil
		t.Sums = append(t.Sums, stored.sum...)
	}
	return t
}

// checkStored reads the files of some tables for which no manifest vouches, as after a run that was killed, or with Reread all.
func (b *run) checkStored(ctx context.Context, tables []*catalog.Table) error {
	checking, ctx := errgroup.WithContext(ctx)
	checking.SetLimit(b.transfers)
	for _, t := range tables {
		for _, e := range t.AllExtents() {
			stored, isKnown := b.extents.find(t.Folder, e)
			if isKnown && (stored.sum == nil || b.Reread) {
				checking.Go(func() error { return b.checkFile(ctx, stored) })
			}
		}
	}
	return checking.Wait()
}

func (b *run) checkFile(ctx context.Context, e storedExtent) error {
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	file, sum, err := b.openExtent(ctx, e)
	b.extents.note(e, sum)
	if err == nil {
		file.Close()
	}
	if !isLoss(err) {
		return err
	}
	b.log.Warn("a missing or damaged extent of the backup is fetched again", "error", err)
	if !errors.Is(err, layout.ErrDamaged) {
		return nil
	}
	// If the fetch fails, a later run must not trust the file for its size.
	return b.store.Remove(ctx, []string{e.name()})
}

// fetch is the replica.Work of copying extents from one node.
func (b *run) fetch(ctx context.Context, folder string, a replica.Assignment) (finished int, _ error) {
	source := b.cluster.Source(ctx, a.Node, folder)
	defer source.Close()
	fetching, running := errgroup.WithContext(ctx)
	for _, e := range a.Extents {
		if b.extents.slots.Acquire(running, 1) != nil {
			break
		}
		fetching.Go(func() error {
			defer b.extents.slots.Release(1)
			return b.fetchExtent(ctx, folder, e, nodeFile{File: source.File(e.ID, e.Bytes), node: a.Node, extent: e})
		})
	}
	if err := fetching.Wait(); err != nil {
		return slices.IndexFunc(a.Extents, func(e catalog.Extent) bool { return !b.extents.has(folder, e) }), err
	}
	return len(a.Extents), context.Cause(ctx)
}

func (b *run) fetchExtent(ctx context.Context, folder string, e catalog.Extent, from nodeFile) error {
	stored, _ := b.extents.find(folder, e)
	if stored.sum != nil { // from a node that has failed since
		return nil
	}
	var sum []byte
	err := b.store.Put(ctx, stored.name(), extentlabel.Replace(from, e.ID, extentlabel.Of(e.ID)), func(file *storage.File) (err error) {
		file.Path = "extent " + e.ID
		sum, err = b.check(ctx, file, stored)
		return from.blame(err)
	})
	if err == nil {
		b.extents.note(stored, sum)
		b.extents.fetched.Add(e.Bytes)
		return nil
	}
	// No other replica, and no other table, would fare better with a store that fails.
	if _, isNodes := errors.AsType[nodeError](err); !isNodes && ctx.Err() == nil {
		b.abort(err)
	}
	return err
}

// nodeFile is a node's copy of an extent.
type nodeFile struct {
	replica.File
	node   string
	extent catalog.Extent
}

// nodeError tells the failures of a nodeFile from those of the store that it is written to.
type nodeError struct{ error }

func (e nodeError) Unwrap() error { return e.error }

func (f nodeFile) blame(err error) error {
	if err == nil {
		return nil
	}
	return nodeError{errkind.InExtent(f.extent.ID, fmt.Errorf("copying from node %s: %w", f.node, err))}
}

func (f nodeFile) WriteTo(w io.Writer) (written int64, _ error) {
	buffer := make([]byte, min(f.extent.Bytes, rpc.MaxGet))
	for written < f.extent.Bytes {
		piece := buffer[:min(int64(len(buffer)), f.extent.Bytes-written)]
		if _, err := f.ReadAt(piece, written); err != nil {
			return written, f.blame(err)
		}
		if _, err := w.Write(piece); err != nil {
			return written, err
		}
		written += int64(len(piece))
	}
	return written, nil
}
