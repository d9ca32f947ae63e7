package spill

import (
	"context"
	"errors"
	"math/bits"

	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/data/keyhash"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

const (
	// A process divides rows into minPartitions where its memory is small, and otherwise into
	// maxPartitions. Of a few million rows, one of those fits the cache.
	minPartitions = 8
	maxPartitions = 64
	// minPerNode is the fewest partitions that each node of an exchange owns.
	minPerNode = 4
	// maxScattered is the most bytes that are scattered at once.
	maxScattered = 2 << 20
)

// Exchange connects the nodes that run one fragment together. They must all open their
// channels in the same order, and before any of them sends.
type Exchange interface {
	// Nodes returns their number, and the position of this one.
	Nodes() (count, self int)
	// Open returns the next channel. Its receive is called from any goroutine, and may keep the chunk.
	Open(receive func(*rpc.Chunk) error) Channel
}

// Channel carries the chunks of one operator's partitions.
type Channel interface {
	// Send can be called from any goroutine, and keeps nothing of the chunk.
	Send(node int, chunk *rpc.Chunk) error
	// End says that this node has sent all it has, and waits until the others have too.
	End(ctx context.Context) error
}

// Partitioning says how rows are divided. Rows with equal keys fall in the same partition,
// also in another Partitions whose Config, Level, Exchange, Siblings and Most are the same.
type Partitioning struct {
	// Keys are columns. Without any, all rows fall in the first partition of the first node.
	Keys []int
	// Level picks the hash. A partition that is too large is divided again at the next level.
	Level int
	// Exchange, unless nil, shares the partitions out among its nodes.
	Exchange Exchange
	// Siblings is how many other Partitions the operator fills at once. They share its buffers.
	Siblings int
	// Most, unless zero, bounds the number of partitions. It is not for an exchange.
	Most int
	// Packed keeps the rows encoded in memory too. Numbers then take a fraction of the space and of
	// the traffic to memory, which pays for decoding them if they are read once and not kept.
	Packed bool
}

// Partitions divides rows by a hash of their keys, so that each partition can be worked on
// alone: by its own worker, in the memory that there is, and on the node that owns it.
type Partitions struct {
	Partitioning
	store    *store
	own      []*Rows
	channel  Channel // nil without an exchange
	scatters []scatter
}

// scatter is one worker's scratch.
type scatter struct {
	keys   []*vector.Vector
	hasher keyhash.Partitioner
	owners []uint16 // the partition of each row
	rows   []int32  // by partition
	ends   []int32  // in rows, of each partition
}

// NewPartitions returns empty partitions, which the caller must close. They take no memory
// to speak of until rows come.
func NewPartitions(c Config, consumer string, columns []types.Type, by Partitioning) *Partitions {
	nodes, self := 1, 0
	each := int(min(max(c.Pool.Limit()/bufferShare/minChunkBytes/int64(c.Workers.Count()*(1+by.Siblings)), minPartitions), maxPartitions))
	if by.Most > 0 {
		each = min(each, by.Most)
	}
	if by.Exchange != nil {
		nodes, self = by.Exchange.Nodes()
		each = max(minPerNode, maxPartitions/nodes)
	}
	p := &Partitions{Partitioning: by, store: newStore(c, consumer, columns, nodes*each, by.Siblings), scatters: make([]scatter, c.Workers.Count())}
	p.store.isPartitions, p.store.isPacked = true, by.Packed
	if by.Most > 0 {
		p.store.chunkBytes = min(p.store.chunkBytes, maxBufferBytes/maxPartitions) // which keeps the few buffers in the cache
	}
	p.own = p.store.lists[self*each : (self+1)*each]
	if by.Exchange == nil {
		return p
	}
	p.channel = by.Exchange.Open(p.receive)
	for i, list := range p.store.lists {
		if i/each != self {
			list.send = func(batch *vector.Batch) error { return p.send(i/each, i%each, batch) }
		}
	}
	return p
}

// Add copies rows into their partitions.
func (p *Partitions) Add(worker int, batch *vector.Batch) error {
	return batch.Pieces(maxScattered, func(piece *vector.Batch, size int) error { return p.scatter(worker, piece, size) })
}

func (p *Partitions) scatter(worker int, batch *vector.Batch, size int) error {
	s, lists := &p.scatters[worker], p.store.lists
	if len(p.Keys) == 0 {
		return lists[0].Add(worker, batch)
	}
	s.keys = s.keys[:0]
	for _, column := range p.Keys {
		s.keys = append(s.keys, batch.Columns[column])
	}
	// The seeds are far from the small ones of sketches and key filters.
	s.sort(s.hasher.Rows(s.keys, batch.Rows, ^uint64(p.Level)), len(lists))
	from := int32(0)
	for i, to := range s.ends {
		if to == from {
			continue
		}
		if err := lists[i].addRows(worker, batch, s.rows[from:to], size/batch.Rows); err != nil {
			return err
		}
		from = to
	}
	return nil
}

// sort is a counting sort of rows by their partitions.
func (s *scatter) sort(hashes []uint64, partitions int) {
	s.owners, s.rows, s.ends = vector.Sized(s.owners, len(hashes)), vector.Sized(s.rows, len(hashes)), vector.Zeroed(s.ends, partitions)
	owners, rows, next := s.owners[:len(hashes)], s.rows, s.ends
	for row, hash := range hashes {
		i, _ := bits.Mul64(hash, uint64(partitions))
		owners[row] = uint16(i)
		next[i]++
	}
	start := int32(0)
	for i, count := range next {
		next[i] = start
		start += count
	}
	for row, i := range owners {
		at := next[i]
		rows[at] = int32(row)
		next[i] = at + 1
	}
}

func (p *Partitions) send(node, partition int, batch *vector.Batch) error {
	rowBytes := int64(batch.Size()/batch.Rows + 1)
	return encode(0, batch, func(r *rpc.Result) error {
		return p.channel.Send(node, &rpc.Chunk{Partition: partition, Rows: r.Rows, Size: rowBytes * int64(r.Rows), Blocks: r.Blocks})
	})
}

// receive keeps a chunk as it came. Decoding it is left to the worker that reads it.
func (p *Partitions) receive(c *rpc.Chunk) error {
	if c.Partition < 0 || c.Partition >= len(p.own) || c.Rows < 1 || c.Size < 0 {
		return errors.New("a node has sent rows that do not fit the exchange")
	}
	list := p.own[c.Partition]
	list.count(c.Rows, int(c.Size))
	return p.store.keep(list, encodedChunk(c.Rows, c.Blocks))
}

// Seal follows the last Add, and returns this process's partitions. In an exchange, it waits
// until all nodes have sealed theirs. Closing each partition after use frees its memory early.
// Seal is not for use inside a task, unless the Config is serial.
func (p *Partitions) Seal(ctx context.Context) ([]*Rows, error) {
	lists := p.store.lists
	err := p.store.Workers.Run(ctx, len(lists), func(_, i int) error { return lists[i].flush() })
	clear(p.scatters)
	if err == nil && p.channel != nil {
		err = p.channel.End(ctx)
	}
	return p.own, err
}

// SpillAll moves the rows to disk, and has all later ones go there.
func (p *Partitions) SpillAll() error {
	s := p.store
	s.mu.Lock()
	defer s.mu.Unlock()
	s.isOutgrown = true
	return s.evict()
}

// Spilled returns the bytes written to disk.
func (p *Partitions) Spilled() int64 { return p.store.files.written() }

// Close frees the memory and the disk space. It can be called more than once.
func (p *Partitions) Close() {
	for _, list := range p.store.lists {
		list.Close()
	}
}
