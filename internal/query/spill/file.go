package spill

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"
	"sync"
	"syscall"

	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// record locates some rows in a file, where they are a block for each column:
//
//	┌─────────────┬───────┬─────────────┬───────┬───
//	│ length: u32 │ block │ length: u32 │ block │ …
//	└─────────────┴───────┴─────────────┴───────┴───
type record struct {
	offset       int64
	length       int
	checksum     uint32
	stream, rows int32
}

// file is a temporary file that has no name, and so cannot outlive the process. It is
// created by the first write.
type file struct {
	dir  string
	os   *os.File
	size int64
}

// writer is the scratch for encoding, which the many consumers of a join share.
type writer struct {
	encoder rpc.Encoder
	bytes   []byte
}

var (
	writers    = sync.Pool{New: func() any { return new(writer) }}
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
)

func newFile(c Config) *file { return &file{dir: cmp.Or(c.Dir, os.TempDir())} }

func (f *file) create() (err error) {
	if err := os.MkdirAll(f.dir, 0o700); err != nil {
		return err
	}
	if f.os, err = os.CreateTemp(f.dir, "spill-"); err != nil {
		return err
	}
	return os.Remove(f.os.Name())
}

// write adds a batch to the file, and its records to list.
func (f *file) write(list *[]record, stream int, batch *vector.Batch) error {
	w := writers.Get().(*writer)
	defer writers.Put(w)
	return w.encoder.Encode(stream, batch, func(r *rpc.Result) error {
		w.bytes = w.bytes[:0]
		for _, block := range r.Blocks {
			w.bytes = append(binary.LittleEndian.AppendUint32(w.bytes, uint32(len(block))), block...)
		}
		*list = append(*list, record{f.size, len(w.bytes), crc32.Checksum(w.bytes, castagnoli), int32(stream), int32(r.Rows)})
		return f.explain(f.append(w.bytes))
	})
}

func (f *file) append(bytes []byte) error {
	if f.os == nil {
		if err := f.create(); err != nil {
			return err
		}
	}
	n, err := f.os.WriteAt(bytes, f.size)
	f.size += int64(n)
	return err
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
	if f.os != nil {
		_ = f.os.Close()
	}
}

// reader decodes records, reusing its buffers.
type reader struct {
	decoder *rpc.Decoder
	result  rpc.Result
	bytes   []byte
}

func newReader(streams ...[]types.Type) *reader { return &reader{decoder: rpc.NewDecoder(streams)} }

// read returns the rows of a record, valid until the next call.
func (r *reader) read(f *file, at record) (*vector.Batch, error) {
	r.bytes = vector.Sized(r.bytes, at.length)
	if _, err := f.os.ReadAt(r.bytes, at.offset); err != nil {
		return nil, fmt.Errorf("cannot read back what was spilled to %s: %w", f.dir, err)
	}
	if crc32.Checksum(r.bytes, castagnoli) != at.checksum {
		return nil, fmt.Errorf("what was spilled to %s came back damaged: its checksum does not match", f.dir)
	}
	r.result = rpc.Result{Stream: int(at.stream), Rows: int(at.rows), Blocks: r.result.Blocks[:0]}
	for rest := r.bytes; len(rest) > 0; {
		end := 4 + int(binary.LittleEndian.Uint32(rest))
		r.result.Blocks, rest = append(r.result.Blocks, rest[4:end]), rest[end:]
	}
	return r.decoder.Decode(&r.result)
}

// each reads records in turn.
func (r *reader) each(f *file, records []record, visit func(stream int, batch *vector.Batch) error) error {
	for _, at := range records {
		batch, err := r.read(f, at)
		if err != nil {
			return err
		}
		if err := visit(int(at.stream), batch); err != nil {
			return err
		}
	}
	return nil
}
