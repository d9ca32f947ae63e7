// Package diskop is the calls that change a disk, in one place, so that a test can
// watch each and make it fail. Without a test, a call costs one atomic load more.
package diskop

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
)

// Kind is what a call does.
type Kind string

// The kinds of calls.
const (
	KindCreate   Kind = "create"
	KindMkdir    Kind = "mkdir"
	KindWrite    Kind = "write"
	KindTruncate Kind = "truncate"
	KindSync     Kind = "sync"
	KindRename   Kind = "rename"
	KindRemove   Kind = "remove"
)

type interceptor struct {
	root   string
	before func(kind Kind, path string) error
}

var (
	registering  sync.Mutex
	interceptors atomic.Pointer[[]*interceptor] // replaced whole
)

func registered() []*interceptor {
	if list := interceptors.Load(); list != nil {
		return *list
	}
	return nil
}

// Intercept calls before ahead of each call on root or below it, until stop. If it
// returns an error, the call fails with that and does nothing.
func Intercept(root string, before func(kind Kind, path string) error) (stop func()) {
	added := &interceptor{root + string(os.PathSeparator), before}
	registering.Lock()
	defer registering.Unlock()
	interceptors.Store(new(append(slices.Clone(registered()), added)))
	return func() {
		registering.Lock()
		defer registering.Unlock()
		interceptors.Store(new(slices.DeleteFunc(slices.Clone(registered()), func(i *interceptor) bool { return i == added })))
	}
}

func do(kind Kind, path string, call func() error) error {
	for _, i := range registered() {
		if !strings.HasPrefix(path+string(os.PathSeparator), i.root) {
			continue
		}
		if err := i.before(kind, path); err != nil {
			return &fs.PathError{Op: string(kind), Path: path, Err: err}
		}
	}
	return call()
}

// Create runs open, which may create the file at path.
func Create(path string, open func() (*os.File, error)) (f *os.File, _ error) {
	err := do(KindCreate, path, func() (err error) {
		f, err = open()
		return err
	})
	return f, err
}

// Mkdir makes a folder, unless it exists.
func Mkdir(path string) error {
	return do(KindMkdir, path, func() error { return os.MkdirAll(path, 0o750) })
}

// MkdirDurably makes a folder within one that is durable, so that no crash takes it away.
func MkdirDurably(path string) error {
	if err := Mkdir(path); err != nil {
		return err
	}
	return SyncDir(filepath.Dir(path))
}

// Write writes all of data at an offset.
func Write(f *os.File, data []byte, offset int64) error {
	return do(KindWrite, f.Name(), func() error {
		_, err := f.WriteAt(data, offset)
		return err
	})
}

// Truncate sets a file's length.
func Truncate(f *os.File, size int64) error {
	return do(KindTruncate, f.Name(), func() error { return f.Truncate(size) })
}

// Sync makes a file's content durable, though not its name.
func Sync(f *os.File) error { return do(KindSync, f.Name(), f.Sync) }

// SyncData is Sync without the file's times, which spares the file system's journal.
func SyncData(f *os.File) error { return do(KindSync, f.Name(), func() error { return syncData(f) }) }

// SyncDir makes the names in a folder durable.
func SyncDir(path string) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(Sync(f), f.Close())
}

// Rename renames a file.
func Rename(from, to string) error {
	return do(KindRename, from, func() error { return os.Rename(from, to) })
}

// RenameDurably renames a file or a folder within its folder, so that no crash brings
// the old name back.
func RenameDurably(from, to string) error {
	if err := Rename(from, to); err != nil {
		return err
	}
	return SyncDir(filepath.Dir(to))
}

// Link gives a file a second name.
func Link(from, to string) error {
	return do(KindCreate, to, func() error { return os.Link(from, to) })
}

// Remove removes a file or an empty folder.
func Remove(path string) error {
	return do(KindRemove, path, func() error { return os.Remove(path) })
}

// RemoveAll removes a folder and all that is in it.
func RemoveAll(path string) error {
	return do(KindRemove, path, func() error { return os.RemoveAll(path) })
}
