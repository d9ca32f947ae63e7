package store

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"

	"github.com/scand-db/scand/internal/catalog"
	"github.com/scand-db/scand/internal/diskop"
	"github.com/scand-db/scand/layout"
)

// reserve is left free on every disk, for the catalog and for compaction.
const reserve = 16 << 20

// Put stores an extent of about size bytes for a change, durably, and reads it back
// to check it.
func (s *Store) Put(ctx context.Context, folder, change string, size int64, content io.WriterTo) (catalog.Extent, error) {
	e := catalog.Extent{ID: catalog.NewExtentID(change), Nodes: []string{s.name}}
	if !catalog.IsFolder(folder) || !catalog.IsExtentID(e.ID) {
		return e, fmt.Errorf("there can be no change %.40q in folder %.60q", change, folder)
	}
	at, err := s.place(folder, size)
	if err != nil {
		return e, err
	}
	d, path := s.drives[at], extentPath(folder, e.ID)
	if err = d.write(path, content); err == nil {
		err = d.verify(ctx, path, &e)
	}
	if err != nil {
		_ = diskop.Remove(filepath.Join(d.dir, path)) // if it stays, it is found at the next start
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if f := s.folders[folder]; err == nil {
		f.extents[e.ID] = &extent{drive: at}
	} else {
		f.counts[at]--
		s.tidy(folder)
	}
	return e, err
}

// place picks, of the drives with room, the one with the fewest of the table's
// extents, and then with the most room.
func (s *Store) place(folder string, size int64) (int, error) {
	spaces, err := s.Space()
	if err != nil {
		return 0, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	f, best := s.folder(folder), -1
	for i, space := range spaces {
		if space.Free-reserve >= size &&
			(best < 0 || f.counts[i] < f.counts[best] || f.counts[i] == f.counts[best] && space.Free > spaces[best].Free) {
			best = i
		}
	}
	if best < 0 {
		s.tidy(folder)
		return 0, fmt.Errorf("no disk has room for an extent of %d bytes", size)
	}
	f.counts[best]++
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

func (d *drive) verify(ctx context.Context, path string, e *catalog.Extent) error {
	file, err := d.io.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	footer, err := layout.Verify(ctx, file)
	if err != nil {
		return err
	}
	e.Bytes = file.Size()
	for _, rows := range footer.SetRows {
		e.Rows += int64(rows)
	}
	return nil
}
