// Package store keeps a node's files on its disks: its extents, with which are in use and
// their footers, its commit records, and its trash. It does not decide which should exist.
package store

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/sys/diskop"
	"github.com/scand-db/scand/ioengine"
)

// defaultName is that of the node of a new embedded store.
const defaultName = "local"

// Config says where a store is.
type Config struct {
	// Name is that of the node. If it is empty, the first disk tells.
	Name string
	Dirs []string
	Disk ioengine.Options
	// TrashTime is how long removed extents are kept. Zero removes them at once.
	TrashTime time.Duration
	// Memory is that of the process, of which cached footers take a share. Zero is ample.
	Memory int64
	// Usage measures the file system of a folder. Nil asks the operating system.
	Usage UsageFunc
}

// Store is the extents of one node.
type Store struct {
	name    string
	drives  []*drive
	footers footerCache
	log     *slog.Logger

	trashTime time.Duration
	trashMu   sync.RWMutex // shared while a file is discarded; taken before mu

	commitsMu sync.Mutex
	commits   map[string]*tableCommits // by digest

	mu      sync.Mutex
	service service // of the disks that are in
	faults  map[*extent]string
	holds   map[*hold]bool
	folders map[string]*folder
	changes map[string]*changes // by folder
	erasing map[string][]string // by folder, the transactions whose extents may hold deleted rows
}

// folder is the extents of one table.
type folder struct {
	extents map[string]*extent
	busy    map[string]bool    // being written
	leaving map[string]*extent // being discarded
	counts  []int              // on each drive, with those being written
}

type extent struct {
	drive   int
	pins    int
	retired bool        // to be removed with its last pin
	erase   atomic.Bool // it may hold deleted rows, and must not go to the trash
}

