package store

import (
	"context"
	"errors"
	"io/fs"
	"time"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/sys/errkind"
	"github.com/scand-db/scand/internal/sys/invariant"
	"github.com/scand-db/scand/ioengine"
	"github.com/scand-db/scand/layout"
	"github.com/scand-db/scand/pushdown"
)

// Pin is some extents that will not be removed until it is released.
type Pin struct {
	Extents []pushdown.Extent

	store  *Store
	folder string
	ids    []string
	drives []int
}

// Pin holds extents, or else returns the ID of one that the store lacks.
func (s *Store) Pin(folder string, ids []string) (_ *Pin, missing string) {
	p, lacking := s.PinSome(folder, ids)
	if len(lacking) > 0 {
		p.Release()
		return nil, lacking[0]
	}
	return p, ""
}

// PinSome holds those of some extents that the store has, and returns the IDs of the others.
func (s *Store) PinSome(folder string, ids []string) (p *Pin, lacking []string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	p = &Pin{store: s, folder: folder}
	for _, id := range ids {
		e := s.find(folder, id)
		if e == nil {
			lacking = append(lacking, id)
			continue
		}
		e.pins++
		p.ids, p.drives = append(p.ids, id), append(p.drives, e.drive)
		p.Extents = append(p.Extents, func(ctx context.Context) (*ioengine.File, *layout.Footer, error) {
			file, footer, err := s.openExtent(ctx, s.drives[e.drive], ExtentPath(folder, id))
			return file, footer, errkind.InExtent(id, err)
		})
	}
	return p, lacking
}

// PinSmall pins the extents of the tables whose name has a digest, if they are at most so many.
func (s *Store) PinSmall(digest string, most int) (pins []*Pin) {
	var folders []string
	s.mu.Lock()
	for name, f := range s.folders {
		if catalog.DigestOf(name) == digest && len(f.extents) <= most {
			folders = append(folders, name)
		}
	}
	s.mu.Unlock()
	for _, folder := range folders {
		pin, _ := s.PinSome(folder, s.Extents(folder))
		pins = append(pins, pin)
	}
	return pins
}

// Disk returns that of the i-th extent, counted from 1.
func (p *Pin) Disk(i int) int { return p.drives[i] + 1 }

// openExtent leaves a file whose footer is known alone until it is read, since statistics
// often rule out or stand for all its blocks.
func (s *Store) openExtent(ctx context.Context, d *drive, path string) (*ioengine.File, *layout.Footer, error) {
	known, done := s.footers.await(ctx, path)
	if known.Footer != nil {
		file, err := d.io.OpenLater(path, known.size)
		return file, known.Footer, err
	}
	defer done()
	file, err := d.io.Open(path)
	if err != nil {
		return nil, nil, err
	}
	footer, err := checkWithLabel(ctx, file, layout.ReadFooter)
	if err != nil {
		return nil, nil, errors.Join(err, file.Close())
	}
	s.footers.put(path, cached{footer, file.Size()})
	return file, footer, nil
}

// Release lets the extents go. One that cannot be removed is left to the next Retire.
func (p *Pin) Release() {
	_ = p.store.change(p.folder, p.ids, func(_ string, e *extent) { e.pins-- })
}

// Retire removes extents, each as soon as no pin holds it.
func (s *Store) Retire(folder string, ids []string) error {
	return s.change(folder, ids, func(id string, e *extent) {
		if e.retired {
			return
		}
		e.retired = true
		delete(s.faults, e)
		for h := range s.holds {
			e.pins++
			h.ids[folder] = append(h.ids[folder], id)
		}
	})
}

// hold is the extents, by folder, that have been retired since it began.
type hold struct {
	ids   map[string][]string
	began time.Time
}

// Hold pins every extent, also those yet to come, until release is called.
func (s *Store) Hold() (release func()) {
	h := &hold{ids: map[string][]string{}, began: time.Now()}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.holds[h] = true
	return func() {
		s.mu.Lock()
		delete(s.holds, h)
		s.mu.Unlock()
		for folder, ids := range h.ids {
			(&Pin{store: s, folder: folder, ids: ids}).Release()
		}
	}
}

// HeldSince returns when the oldest Hold began, or the present if there is none.
func (s *Store) HeldSince() time.Time {
	since := time.Now()
	s.mu.Lock()
	defer s.mu.Unlock()
	for h := range s.holds {
		if h.began.Before(since) {
			since = h.began
		}
	}
	return since
}

// change edits extents, and removes those that are then retired and unpinned. The
// files go outside the lock, since freeing a large one takes milliseconds.
func (s *Store) change(folder string, ids []string, edit func(string, *extent)) (err error) {
	for id, e := range s.detach(folder, ids, edit) {
		s.footers.drop(ExtentPath(folder, id))
		failure := s.discard(folder, id, e)
		s.mu.Lock()
		delete(s.folders[folder].leaving, id)
		if failure == nil || errors.Is(failure, fs.ErrNotExist) {
			s.folders[folder].counts[e.drive]--
			s.tidy(folder)
		} else {
			s.folders[folder].extents[id], err = e, errors.Join(err, failure)
			s.noteChange(folder, id)
		}
		s.mu.Unlock()
	}
	return err
}

func (s *Store) detach(folder string, ids []string, edit func(string, *extent)) map[string]*extent {
	s.mu.Lock()
	defer s.mu.Unlock()
	f, gone := s.folders[folder], map[string]*extent{}
	for _, id := range ids {
		if f == nil || f.extents[id] == nil {
			continue
		}
		e := f.extents[id]
		edit(id, e)
		if invariant.Enabled {
			invariant.Check(e.pins >= 0, "an extent has more releases than pins")
		}
		if e.retired && e.pins == 0 && !s.drives[e.drive].isOut() {
			gone[id] = e
			f.leaving[id] = e
			delete(f.extents, id)
			s.noteChange(folder, id)
		}
	}
	return gone
}
