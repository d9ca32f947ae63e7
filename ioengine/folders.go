package ioengine

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"syscall"

	"github.com/scand-db/scand/internal/sys/diskop"
)

// maxDurableFolders bounds a memory that only saves syncs.
const maxDurableFolders = 4096

// folders makes the folders of a disk, so that they outlast a crash. That one exists
// proves nothing: its maker may have failed, died or not yet got to the sync.
type folders struct {
	root string

	mu      sync.Mutex
	durable map[string]bool
}

func isDir(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

func (f *folders) open(root string) error {
	f.root, f.durable = filepath.Clean(root), map[string]bool{}
	return makeRoot(f.root)
}

func makeRoot(dir string) error {
	parent := filepath.Dir(dir)
	if parent != dir && !isDir(parent) {
		if err := makeRoot(parent); err != nil {
			return err
		}
	}
	existed := isDir(dir)
	err := diskop.MkdirDurably(dir)
	// The folder above a mount point may be unreadable, or on a medium without syncs.
	if existed && (errors.Is(err, fs.ErrPermission) || errors.Is(err, syscall.EINVAL) || errors.Is(err, syscall.EROFS)) {
		return nil
	}
	return err
}

// make makes a folder below the root, and those between.
func (f *folders) make(dir string) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.makeLocked(dir)
}

func (f *folders) makeLocked(dir string) error {
	if dir == f.root || f.durable[dir] && isDir(dir) {
		return nil
	}
	delete(f.durable, dir)
	if len(f.durable) >= maxDurableFolders {
		clear(f.durable)
	}
	if err := f.makeLocked(filepath.Dir(dir)); err != nil {
		return err
	}
	if err := diskop.MkdirDurably(dir); err != nil {
		return err
	}
	f.durable[dir] = true
	return nil
}
