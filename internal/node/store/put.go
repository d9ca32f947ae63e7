package store

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/extentlabel"
	"github.com/scand-db/scand/internal/sys/diskop"
	"github.com/scand-db/scand/layout"
)

// reserve is left free on every disk, for the catalog and for compaction.
const reserve = 16 << 20

var errNoRoom = errors.New("no disk has room")

// Target is where a new extent goes.
type Target struct {
	Folder, ID string
	Size       int64 // about
	Disk       int   // counted from 1; zero leaves it to the store
}

// Put is PutAt, under a new ID of a transaction.
func (s *Store) Put(ctx context.Context, folder, txn string, size int64, content io.WriterTo) (catalog.Extent, error) {
	return s.PutAt(ctx, Target{Folder: folder, ID: catalog.NewExtentID(txn), Size: size}, content)
}

// PutAt stores an extent durably, and reads it back to check it. It never replaces one.
func (s *Store) PutAt(ctx context.Context, to Target, content io.WriterTo) (catalog.Extent, error) {
	return s.add(ctx, to, func(d *drive, path string) error {
		return d.write(path, extentlabel.Replace(content, to.ID, extentlabel.Of(to.ID)))
	})
}

// Link is PutAt for the content of an extent on the target's disk, which it does not write again.
// It fails if the file has a label that does not fit the new ID.
func (s *Store) Link(ctx context.Context, to Target, folder, source string) (catalog.Extent, error) {
	pin, _ := s.Pin(folder, []string{source})
	if pin == nil {
		return catalog.Extent{}, errMissing(source)
	}
	defer pin.Release()
	if to.Disk != 0 && to.Disk != pin.Disk(0) {
		return catalog.Extent{}, fmt.Errorf("extent %s is on another disk", source)
	}
	to.Size, to.Disk = -reserve, pin.Disk(0) // a name fits on a full disk too
	return s.add(ctx, to, func(d *drive, path string) error {
		path = filepath.Join(d.dir, path)
		if folder != to.Folder {
			if err := diskop.MkdirDurably(filepath.Dir(path)); err != nil {
				return err
			}
		}
		if err := diskop.Link(filepath.Join(d.dir, ExtentPath(folder, source)), path); err != nil {
			return err
		}
		return diskop.SyncDir(filepath.Dir(path))
	})
}

func (s *Store) add(ctx context.Context, to Target, create func(d *drive, path string) error) (catalog.Extent, error) {
	e := catalog.Extent{ID: to.ID, Nodes: []string{s.name}}
	if !catalog.IsFolder(to.Folder) || !catalog.IsExtentID(e.ID) {
		return e, fmt.Errorf("there can be no extent %.60q in folder %.60q", to.ID, to.Folder)
	}
	at, err := s.place(to)
	if errors.Is(err, errNoRoom) && s.ExpireTrash(to.Size) == nil {
		at, err = s.place(to)
	}
	if err != nil {
		return e, err
	}
	d, path := s.drives[at], ExtentPath(to.Folder, e.ID)
	if err = create(d, path); err == nil {
		e.Rows, e.Bytes, err = d.inspect(ctx, path, layout.Verify)
	}
	if err != nil {
		_ = diskop.Remove(filepath.Join(d.dir, path)) // if it stays, it is found at the next start
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	f := s.folders[to.Folder]
	delete(f.busy, e.ID)
	if err == nil {
		f.extents[e.ID] = &extent{drive: at}
		s.noteChange(to.Folder, e.ID)
		f.extents[e.ID].erase.Store(slices.Contains(s.erasing[to.Folder], catalog.TxnOf(e.ID)))
	} else {
		f.counts[at]--
		s.tidy(to.Folder)
	}
	return e, err
}

// place picks, of the drives with room, the one with the fewest of the table's
// extents, and then with the most room.
func (s *Store) place(to Target) (int, error) {
	spaces, err := s.Space()
	if err != nil {
		return 0, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	f, best := s.folder(to.Folder), -1
	if f.extents[to.ID] != nil || f.busy[to.ID] {
		return 0, fmt.Errorf("extent %s is there already", to.ID)
	}
	for i, space := range spaces {
		if !s.drives[i].isOut() && space.Free-reserve >= to.Size && (to.Disk == 0 || to.Disk == i+1) &&
			(best < 0 || f.counts[i] < f.counts[best] || f.counts[i] == f.counts[best] && space.Free > spaces[best].Free) {
			best = i
		}
	}
	if best < 0 {
		s.tidy(to.Folder)
		return 0, fmt.Errorf("%w for an extent of %d bytes", errNoRoom, to.Size)
	}
	f.counts[best]++
	f.busy[to.ID] = true
	return best, nil
}

func (d *drive) write(path string, content io.WriterTo) error {
	w, err := d.io.Create(path)
	if err != nil {
		return err
	}
	if _, err = content.WriteTo(w); err == nil {
		err = w.Commit()
	}
	return errors.Join(err, w.Close())
}
