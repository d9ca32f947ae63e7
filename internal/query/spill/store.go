package spill

import (
	"sync"

	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/sys/hugepage"
	"github.com/scand-db/scand/internal/sys/memory"
)

const (
	// vectorBytes is about what a vector takes without its rows.
	vectorBytes = 256
	// A store's buffers take one part in bufferShare of the pool, unless that makes its
	// chunks smaller than minChunkBytes.
	bufferShare   = 16
	minChunkBytes = 8 << 10
	// swollenChunks is more chunks than a buffer comes to hold by doubling.
	swollenChunks = 4
	// A partition's buffer grows by doubling up to one part in startShare of a chunk.
	startShare = 8
	// A chunk may have spare capacity for one part in slackShare of its rows.
	slackShare = 8
	// maxBufferBytes keeps one worker's buffers in the last cache.
	maxBufferBytes = 4 << 20
	// A store that has spilled outgrownTimes what it holds gives up the rest. That adds little to
	// its writes, and the operator that reads it needs the memory more.
	outgrownTimes = 2
)

// chunk is some rows, in one of three forms. It never changes, but can be replaced.
type chunk struct {
	batch   *vector.Batch
	encoded *rpc.Result
	records []record
	memory  int64
}

func flatChunk(batch *vector.Batch) chunk {
	return chunk{batch: batch, memory: int64(batch.Footprint() + vectorBytes*(1+len(batch.Columns)))}
}

func encodedChunk(rows int, blocks [][]byte) chunk {
	memory := int64(vectorBytes)
	for _, block := range blocks {
		memory += int64(cap(block))
	}
	return chunk{encoded: &rpc.Result{Rows: rows, Blocks: blocks}, memory: memory}
}

// store holds the chunks of some lists of rows. What the pool has no room for goes to disk,
// and what came before stays in memory until the store is outgrown: so the cost rises with the shortfall.
type store struct {
	Config
	columns    []types.Type
	chunkBytes int
	files      files
	buffers    *memory.Reservation
	readers    readers
	// Partitions count their rows a chunk at a time, and so have them all only once they are sealed.
	isPartitions bool
	isPacked     bool

	mu          sync.Mutex
	lists       []*Rows
	held        int64
	missed      int64 // the memory of the chunks that had no room
	isOutgrown  bool
	reservation *memory.Reservation
}

func newStore(c Config, consumer string, columns []types.Type, lists, siblings int) *store {
	s := &store{Config: c, columns: columns, files: newFiles(c), reservation: c.Pool.Reserve(consumer), buffers: c.Pool.Reserve(consumer)}
	s.readers.streams = [][]types.Type{columns}
	share := min(c.Pool.Limit()/bufferShare/int64(c.Workers.Count()*(1+siblings)), maxBufferBytes) / int64(lists)
	s.chunkBytes = int(min(max(share, minChunkBytes), maxRecordBytes))
	for range lists {
		s.lists = append(s.lists, &Rows{store: s, tails: make([]tail, c.Workers.Count())})
	}
	return s
}

// keep adds a chunk that is in memory to the end of a list.
func (s *store) keep(list *Rows, c chunk) error {
	if s.tryHold(list, c) {
		return nil
	}
	return s.spill(list, c)
}

// keepCopy is keep for encoded rows whose bytes are only lent.
func (s *store) keepCopy(list *Rows, lent *rpc.Result) error {
	size := 0
	for _, block := range lent.Blocks {
		size += len(block)
	}
	if !s.hasRoom(int64(size)) {
		return s.spill(list, chunk{encoded: lent, memory: int64(size)})
	}
	room, blocks := hugepage.Make[byte](size), make([][]byte, len(lent.Blocks))
	for i, block := range lent.Blocks {
		n := copy(room, block)
		blocks[i], room = room[:n:n], room[n:]
	}
	return s.keep(list, encodedChunk(lent.Rows, blocks))
}

// spill adds a chunk to the end of a list by way of the file, and keeps nothing of it.
func (s *store) spill(list *Rows, c chunk) error {
	written, err := s.write(c)
	if err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	list.chunks = append(list.chunks, written)
	s.missed += c.memory
	s.isOutgrown = s.isOutgrown || s.missed > outgrownTimes*max(s.held, s.Pool.Limit()/bufferShare)
	if s.held > 0 && (s.isOutgrown || s.held > s.reservation.Room()) {
		return s.evict()
	}
	return nil
}

// hasRoom reports whether so many more bytes are likely to be held.
func (s *store) hasRoom(bytes int64) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.held+bytes <= s.room()
}

// room leaves a third to the operators that will read the rows.
func (s *store) room() int64 {
	if s.isOutgrown {
		return 0
	}
	return s.reservation.Room() / 3 * 2
}

func (s *store) tryHold(list *Rows, c chunk) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	wanted := s.held + c.memory
	if list.closed || wanted > s.room() || !s.reservation.TryResize(wanted) {
		return false
	}
	s.held = wanted
	list.chunks = append(list.chunks, c)
	return true
}

func (s *store) write(c chunk) (written chunk, err error) {
	if c.encoded != nil {
		err = s.files.writeEncoded(&written.records, c.encoded)
	} else {
		err = s.files.write(&written.records, 0, c.batch)
	}
	return written, err
}

// evict moves every chunk to the file, since others need the memory. The caller holds s.mu.
func (s *store) evict() error {
	for _, list := range s.lists {
		for i, c := range list.chunks {
			if c.memory == 0 {
				continue
			}
			written, err := s.write(c)
			if err != nil {
				return err
			}
			list.chunks[i] = written
			s.held -= c.memory
		}
		s.reservation.Force(s.held)
	}
	return nil
}

// read hands out the rows of a chunk.
func (s *store) read(c chunk, emit func(*vector.Batch) error) error {
	if c.batch != nil {
		return emit(c.batch)
	}
	r := s.readers.get()
	defer s.readers.put(r)
	if c.encoded == nil {
		return r.each(c.records, emit)
	}
	batch, err := r.decoder.Decode(c.encoded)
	if err != nil {
		return err
	}
	return emit(batch)
}

// free empties a list, and closes the store after the last.
func (s *store) free(list *Rows) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, c := range list.chunks {
		s.held -= c.memory
	}
	clear(list.tails)
	list.chunks, list.closed = nil, true
	s.reservation.Force(s.held)
	for _, other := range s.lists {
		if !other.closed {
			return
		}
	}
	s.buffers.Release()
	s.files.close()
}
