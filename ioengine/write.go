package ioengine

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/scand-db/scand/internal/sys/diskop"
	"github.com/scand-db/scand/internal/sys/slab"
)

// PartialSuffix ends the name of a file until it is committed. A file that has it
// while no Writer is open was left by a crash, and can be removed.
const PartialSuffix = ".partial"

// Writer makes a file that appears whole and durable, or not at all.
type Writer struct {
	file   *os.File
	path   string
	loan   slab.Buffer
	buffer []byte // that of loan, or nil once closed
	used   int
	size   int64
}

// Create starts a file, named relative to the disk's folder, and the folders above it.
func (d *Disk) Create(name string) (*Writer, error) {
	path, err := d.path(name)
	if err != nil {
		return nil, err
	}
	if err := d.folders.make(filepath.Dir(path)); err != nil {
		return nil, err
	}
	loan, err := slab.Take(maxPiece)
	if err != nil {
		return nil, err
	}
	f, err := diskop.Create(path+PartialSuffix, func() (*os.File, error) {
		return d.openFile(path+PartialSuffix, os.O_WRONLY|os.O_CREATE|os.O_TRUNC)
	})
	if err != nil {
		slab.Give(loan)
		return nil, err
	}
	return &Writer{file: f, path: path, loan: loan, buffer: loan.Bytes}, nil
}

func (w *Writer) Write(p []byte) (int, error) {
	if w.buffer == nil {
		return 0, os.ErrClosed
	}
	for rest := p; len(rest) > 0; {
		n := copy(w.buffer[w.used:], rest)
		rest, w.used, w.size = rest[n:], w.used+n, w.size+int64(n)
		if w.used == len(w.buffer) {
			if err := w.flush(); err != nil {
				return len(p) - len(rest), err
			}
		}
	}
	return len(p), nil
}

// flush writes whole device blocks; Commit cuts the padding off again.
func (w *Writer) flush() error {
	padded := w.buffer[:alignUp(int64(w.used))]
	clear(padded[w.used:])
	offset := w.size - int64(w.used)
	w.used = 0
	return diskop.Write(w.file, padded, offset)
}

// Commit syncs the file and gives it its name.
func (w *Writer) Commit() error {
	if w.buffer == nil {
		return os.ErrClosed
	}
	if err := w.flush(); err != nil {
		return err
	}
	if err := diskop.Truncate(w.file, w.size); err != nil {
		return err
	}
	if err := diskop.Sync(w.file); err != nil {
		return err
	}
	evict(w.file) // truncating brings the last page into the cache
	if err := diskop.RenameDurably(w.file.Name(), w.path); err != nil {
		return err
	}
	return w.Close()
}

// Close discards the file unless it was committed.
func (w *Writer) Close() error {
	if w.buffer == nil {
		return nil
	}
	slab.Give(w.loan)
	w.buffer = nil
	err := diskop.Remove(w.file.Name())
	if errors.Is(err, fs.ErrNotExist) {
		err = nil
	}
	return errors.Join(err, w.file.Close())
}
