package e2e

import (
	"io"
	"maps"
	"math"
	"os"
	"path/filepath"
	"syscall"
	"testing"
)

// shadow remembers what has been synced below a folder, and so what a crash may spare.
// Files and folders are known by their inodes, which stay open so that none is reused.
type shadow struct {
	t       *testing.T
	root    string
	open    map[uint64]*os.File
	names   map[uint64]map[string]uint64 // of each folder, as last synced
	content map[uint64][]byte            // of each file, as last synced
}

func newShadow(t *testing.T, root string) *shadow {
	return &shadow{t: t, root: root, open: map[uint64]*os.File{}, names: map[uint64]map[string]uint64{}, content: map[uint64][]byte{}}
}

// inode returns 0 for what another goroutine has just removed.
func (s *shadow) inode(path string) (inode uint64, isDir bool) {
	f, err := os.Open(path)
	if os.IsNotExist(err) {
		return 0, false
	}
	must(s.t, err)
	s.t.Cleanup(func() { _ = f.Close() })
	info, err := f.Stat()
	must(s.t, err)
	inode = info.Sys().(*syscall.Stat_t).Ino
	s.open[inode] = f
	return inode, info.IsDir()
}

func (s *shadow) list(dir string) map[string]uint64 {
	entries, _ := os.ReadDir(dir) // a folder that has gone has no names
	names := map[string]uint64{}
	for _, entry := range entries {
		if inode, _ := s.inode(filepath.Join(dir, entry.Name())); inode != 0 {
			names[entry.Name()] = inode
		}
	}
	return names
}

func (s *shadow) read(inode uint64) []byte {
	data, err := io.ReadAll(io.NewSectionReader(s.open[inode], 0, math.MaxInt64))
	must(s.t, err)
	return data
}

func (s *shadow) sync(path string) {
	if inode, isDir := s.inode(path); isDir {
		s.names[inode] = s.list(path)
	} else if inode != 0 {
		s.content[inode] = s.read(inode)
	}
}

// loss says what a crash takes of all that was not synced.
type loss struct{ names, content bool }

// image is what is below the root after a crash, by path. A folder has nil.
type image map[string][]byte

func (s *shadow) image(l loss) image {
	root, _ := s.inode(s.root)
	return s.imageOf(".", root, l)
}

func (s *shadow) imageOf(path string, inode uint64, l loss) image {
	info, err := s.open[inode].Stat()
	must(s.t, err)
	switch {
	case !info.IsDir() && l.content:
		return image{path: append([]byte{}, s.content[inode]...)}
	case !info.IsDir():
		return image{path: s.read(inode)}
	}
	names, all := s.names[inode], image{path: nil}
	if !l.names {
		names = s.list(filepath.Join(s.root, path))
	}
	for name, child := range names {
		maps.Copy(all, s.imageOf(filepath.Join(path, name), child, l))
	}
	return all
}

// restore writes the image to a new folder.
func (i image) restore(t *testing.T) (root string) {
	root = t.TempDir()
	for path, content := range i {
		if path = filepath.Join(root, path); content == nil {
			must(t, os.MkdirAll(path, 0o750))
			continue
		}
		must(t, os.MkdirAll(filepath.Dir(path), 0o750))
		must(t, os.WriteFile(path, content, 0o600))
	}
	return root
}
