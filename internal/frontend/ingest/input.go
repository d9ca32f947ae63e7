package ingest

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
)

// maxZstdWindow is what the zstd command allows by default.
const maxZstdWindow = 128 << 20

// input is a file's content, decompressed.
type input struct {
	*bufio.Reader
	file       *os.File
	compressed bool
	zstd       *zstd.Decoder
}

func (s *source) openInput() (*input, error) {
	file, err := s.options.open(s.path)
	if err != nil {
		return nil, err
	}
	in := &input{file: file}
	in.readFrom(file)
	if err := in.decompress(); err != nil {
		return nil, errors.Join(err, in.Close())
	}
	return in, nil
}

func (in *input) readFrom(r io.Reader) { in.Reader = bufio.NewReader(&stickyReader{r: r}) }

// startsWith leaves any error to the next read.
func (in *input) startsWith(magic string) bool {
	head, _ := in.Peek(len(magic))
	return bytes.Equal(head, []byte(magic))
}

func (in *input) decompress() (err error) {
	var r io.Reader
	switch {
	case in.startsWith("\x1f\x8b"):
		r, err = gzip.NewReader(in.Reader)
	case in.startsWith("\x28\xb5\x2f\xfd"), in.startsWith("\x50\x2a\x4d\x18"): // a frame, or a skippable one
		in.zstd, err = zstd.NewReader(in.Reader, zstd.WithDecoderMaxWindow(maxZstdWindow))
		r = in.zstd
	default:
		return nil
	}
	if errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	in.readFrom(r)
	in.compressed = true
	return err
}

// position returns how many bytes of the file have been read.
func (in *input) position() int64 {
	at, _ := in.file.Seek(0, io.SeekCurrent)
	return at
}

func (in *input) Close() error {
	if in.zstd != nil {
		in.zstd.Close()
	}
	return in.file.Close()
}

// stickyReader repeats its first error, which a Peek would otherwise use up.
type stickyReader struct {
	r   io.Reader
	err error
}

func (s *stickyReader) Read(p []byte) (n int, err error) {
	if s.err == nil {
		n, s.err = s.r.Read(p)
	}
	return n, s.err
}

// readError puts err in a user's words, under the name that the user knows.
func readError(name string, err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return fmt.Errorf("%s: the file is truncated", name)
	}
	return fmt.Errorf("%s: %w", name, err)
}
