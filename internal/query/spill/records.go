package spill

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"math/rand/v2"
	"sync"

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
	file         *file
	offset       int64
	length       int
	checksum     uint32
	stream, rows int32
}

// maxFiles is the most that one consumer writes at once.
const maxFiles = 4

// files holds records. The kernel lets one thread at a time write to a file, so a writer that
// finds the first one busy takes the next.
type files []*file

func newFiles(c Config) files {
	list := make(files, min(c.Workers.Count(), maxFiles))
	for i := range list {
		list[i] = newFile(c)
	}
	return list
}

// lockOne returns a file that the caller must unlock.
func (f files) lockOne() *file {
	for _, one := range f {
		if one.mu.TryLock() {
			return one
		}
	}
	one := f[rand.IntN(len(f))]
	one.mu.Lock()
	return one
}

func (f files) written() (bytes int64) {
	for _, one := range f {
		bytes += one.written()
	}
	return bytes
}

func (f files) close() {
	for _, one := range f {
		one.close()
	}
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

// encode hands a batch to use as results, which are valid during the call.
func encode(stream int, batch *vector.Batch, use func(*rpc.Result) error) error {
	w := writers.Get().(*writer)
	defer writers.Put(w)
	return w.encoder.Encode(stream, batch, use)
}

// write adds a batch to a file, and its records to list.
func (f files) write(list *[]record, stream int, batch *vector.Batch) error {
	return encode(stream, batch, func(r *rpc.Result) error { return f.writeEncoded(list, r) })
}

func (f files) writeEncoded(list *[]record, r *rpc.Result) error {
	w := writers.Get().(*writer)
	defer writers.Put(w)
	w.bytes = w.bytes[:0]
	for _, block := range r.Blocks {
		w.bytes = append(binary.LittleEndian.AppendUint32(w.bytes, uint32(len(block))), block...)
	}
	checksum := crc32.Checksum(w.bytes, castagnoli)
	to := f.lockOne()
	defer to.mu.Unlock()
	offset, err := to.appendLocked(w.bytes)
	*list = append(*list, record{to, offset, len(w.bytes), checksum, int32(r.Stream), int32(r.Rows)})
	return err
}

// reader decodes records, reusing its buffers.
type reader struct {
	decoder *rpc.Decoder
	result  rpc.Result
	bytes   []byte
}

// readers lends those for streams with columns of some types, to any goroutine.
type readers struct {
	streams [][]types.Type
	idle    sync.Pool
}

func (l *readers) get() *reader {
	if r, ok := l.idle.Get().(*reader); ok {
		return r
	}
	return &reader{decoder: rpc.NewDecoder(l.streams)}
}

func (l *readers) put(r *reader) { l.idle.Put(r) }

// read returns the rows of a record, valid until the next call.
func (r *reader) read(at record) (*vector.Batch, error) {
	f := at.file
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
func (r *reader) each(records []record, visit func(*vector.Batch) error) error {
	for _, at := range records {
		batch, err := r.read(at)
		if err != nil {
			return err
		}
		if err := visit(batch); err != nil {
			return err
		}
	}
	return nil
}
