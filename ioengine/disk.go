// Package ioengine reads and writes files past the page cache: aligned buffers, a
// deep queue per disk, coalesced reads and durable writes. It knows nothing of what
// the files hold.
package ioengine

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"syscall"

	"github.com/ncw/directio"
	"golang.org/x/time/rate"
)

const (
	// queueDepth is the number of reads in flight on a disk. An NVMe drive needs
	// about eight to reach its rate.
	queueDepth = 8
	// queueLength is how many reads may wait for a disk before Start blocks.
	queueLength = 4096
)

// Options are the settings of a disk.
type Options struct {
	// ReadRate caps the bytes read per second. Zero means no cap.
	ReadRate int64
	// Log is told if the file system refuses direct I/O. Nil means slog.Default.
	Log *slog.Logger
}

// Disk is a folder on one device, with the queue of that device's reads.
type Disk struct {
	dir      string
	folders  folders
	log      *slog.Logger
	limiter  *rate.Limiter // nil without a cap
	queue    chan piece
	readers  sync.WaitGroup
	buffered atomic.Bool // the file system has refused direct I/O
	// openDirect is replaced by tests, since few file systems refuse.
	openDirect func(name string, flag int, perm os.FileMode) (*os.File, error)
}

// OpenDisk starts the queue of a folder, which it creates if need be.
func OpenDisk(dir string, o Options) (*Disk, error) {
	d := &Disk{dir: dir, log: o.Log, queue: make(chan piece, queueLength), openDirect: directio.OpenFile}
	if err := d.folders.open(dir); err != nil {
		return nil, err
	}
	if d.log == nil {
		d.log = slog.Default()
	}
	if o.ReadRate > 0 {
		d.limiter = rate.NewLimiter(rate.Limit(o.ReadRate), maxPiece)
	}
	for range queueDepth {
		d.readers.Go(func() {
			for p := range d.queue {
				p.run()
			}
		})
	}
	return d, nil
}

// Close stops the queue. No read may be started afterwards.
func (d *Disk) Close() {
	close(d.queue)
	d.readers.Wait()
}

// path resolves a name that must lie inside the disk's folder.
func (d *Disk) path(name string) (string, error) {
	if !filepath.IsLocal(name) {
		return "", fmt.Errorf("%q is not a file inside %s", name, d.dir)
	}
	return filepath.Join(d.dir, name), nil
}

func (d *Disk) openFile(path string, flag int) (*os.File, error) {
	const perm = 0o640
	if !d.buffered.Load() {
		f, err := d.openDirect(path, flag, perm)
		if !errors.Is(err, syscall.EINVAL) {
			return f, err
		}
		if !d.buffered.Swap(true) {
			d.log.Warn("the file system refuses direct I/O, so the page cache is used", "disk", d.dir)
		}
	}
	return os.OpenFile(path, flag, perm)
}

// File is a file that is open for reading.
type File struct {
	disk *Disk
	file source
	size int64
}

type source interface {
	io.ReaderAt
	io.Closer
	Name() string
}

type borrowed struct {
	io.ReaderAt
	name string
}

func (b borrowed) Name() string { return b.name }

func (borrowed) Close() error { return nil }

// Borrow reads bytes that lie elsewhere through the disk's queue, as if they were a file.
func (d *Disk) Borrow(name string, bytes io.ReaderAt, size int64) *File {
	return &File{disk: d, file: borrowed{bytes, name}, size: size}
}

// Open opens a file, named relative to the disk's folder.
func (d *Disk) Open(name string) (*File, error) {
	path, err := d.path(name)
	if err != nil {
		return nil, err
	}
	f, err := d.openFile(path, os.O_RDONLY)
	if err != nil {
		return nil, err
	}
	info, err := f.Stat()
	if err != nil {
		return nil, errors.Join(err, f.Close())
	}
	return &File{disk: d, file: f, size: info.Size()}, nil
}

// Name returns the file's path.
func (f *File) Name() string { return f.file.Name() }

// Size returns the file's length in bytes.
func (f *File) Size() int64 { return f.size }

// Close closes the file. Its reads must have finished.
func (f *File) Close() error { return f.file.Close() }

// OpenLater is Open for a file of a known size. It is opened by its first read, which
// also has the error if that fails.
func (d *Disk) OpenLater(name string, size int64) (*File, error) {
	path, err := d.path(name)
	if err != nil {
		return nil, err
	}
	return &File{disk: d, file: &lazyFile{disk: d, path: path}, size: size}, nil
}

type lazyFile struct {
	disk *Disk
	path string
	once sync.Once
	file *os.File
	err  error
}

func (l *lazyFile) Name() string { return l.path }

func (l *lazyFile) ReadAt(into []byte, offset int64) (int, error) {
	l.once.Do(func() { l.file, l.err = l.disk.openFile(l.path, os.O_RDONLY) })
	if l.err != nil {
		return 0, l.err
	}
	return l.file.ReadAt(into, offset)
}

func (l *lazyFile) Close() error {
	l.once.Do(func() { l.err = os.ErrClosed })
	if l.file == nil {
		return nil
	}
	return l.file.Close()
}
