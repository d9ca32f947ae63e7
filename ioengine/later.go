package ioengine

import (
	"os"
	"sync"
)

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
