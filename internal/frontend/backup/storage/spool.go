package storage

import (
	"errors"
	"io"
	"os"
)

// spoolWriter counts a temporary file against the quota.
type spoolWriter struct {
	bucket *bucket
	file   *os.File
	size   int64
}

func (w *spoolWriter) Write(p []byte) (int, error) {
	if err := w.bucket.Quota.Take(w.bucket.TempDir, int64(len(p))); err != nil {
		return 0, err
	}
	w.size += int64(len(p))
	return w.file.Write(p)
}

func (w *spoolWriter) close() {
	_ = w.file.Close() // its bytes are of no more use
	w.bucket.Quota.GiveBack(w.size)
}

// spool keeps an object in a temporary file without a name. It can then be checked, and sent
// again after a failure, in little memory.
func (b *bucket) spool(name string, fill func(io.Writer) (int64, error)) (*File, error) {
	file, err := os.CreateTemp(b.TempDir, "backup-")
	if err != nil {
		return nil, err
	}
	if err := os.Remove(file.Name()); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	w := &spoolWriter{bucket: b, file: file}
	if _, err := fill(w); err != nil {
		w.close()
		return nil, err
	}
	return &File{SectionReader: io.NewSectionReader(file, 0, w.size), Path: b.Path(name), close: w.close}, nil
}
