package ingest

import (
	"errors"
	"fmt"
	"io"
	"os"
)

// Spool copies r to a temporary file, for input that Infer and Open cannot both
// read, such as a pipe. The caller calls remove when it has done with the file.
func Spool(r io.Reader) (path string, remove func(), err error) {
	f, err := os.CreateTemp("", "scand-load-")
	if err == nil {
		remove = func() { _ = os.Remove(f.Name()) }
		_, err = io.Copy(f, r)
		if err = errors.Join(err, f.Close()); err == nil {
			return f.Name(), remove, nil
		}
		remove()
	}
	return "", nil, fmt.Errorf("copying the input to a temporary file (TMPDIR says where): %w", err)
}