// Open locks the disks and finds their extents.
func Open(c Config) (*Store, error) {
	s := &Store{
		footers: footerCache{limit: footerCacheLimit(c.Memory)},
		name:    c.Name, log: cmp.Or(c.Disk.Log, slog.Default()), trashTime: c.TrashTime,
		commits: map[string]*tableCommits{}, folders: map[string]*folder{}, erasing: map[string][]string{}, holds: map[*hold]bool{},
		service: newService(), faults: map[*extent]string{}, changes: map[string]*changes{},
	}
	if err := s.open(c); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

func (s *Store) open(c Config) error {
	for _, dir := range c.Dirs {
		d, err := openDrive(dir, c)
		if err != nil {
			return err
		}
		s.drives = append(s.drives, d)
	}
	for i, d := range s.drives {
		owner, err := d.owner()
		s.name = cmp.Or(s.name, owner, defaultName)
		if _, mismatch := d.checkOwner(s.name); err != nil || mismatch != nil {
			return cmp.Or(err, mismatch)
		}
		if err := s.list(i); err != nil {
			return err
		}
	}
	return nil
}

// Claim ties the disks to the node's name for good, since the catalog finds extents by it.
func (s *Store) Claim() error {
	for _, d := range s.drives {
		if err := d.claim(s.name); err != nil {
			return err
		}
	}
	return nil
}

// list indexes a drive's extents, and removes those that a crash left half written.
func (s *Store) list(drive int) error {
	root := filepath.Join(s.drives[drive].dir, tablesDir)
	folders, err := os.ReadDir(root)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	for _, entry := range folders {
		if !catalog.IsFolder(entry.Name()) {
			continue
		}
		if err := s.listFolder(drive, root, entry.Name()); err != nil {
			return err
		}
	}
	return nil
}

func (s *Store) listFolder(drive int, root, name string) error {
	files, err := os.ReadDir(filepath.Join(root, name))
	if err != nil {
		return err
	}
	f := s.folder(name)
	for _, file := range files {
		if id, ok := strings.CutSuffix(file.Name(), extentSuffix); ok && catalog.IsExtentID(id) {
			f.extents[id] = &extent{drive: drive}
			f.counts[drive]++
		} else if strings.HasSuffix(file.Name(), extentSuffix+ioengine.PartialSuffix) {
			err = errors.Join(err, diskop.Remove(filepath.Join(root, name, file.Name())))
		}
	}
	s.tidy(name)
	return err
}

func (s *Store) folder(name string) *folder {
	if s.folders[name] == nil {
		s.folders[name] = &folder{extents: map[string]*extent{}, busy: map[string]bool{}, leaving: map[string]*extent{}, counts: make([]int, len(s.drives))}
	}
	return s.folders[name]
}

// tidy forgets a folder that has become empty.
func (s *Store) tidy(name string) {
	if slices.Max(s.folders[name].counts) > 0 {
		return
	}
	delete(s.folders, name)
	for _, d := range s.inService() {
		_ = syscall.Rmdir(filepath.Join(d.dir, tablesDir, name)) // it may be absent, or hold someone's files
	}
}

// Close unlocks the disks. Nothing may be reading or writing, but for work that was abandoned when a disk was taken out.
func (s *Store) Close() {
	for _, d := range s.drives {
		if s.DisksOut() == 0 {
			d.close()
		} else {
			_ = d.lock.Close() // its queue stays, for that work
		}
	}
}

// Name returns the name of the store's node.
func (s *Store) Name() string { return s.name }

// Disks returns the number of disks.
func (s *Store) Disks() int { return len(s.drives) }

// SpillDir returns a folder for temporary files that are unlinked from the start.
func (s *Store) SpillDir() string { return s.inService()[0].dir }

// CatalogDir returns where a hosted NATS server keeps the catalog: where it already
// is, should the disks have been reordered, or else on the first. It will not have
// an empty catalog begun beside extents whose catalog may be on another server.
func (s *Store) CatalogDir() (string, error) {
	var found []string
	for _, d := range s.drives {
		if d.has(catalogDir) {
			found = append(found, filepath.Join(d.dir, catalogDir))
		}
	}
	switch first := filepath.Join(s.drives[0].dir, catalogDir); {
	case len(found) > 1:
		return "", fmt.Errorf("%s and %s each hold a catalog; move one away", found[0], found[1])
	case len(found) == 1:
		return found[0], nil
	case len(s.Folders()) > 0 && !s.hasHosted():
		return "", fmt.Errorf("the disks hold extents but not their catalog; pass the --disk or the --server that has it, or if it is lost, create the folder %s and run frontend recover", first)
	default:
		return first, nil
	}
}

func (s *Store) hasHosted() bool {
	return slices.ContainsFunc(s.drives, func(d *drive) bool { return d.has(filepath.Join(commitsDir, hostedFile)) })
}

// SetHosted marks the disk that holds the catalog, if that catalog is in use. Should it be
// lost from a disk that is still there, CatalogDir then allows an empty one to recover into.
func (s *Store) SetHosted(hosted bool) (failures error) {
	for _, d := range s.drives {
		name := filepath.Join(commitsDir, hostedFile)
		switch wanted := hosted && d.has(catalogDir); {
		case wanted && !d.has(name):
			failures = errors.Join(failures, d.write(name, strings.NewReader("")))
		case !wanted && d.has(name):
			failures = errors.Join(failures, diskop.Remove(filepath.Join(d.dir, name)))
		}
	}
	return failures
}

// Space returns the room on each disk, which is zero on one that has been taken out.
func (s *Store) Space() (spaces []Space, _ error) {
	for _, d := range s.drives {
		space, err := d.space()
		if err != nil {
			return nil, err
		}
		spaces = append(spaces, space)
	}
	return spaces, nil
}

// Folders lists the folders that hold extents.
func (s *Store) Folders() []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Collect(maps.Keys(s.folders))
}

// Extents lists the IDs in a folder.
func (s *Store) Extents(folder string) []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	if f := s.folders[folder]; f != nil {
		return slices.DeleteFunc(slices.Collect(maps.Keys(f.extents)), func(id string) bool { return s.find(folder, id) == nil })
	}
	return nil
}
