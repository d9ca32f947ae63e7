package extentwriter

import (
	"context"
	"math"
	"slices"
	"sync/atomic"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/sys/memory"
)

const (
	// minGrant is what a writer starts with, and has whatever the pool has left.
	minGrant = 8 << 20
	// maxThreads is more than one goroutine can cut rows for.
	maxThreads = 16

	// maxSetBytes bounds a block set before encoding.
	maxSetBytes = 32 << 20
	// A writer gives up threads to have block sets of goodSetBytes, which is a full one of
	// some twenty columns. It keeps its second thread down to fairSetBytes.
	goodSetBytes = 10 << 20
	fairSetBytes = 2 << 20
	// threadSets is what a thread holds, in block sets: the input, the rows with their spare
	// capacity, the codecs' scratch and the result. Arranged rows pass through two threads.
	threadSets         = 6
	arrangedThreadSets = 10
	// splittingSets is what a thread holds besides, to take JSON apart: the skeletons, the rest and the places of the values.
	splittingSets = 2
	// pathBlocks stands for the blocks of JSON paths, whose descriptions are smaller.
	pathBlocks = 128
	// trainingBytes is the most that a thread needs besides, to train a table of symbols on a large set.
	trainingBytes = 12 << 20
	// extentShare is the part of a grant that is for the extents being built and stored.
	extentShare = 4
	// blockBytes is what a block takes besides its data, in an extent and in its footer.
	blockBytes = 768
)

// shape is how a writer spends its memory.
type shape struct {
	threads     int
	setBytes    int
	extentBytes int64 // that are held in memory
}

func (c *Config) threadSets() int64 {
	sets := int64(arrangedThreadSets)
	if !c.arranges() {
		sets = threadSets
	}
	if c.setBlocks() > len(c.Columns) {
		sets += splittingSets
	}
	return sets
}

// setBlocks returns about the blocks of a block set.
func (c *Config) setBlocks() int {
	if slices.ContainsFunc(c.Columns, func(column types.Column) bool { return column.Type.Kind == types.JSON }) {
		return len(c.Columns) + pathBlocks
	}
	return len(c.Columns)
}

// shapeOf divides a grant. One block set besides the threads' is being cut.
func (c *Config) shapeOf(bytes int64) shape {
	extentBytes := min(ExtentBytes, bytes/extentShare)
	rest, each := bytes-extentBytes, c.threadSets()
	threads := max((rest/goodSetBytes-1)/each, min(2, (rest/fairSetBytes-1)/each))
	threads = max(1, min(threads, int64(c.Threads), maxThreads))
	rest -= min(rest/4, threads*trainingBytes)
	return shape{threads: int(threads), setBytes: int(min(maxSetBytes, rest/(threads*each+1))), extentBytes: extentBytes}
}

// sharesPool reports whether an operator needs the pool while the writer runs.
func (c *Config) sharesPool() bool { return c.FromQuery || c.arranges() }

// grantOf returns what a writer takes of a pool that has so much room.
func (c *Config) grantOf(room int64) int64 {
	share := room / 4 * 3
	if c.sharesPool() {
		share = room / 3
	}
	ideal := extentShare*ExtentBytes + int64(min(c.Threads, maxThreads))*(c.threadSets()*maxSetBytes+trainingBytes)
	return min(minGrant+share, ideal)
}

// valueBytes is the least that a value takes in a vector, with its flag for NULL.
const valueBytes = 9

func (c *Config) pool() *memory.Pool {
	if c.Space.Pool == nil {
		return memory.NewPool(math.MaxInt64 / 2)
	}
	return c.Space.Pool
}

// grant is a writer's memory. The goroutine that adds rows changes it, and any may read its shape.
type grant struct {
	config      *Config
	base, extra *memory.Reservation
	bytes       int64
	shape       atomic.Pointer[shape]
}

// newGrant returns a grant even with an error. Only a writer that holds nothing else waits,
// and only for as much as the pool guarantees.
func newGrant(ctx context.Context, c *Config) (*grant, error) {
	pool := c.pool()
	g := &grant{config: c, base: pool.Reserve("a write"), extra: pool.Reserve("a write")}
	g.set(minGrant)
	if c.FromQuery || pool.Limit() < 4*minGrant {
		g.base.Force(minGrant)
	} else if err := g.base.Wait(ctx, minGrant); err != nil {
		return g, err
	}
	if c.sharesPool() {
		g.grow() // before the operator has taken it all
	}
	return g, nil
}

func (g *grant) set(bytes int64) {
	s := g.config.shapeOf(bytes)
	g.bytes = bytes
	g.shape.Store(&s)
}

// grow takes the writer's share of the room that the pool has now, if that is more than it holds.
func (g *grant) grow() {
	if want := g.config.grantOf(g.extra.Room()); want > g.bytes && g.extra.TryResize(want-minGrant) {
		g.set(want)
	}
}

func (g *grant) shrink() {
	g.set(minGrant)
	g.extra.Release()
}

func (g *grant) release() {
	g.extra.Release()
	g.base.Release()
}

func (g *grant) setBytes() int { return g.shape.Load().setBytes }
