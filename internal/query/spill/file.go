package spill

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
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

// writer is the scratch for encoding, which the many consumers of a join share.
type writer struct {
	encoder rpc.Encoder
	bytes   []byte
}

var (
	writers    = sync.Pool{New: func() any { return new(writer) }}
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
)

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

// encode hands a batch to use as results, which are valid during the call.
func encode(stream int, batch *vector.Batch, use func(*rpc.Result) error) error {
	w := writers.Get().(*writer)
	defer writers.Put(w)
	return w.encoder.Encode(stream, batch, use)
}

// write adds a batch to the file, and its records to list.
func (f *file) write(list *[]record, stream int, batch *vector.Batch) error {
	return encode(stream, batch, func(r *rpc.Result) error { return f.writeEncoded(list, r) })
}

func (f *file) writeEncoded(list *[]record, r *rpc.Result) error {
	w := writers.Get().(*writer)
	defer writers.Put(w)
	w.bytes = w.bytes[:0]
	for _, block := range r.Blocks {
		w.bytes = append(binary.LittleEndian.AppendUint32(w.bytes, uint32(len(block))), block...)
	}
	offset, err := f.append(w.bytes)
	*list = append(*list, record{offset, len(w.bytes), crc32.Checksum(w.bytes, castagnoli), int32(r.Stream), int32(r.Rows)})
	return err
}

// append adds bytes at the end, and returns their offset.
func (f *file) append(data []byte) (offset int64, _ error) {
	f.mu.Lock()
	defer f.mu.Unlock()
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
	if err := f.readAt(r.bytes, at.offset); err != nil {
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
