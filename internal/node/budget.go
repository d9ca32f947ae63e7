package node

import (
	"context"
	"fmt"
	"sync/atomic"

	"golang.org/x/sync/semaphore"
)

// What a thread of a fragment may hold. Half is for blocks on their way from the
// disk, and half for groups or sorted rows, with the spare capacity of their slices.
const (
	minThreadMemory = 16 << 20
	maxThreadMemory = 64 << 20
	// fragmentsAtOnce is how many full-width fragments the shares are sized for.
	fragmentsAtOnce = 8
)

// budget shares the node's memory among fragments. Those that do not fit wait in line.
type budget struct {
	threads   int
	perThread int64
	memory    *semaphore.Weighted
	forJoins  int64 // the most that one fragment may take for build sides
	fragments atomic.Int64
}

func newBudget(memory int64, threads int) *budget {
	b := &budget{perThread: min(max(memory/int64(fragmentsAtOnce*threads), minThreadMemory), maxThreadMemory)}
	b.threads = max(1, min(threads, int(memory/b.perThread)))
	b.memory = semaphore.NewWeighted(max(memory, b.perThread))
	b.forJoins = max(0, memory-int64(b.threads)*b.perThread) / 2
	return b
}

// share is what one fragment has been given.
type share struct {
	threads    int
	readAhead  int64 // for the whole scan
	reduceSize int   // the footprint at which a thread flushes what it has reduced
	release    func()
}

// acquire waits for the memory of a fragment whose build sides take joins bytes.
func (b *budget) acquire(ctx context.Context, joins int64) (share, error) {
	if joins < 0 || joins > b.forJoins {
		return share{}, fmt.Errorf("build sides of %d bytes are over the limit of %d", joins, b.forJoins)
	}
	size := int64(b.threads) * b.perThread
	b.fragments.Add(1)
	if err := b.memory.Acquire(ctx, size+joins); err != nil {
		b.fragments.Add(-1)
		return share{}, err
	}
	return share{threads: b.threads, readAhead: size / 2, reduceSize: int(b.perThread / 4), release: func() {
		b.memory.Release(size + joins)
		b.fragments.Add(-1)
	}}, nil
}
