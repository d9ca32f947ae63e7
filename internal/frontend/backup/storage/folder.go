package storage

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"iter"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/scand-db/scand/internal/sys/diskop"
	"github.com/scand-db/scand/ioengine"
)

const (
	// lockFile is the one that a node locks on its disk, as did the backups of earlier releases.
	lockFile = "node"
	// lockOwner is no name that a node can have, so none takes the folder for a disk.
	lockOwner = "(backup)\n"
	// lockTimeout lets a command start while the one before it is finishing.
	lockTimeout = 5 * time.Second
)

type folder struct {
	dir  string
	log  *slog.Logger
	lock *os.File

	mu   sync.Mutex
	disk *ioengine.Disk // nil until a file is written, since it creates the folder
}

func (f *folder) Path(name string) string { return filepath.Join(f.dir, name) }

func (f *folder) List(_ context.Context, prefix string) iter.Seq2[Entry, error] {
	return func(yield func(Entry, error) bool) {
		root := os.DirFS(f.dir) // which, unlike filepath.WalkDir, follows a link to the folder
		err := fs.WalkDir(root, ".", func(name string, d fs.DirEntry, err error) error {
			switch {
			case err != nil:
				return unlessMissing(err)
			case d.IsDir() && name != "." && !mayHold(name, prefix):
				return fs.SkipDir
			case d.IsDir() || !strings.HasPrefix(name, prefix):
				return nil
			}
			info, err := fs.Stat(root, name)
			if err == nil && !yield(Entry{Name: name, Size: info.Size(), Modified: info.ModTime()}, nil) {
				return fs.SkipAll
			}
			return unlessMissing(err)
		})
		if failure, ok := errors.AsType[*fs.PathError](err); ok {
			failure.Path = f.Path(failure.Path)
		}
		if err != nil {
			yield(Entry{}, err)
		}
	}
}

// mayHold reports whether the names below a folder can begin with prefix.
func mayHold(dir, prefix string) bool {
	return dir != "lost+found" && (strings.HasPrefix(dir+"/", prefix) || strings.HasPrefix(prefix, dir+"/"))
}

func unlessMissing(err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}

func (f *folder) Open(_ context.Context, name string) (*File, error) {
	file, err := os.Open(f.Path(name))
	if err != nil {
		return nil, err
	}
	info, err := file.Stat()
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return &File{SectionReader: io.NewSectionReader(file, 0, info.Size()), Path: file.Name(), close: func() { _ = file.Close() }}, nil
}

func (f *folder) Put(ctx context.Context, name string, content io.WriterTo, check func(*File) error) error {
	if strings.HasPrefix(name, Private) {
		if err := os.MkdirAll(f.Path(Private), 0o700); err != nil {
			return err
		}
	}
	if check == nil {
		return f.write(name, content)
	}
	unchecked := name + ioengine.PartialSuffix
	if err := f.write(unchecked, content); err != nil {
		return err
	}
	file, err := f.Open(ctx, unchecked)
	if err == nil {
		file.Path = f.Path(name)
		err = check(file)
		file.Close()
	}
	if err != nil {
		return errors.Join(err, diskop.Remove(f.Path(unchecked)))
	}
	return diskop.RenameDurably(f.Path(unchecked), f.Path(name))
}

// write goes past the page cache, so that a check reads what the disk has.
func (f *folder) write(name string, content io.WriterTo) error {
	disk, err := f.openDisk()
	if err != nil {
		return err
	}
	w, err := disk.Create(name)
	if err != nil {
		return err
	}
	if _, err = content.WriteTo(w); err == nil {
		err = w.Commit()
	}
	return errors.Join(err, w.Close())
}

func (f *folder) openDisk() (_ *ioengine.Disk, err error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.disk == nil {
		f.disk, err = ioengine.OpenDisk(f.dir, ioengine.Options{Log: f.log})
	}
	return f.disk, err
}

func (f *folder) Remove(_ context.Context, names []string) error {
	parents := map[string]bool{}
	for _, name := range names {
		if err := unlessMissing(diskop.Remove(f.Path(name))); err != nil {
			return err
		}
		parents[filepath.Dir(name)] = true
	}
	for parent := range parents {
		if err := unlessMissing(diskop.SyncDir(f.Path(parent))); err != nil {
			return err
		}
		if parent != "." {
			_ = syscall.Rmdir(f.Path(parent)) // it may not be empty
		}
	}
	return nil
}

func (f *folder) Lock(context.Context) (err error) {
	path := f.Path(lockFile)
	if f.lock, err = diskop.Create(path, func() (*os.File, error) { return os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o640) }); err != nil {
		return err
	}
	deadline := time.Now().Add(lockTimeout)
	for {
		err := syscall.Flock(int(f.lock.Fd()), syscall.LOCK_EX|syscall.LOCK_NB)
		switch {
		case err == nil:
			return errors.Join(diskop.Write(f.lock, []byte(lockOwner), 0), diskop.Sync(f.lock))
		case !errors.Is(err, syscall.EWOULDBLOCK):
			return &fs.PathError{Op: "lock", Path: path, Err: err}
		case time.Now().After(deadline):
			return errInUse(f)
		}
		time.Sleep(10 * time.Millisecond)
	}
}

func (f *folder) Close() {
	if f.disk != nil {
		f.disk.Close()
	}
	if f.lock != nil {
		_ = f.lock.Close() // nothing is unwritten
	}
}
