package store

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/sys/diskop"
)

const (
	// The trash has a folder for each period, named by its start, so that it expires
	// without a look at its files.
	trashPeriod = 10 * time.Minute
	periodName  = "20060102T1504Z"
	// Space is short on a disk with less than one part in so many of its bytes or files free.
	shortOfSpace = 10
)

// discard takes an extent out of its table's folder: to the trash, unless it may hold
// deleted rows or there is no room there.
func (s *Store) discard(folder, id string, e *extent) error {
	s.trashMu.RLock()
	defer s.trashMu.RUnlock()
	d := s.drives[e.drive]
	return Abandon(d.service, func() error { return s.discardFrom(d, folder, id, e) })
}

func (s *Store) discardFrom(d *drive, folder, id string, e *extent) error {
	path := filepath.Join(d.dir, ExtentPath(folder, id))
	if s.trashTime == 0 || e.erase.Load() {
		return diskop.Remove(path)
	}
	saved, err := s.Commit(catalog.DigestOf(folder))
	if err != nil {
		return err
	}
	var erased int64
	if saved != nil {
		erased = saved.Erased
	}
	period := time.Now().UTC().Truncate(trashPeriod).Format(periodName)
	dir := filepath.Join(d.dir, trashDir, period, fmt.Sprint(folder, ".", erased))
	err = diskop.Mkdir(dir)
	if err == nil {
		err = diskop.Rename(path, filepath.Join(dir, id+extentSuffix))
	}
	if errors.Is(err, syscall.ENOSPC) {
		return diskop.Remove(path)
	}
	return err
}

// MarkForErasure takes the extents that a table has after rows were deleted, and the
// changes that were under way. Any other extent in its folder, and any that those
// changes store, may hold the deleted rows, and will not go to the trash.
func (s *Store) MarkForErasure(folder string, listed []catalog.Extent, changes []string) {
	isListed := make(map[string]bool, len(listed))
	for _, e := range listed {
		isListed[e.ID] = true
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.erasing[folder] = slices.Clone(changes)
	f := s.folders[folder]
	if f == nil {
		return
	}
	for id := range f.busy {
		s.erasing[folder] = append(s.erasing[folder], catalog.TxnOf(id))
	}
	for _, extents := range []map[string]*extent{f.extents, f.leaving} {
		for id, e := range extents {
			if !isListed[id] {
				e.erase.Store(true)
			}
		}
	}
}

// periods lists the folders in a drive's trash, oldest first.
func (d *drive) periods() (dirs []string, _ error) {
	entries, err := os.ReadDir(filepath.Join(d.dir, trashDir))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	for _, entry := range entries {
		if _, err := time.Parse(periodName, entry.Name()); err == nil {
			dirs = append(dirs, filepath.Join(d.dir, trashDir, entry.Name()))
		}
	}
	return dirs, nil
}

// bin is a folder in the trash. Its files hold no row that was deleted up to a version.
type bin struct {
	drive  int
	dir    string
	erased int64
}

// bins lists those of a table, or all if folder is empty.
func (s *Store) bins(folder string) (bins []bin, _ error) {
	for at, d := range s.drives {
		if d.isOut() {
			continue
		}
		periods, err := d.periods()
		if err != nil {
			return nil, err
		}
		for _, period := range periods {
			entries, err := os.ReadDir(period)
			if err != nil {
				return nil, err
			}
			for _, entry := range entries {
				name, version, _ := strings.Cut(entry.Name(), ".")
				erased, _ := strconv.ParseInt(version, 10, 64) // 0 is the safe guess
				if folder == "" || name == folder {
					bins = append(bins, bin{at, filepath.Join(period, entry.Name()), erased})
				}
			}
		}
	}
	return bins, nil
}

// EmptyTrash removes a table's files from the trash, or all if folder is empty.
func (s *Store) EmptyTrash(folder string) error { return s.EraseTrash(folder, math.MaxInt64) }

// EraseTrash durably removes those that may hold rows which were deleted up to a version.
func (s *Store) EraseTrash(folder string, erased int64) error {
	s.trashMu.Lock()
	defer s.trashMu.Unlock()
	bins, err := s.bins(folder)
	for _, b := range bins {
		if b.erased < erased {
			err = errors.Join(err, removeDurably(b.dir))
		}
	}
	return err
}

func removeDurably(dir string) error {
	if err := diskop.RemoveAll(dir); err != nil {
		return err
	}
	return diskop.SyncDir(filepath.Dir(dir))
}

// ExpireTrash removes what has been in the trash for its time. From a disk that is short
// of space, or lacks room for so many more bytes, it goes on to remove newer files.
func (s *Store) ExpireTrash(room int64) (failures error) {
	for _, d := range s.inService() {
		failures = errors.Join(failures, s.expireTrash(d, room))
	}
	return failures
}

func (s *Store) expireTrash(d *drive, room int64) error {
	periods, err := d.periods()
	if err != nil {
		return err
	}
	for _, period := range periods {
		start, _ := time.Parse(periodName, filepath.Base(period)) // periods has checked it
		isShort, err := d.isShortOfSpace(room)
		if err != nil {
			return err
		}
		if !isShort && s.trashTime > 0 && time.Since(start) < s.trashTime+trashPeriod {
			return nil
		}
		s.trashMu.Lock()
		err = diskop.RemoveAll(period)
		s.trashMu.Unlock()
		if err != nil {
			return err
		}
	}
	return nil
}

// Untrash brings back those of a table's extents that are in the trash, and returns the others.
func (s *Store) Untrash(folder string, ids []string) (absent []string, _ error) {
	s.trashMu.Lock()
	defer s.trashMu.Unlock()
	bins, err := s.bins(folder)
	if err != nil {
		return nil, err
	}
	absent = slices.Clone(ids)
	for _, b := range bins {
		entries, err := os.ReadDir(b.dir)
		if err != nil {
			return nil, err
		}
		for _, entry := range entries {
			i := slices.Index(absent, strings.TrimSuffix(entry.Name(), extentSuffix))
			if i < 0 {
				continue
			}
			if err := s.untrash(b.drive, filepath.Join(b.dir, entry.Name()), folder, absent[i]); err != nil {
				return nil, err
			}
			absent = slices.Delete(absent, i, i+1)
		}
	}
	return absent, nil
}

func (s *Store) untrash(drive int, from, folder, id string) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	f := s.folder(folder)
	defer s.tidy(folder)
	if f.extents[id] != nil || f.busy[id] {
		return nil
	}
	to := filepath.Join(s.drives[drive].dir, ExtentPath(folder, id))
	if err := diskop.MkdirDurably(filepath.Dir(to)); err != nil {
		return err
	}
	if err := diskop.RenameDurably(from, to); err != nil {
		return err
	}
	f.extents[id] = &extent{drive: drive}
	f.counts[drive]++
	s.noteChange(folder, id)
	return nil
}
