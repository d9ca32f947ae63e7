package ingest

import (
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/scand-db/scand/internal/query/spill"
)

// Spool copies r to a temporary file, within the quota of space, for input that cannot be
// read twice, such as a pipe. The caller calls remove when it has done with the file.
func Spool(r io.Reader, space spill.Config) (path string, remove func(), err error) {
	dir := space.Dir
	if dir == "" {
		dir = spill.TempDir()
	}
	f, err := os.CreateTemp(dir, "scand-load-")
	if err == nil {
		w := &spoolWriter{file: f, dir: dir, quota: space.Quota}
		remove = func() {
			_ = os.Remove(f.Name())
			w.quota.GiveBack(w.taken)
		}
		_, err = io.Copy(w, r)
		if err = errors.Join(err, f.Close()); err == nil {
			return f.Name(), remove, nil
		}
		remove()
	}
	return "", nil, fmt.Errorf("copying the input to a temporary file (TMPDIR says where): %w", err)
}

type spoolWriter struct {
	file  *os.File
	dir   string
	quota *spill.Quota
	taken int64
}

func (w *spoolWriter) Write(p []byte) (int, error) {
	if err := w.quota.Take(w.dir, int64(len(p))); err != nil {
		return 0, err
	}
	w.taken += int64(len(p))
	return w.file.Write(p)
}
