package ingest

import (
	"bytes"
	"errors"
	"fmt"
	"io"
)

// footless reads text without its last few lines that are not blank.
type footless struct {
	source io.Reader
	lines  int
	held   bytes.Buffer
	free   int // how many of the held bytes are known to come before those lines
	ended  bool
}

func (f *footless) Read(p []byte) (int, error) {
	for f.free == 0 {
		switch {
		case f.ended:
			return 0, io.EOF
		case f.held.Len() > maxRecord:
			return 0, fmt.Errorf("the lines that --skip-last holds back are longer than %d MiB", maxRecord>>20)
		}
		_, err := io.CopyN(&f.held, f.source, int64(max(readBytes, f.held.Len()/4)))
		f.ended = errors.Is(err, io.EOF)
		if err != nil && !f.ended {
			return 0, err
		}
		f.free = f.held.Len()
		for i := 0; i < f.lines && f.free > 0; i++ {
			f.free = lastLine(f.held.Bytes()[:f.free], "")
		}
	}
	n, _ := f.held.Read(p[:min(len(p), f.free)])
	f.free -= n
	return n, nil
}

// lastLine returns where the last line starts that has more than spaces and filler.
func lastLine(data []byte, filler string) int {
	return bytes.LastIndexAny(bytes.TrimRight(data, " \r\n"+filler), "\r\n") + 1
}
