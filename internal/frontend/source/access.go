package source

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
)

// ErrDenied is wrapped by the error for a path that an Access does not allow.
var ErrDenied = errors.New("permission denied")

// Access says which files statements may read and write. The zero value allows none.
type Access struct{ read, write area }

// area is some folders with all that lies below them, or else everything.
type area struct {
	everything bool
	folders    []string // absolute and clean
	refusal    error    // of every path, unless nil
}

// AllFiles allows whatever the operating system allows the process.
func AllFiles() Access { return Access{read: area{everything: true}, write: area{everything: true}} }

// Folders allows reading below some folders, and writing below others.
func Folders(read, write []string) (a Access, err error) {
	if a.read, err = newArea(read); err != nil {
		return Access{}, err
	}
	a.write, err = newArea(write)
	return a, err
}

// Refusing returns an Access that fails every read or write with an error, where that is not nil.
func (a Access) Refusing(read, write error) Access {
	a.read.refusal = read
	a.write.refusal = write
	return a
}

func newArea(folders []string) (a area, _ error) {
	for _, folder := range folders {
		if info, err := os.Stat(folder); err != nil || !info.IsDir() {
			return area{}, fmt.Errorf("%q is not a folder", folder)
		}
		absolute, err := filepath.Abs(folder)
		if err != nil {
			return area{}, err
		}
		a.folders = append(a.folders, absolute)
	}
	return a, nil
}

// fileSystem is an *os.Root, or the whole system.
type fileSystem interface {
	OpenFile(name string, flag int, perm os.FileMode) (*os.File, error)
	Stat(name string) (os.FileInfo, error)
	Lstat(name string) (os.FileInfo, error)
	Rename(from, to string) error
	Remove(name string) error
	Close() error
}

type wholeSystem struct{}

func (wholeSystem) OpenFile(name string, flag int, perm os.FileMode) (*os.File, error) {
	return os.OpenFile(name, flag, perm)
}

func (wholeSystem) Stat(name string) (os.FileInfo, error)  { return os.Stat(name) }
func (wholeSystem) Lstat(name string) (os.FileInfo, error) { return os.Lstat(name) }
func (wholeSystem) Rename(from, to string) error           { return os.Rename(from, to) }
func (wholeSystem) Remove(name string) error               { return os.Remove(name) }
func (wholeSystem) Close() error                           { return nil }

// enter returns the file system that holds a path, which the caller must close, and the
// path's name there. It looks at no file outside the area, so a refusal tells nothing of them.
func (a area) enter(path, verb string) (fileSystem, string, error) {
	if a.refusal != nil {
		return nil, "", a.refusal
	}
	if scheme, _, ok := strings.Cut(path, "://"); ok && !strings.Contains(scheme, "/") {
		return nil, "", fmt.Errorf("%s: a URL in place of a file is not supported", path)
	}
	if a.everything {
		if home, err := os.UserHomeDir(); err == nil && strings.HasPrefix(path, "~/") {
			path = home + path[1:]
		}
		return wholeSystem{}, path, nil
	}
	if len(a.folders) == 0 {
		return nil, "", fmt.Errorf("%w: statements may %s no file here; frontend serve takes folders with --%[2]s-dir", ErrDenied, verb)
	}
	absolute, err := filepath.Abs(path)
	if err != nil {
		return nil, "", err
	}
	for _, folder := range a.folders {
		if name, err := filepath.Rel(folder, absolute); err == nil && filepath.IsLocal(name) {
			root, err := os.OpenRoot(folder)
			return root, name, err
		}
	}
	return nil, "", fmt.Errorf("%w: %s is outside the folders that statements may %s", ErrDenied, path, verb)
}

// about has an error of the system name a path as the statement does.
func about(path string, err error) error {
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		err = e.Err
	}
	if err == nil {
		return nil
	}
	if err.Error() == "path escapes from parent" { // package os does not export it
		return fmt.Errorf("%w: %s has a link that is absolute or leads out of its folder", ErrDenied, path)
	}
	return fmt.Errorf("%s: %w", path, err)
}

func (a Access) stat(path string) (os.FileInfo, error) {
	system, name, err := a.read.enter(path, "read")
	if err != nil {
		return nil, err
	}
	defer system.Close()
	info, err := system.Stat(name)
	return info, about(path, err)
}

// open does not wait for the writer of a pipe.
func (a Access) open(path string) (*os.File, error) {
	system, name, err := a.read.enter(path, "read")
	if err != nil {
		return nil, err
	}
	defer system.Close()
	f, err := system.OpenFile(name, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	return f, about(path, err)
}

// File is a regular file that a statement may read.
type File struct {
	Path   string // as the statement spells it
	Size   int64  // when it was listed
	access Access
}

// Open opens the file for reading.
func (f File) Open() (*os.File, error) { return f.access.Open(f.Path) }

// Open opens a regular file for reading.
func (a Access) Open(path string) (*os.File, error) {
	file, err := a.open(path)
	if err != nil {
		return nil, err
	}
	if info, err := file.Stat(); err != nil || !info.Mode().IsRegular() {
		file.Close()
		return nil, errIrregular(path)
	}
	return file, nil
}

func errIrregular(path string) error { return fmt.Errorf("%s is not a regular file", path) }
