package spill

import (
	"math/bits"

	"github.com/scand-db/scand/internal/data/keyhash"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/preagg"
)

// partition is the partial groups whose keys have hashes in one range.
type partition struct {
	records []record
	size    int64  // bytes, decoded
	hash    uint64 // of the last key
	hashed  bool   // there has been a key
	mixed   bool   // there have been different keys
}

// level is one division of groups into partitions, which share a file. A partition
// that is too large is divided again at the next depth, under another hash.
type level struct {
	depth      int
	file       *file
	partitions []partition // nil until the first flush
}

// splitter deals the groups of a table out to partitions.
type splitter struct {
	set         []int
	streams     [][]types.Type
	recordBytes int

	stream  int             // that the buffers hold
	buffers []*vector.Batch // by partition
	rows    [][]int32       // by partition
	keys    []*vector.Vector
	hashes  []uint64
}

func newSplitter(c Config, streams [][]types.Type, set []int) *splitter {
	n := min(max(c.Memory/(16*minRecordBytes), minPartitions), maxPartitions)
	return &splitter{
		set: set, streams: streams, recordBytes: c.recordBytes(16 * n), stream: -1,
		buffers: make([]*vector.Batch, n), rows: make([][]int32, n), keys: make([]*vector.Vector, len(set)),
	}
}

// flush empties a table into the partitions of a level.
func (s *splitter) flush(table *preagg.Table, to *level) error {
	if to.partitions == nil {
		to.partitions = make([]partition, len(s.buffers))
	}
	err := table.Flush(func(stream int, batch *vector.Batch) error {
		if stream != s.stream {
			if err := s.writeAll(to); err != nil {
				return err
			}
			s.stream = stream
			for i := range s.buffers {
				s.buffers[i] = vector.NewBatch(s.streams[stream])
			}
		}
		return s.scatter(batch, to)
	})
	if err != nil {
		return err
	}
	return s.writeAll(to)
}

func (s *splitter) scatter(batch *vector.Batch, to *level) error {
	for i, k := range s.set {
		s.keys[i] = batch.Columns[k]
	}
	// The seeds are far from the small ones by which a join may have divided these rows.
	s.hashes = keyhash.Rows(s.hashes, s.keys, batch.Rows, ^uint64(to.depth))
	for row, hash := range s.hashes {
		i, _ := bits.Mul64(hash, uint64(len(s.rows)))
		p := &to.partitions[i]
		p.hash, p.hashed, p.mixed = hash, true, p.mixed || p.hashed && p.hash != hash
		s.rows[i] = append(s.rows[i], int32(row))
	}
	for i, buffer := range s.buffers {
		buffer.AppendRows(batch, s.rows[i])
		s.rows[i] = s.rows[i][:0]
		if buffer.Rows < batchRows && buffer.Size() < s.recordBytes {
			continue
		}
		if err := s.write(i, to); err != nil {
			return err
		}
	}
	return nil
}

func (s *splitter) write(i int, to *level) error {
	buffer, p := s.buffers[i], &to.partitions[i]
	p.size += int64(buffer.Size())
	err := to.file.write(&p.records, s.stream, buffer)
	buffer.Reset()
	if buffer.Footprint() > 4*s.recordBytes {
		s.buffers[i] = vector.NewBatch(s.streams[s.stream])
	}
	return err
}

func (s *splitter) writeAll(to *level) error {
	for i, buffer := range s.buffers {
		if buffer == nil || buffer.Rows == 0 {
			continue
		}
		if err := s.write(i, to); err != nil {
			return err
		}
	}
	return nil
}
