package spill

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"sync"
	"syscall"
)

// writeBytes is the unit in which a file is written. The kernel takes a third of the time for
// large aligned writes that it takes for single records.
const writeBytes = 128 << 10

// file is a temporary file that has no name, and so cannot outlive the process. It is
// created by the first write. Several goroutines may write and read at once.
type file struct {
	dir   string
	quota *Quota

	mu      sync.Mutex
	os      *os.File
	size    int64
	pending []byte // the last bytes of size, until they fill a write
	failure error  // of a write, which has lost bytes of earlier callers too
	closed  bool
}

func newFile(c Config) *file { return &file{dir: cmp.Or(c.Dir, os.TempDir()), quota: c.Quota} }

func (f *file) create() (err error) {
	if err := os.MkdirAll(f.dir, 0o700); err != nil {
		return err
	}
	if f.os, err = os.CreateTemp(f.dir, "spill-"); err != nil {
		return err
	}
	return os.Remove(f.os.Name())
}

// append adds bytes at the end.
func (f *file) append(data []byte) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	_, err := f.appendLocked(data)
	return err
}

func (f *file) appendLocked(data []byte) (offset int64, _ error) {
	if f.failure != nil {
		return 0, f.failure
	}
	if err := f.allocate(int64(len(data))); err != nil {
		return 0, f.explain(err)
	}
	offset = f.size
	f.size += int64(len(data))
	f.failure = f.explain(f.put(data, offset))
	return offset, f.failure
}

func (f *file) allocate(bytes int64) error {
	if f.closed {
		return os.ErrClosed
	}
	if f.os == nil {
		if err := f.create(); err != nil {
			return err
		}
	}
	return f.quota.Take(f.dir, bytes)
}

// put writes as many whole units as the pending bytes and data make, and leaves the rest pending.
func (f *file) put(data []byte, offset int64) error {
	if len(f.pending) > 0 && len(f.pending)+len(data) >= writeBytes {
		n := writeBytes - len(f.pending)
		if _, err := f.os.WriteAt(append(f.pending, data[:n]...), offset-int64(len(f.pending))); err != nil {
			return err
		}
		f.pending, data, offset = f.pending[:0], data[n:], offset+int64(n)
	}
	whole := len(data) / writeBytes * writeBytes
	if _, err := f.os.WriteAt(data[:whole], offset); err != nil {
		return err
	}
	if f.pending == nil {
		f.pending = make([]byte, 0, writeBytes)
	}
	f.pending = append(f.pending, data[whole:]...)
	return nil
}

// readAt fills data with bytes that have been appended.
func (f *file) readAt(data []byte, offset int64) error {
	stored, err := f.readPending(data, offset)
	if err != nil {
		return err
	}
	_, err = f.os.ReadAt(data[:stored], offset)
	return err
}

// readPending fills the end of data, and returns how many bytes before that are in the file.
func (f *file) readPending(data []byte, offset int64) (stored int, _ error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	switch {
	case f.failure != nil:
		return 0, f.failure
	case f.closed:
		return 0, os.ErrClosed
	case offset+int64(len(data)) > f.size:
		return 0, io.ErrUnexpectedEOF
	}
	first := f.size - int64(len(f.pending))
	stored = int(min(max(first-offset, 0), int64(len(data))))
	copy(data[stored:], f.pending[max(offset-first, 0):])
	return stored, nil
}

func (f *file) written() int64 {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.size
}

// explain names the folder in place of the file, which nobody can look at.
func (f *file) explain(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	switch {
	case err == nil:
		return nil
	case errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT):
		return fmt.Errorf("cannot spill to %s: %w (free some space there, or raise --memory)", f.dir, err)
	default:
		return fmt.Errorf("cannot spill to %s: %w", f.dir, err)
	}
}

// close frees the file's space. Nothing can be lost by then, so it has no error.
func (f *file) close() {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.os != nil && !f.closed {
		go func() { _ = f.os.Close() }() // dropping its cached pages takes a tenth as long as writing them
		f.quota.GiveBack(f.size)
	}
	f.closed, f.pending = true, nil
}
