package ingest

import (
	"slices"
	"sync"

	"github.com/scand-db/scand/internal/sys/hugepage"
)

// freeList recycles the memory of chunks. A sync.Pool would keep some for each processor, and
// lose it to the collector, and a fresh buffer costs as much as parsing it.
type freeList[T any] struct {
	mu   sync.Mutex
	idle []T
}

// take returns the zero value if nothing is idle.
func (l *freeList[T]) take() (item T) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if last := len(l.idle) - 1; last >= 0 {
		item = l.idle[last]
		l.idle = slices.Delete(l.idle, last, last+1)
	}
	return item
}

func (l *freeList[T]) put(item T) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.idle = append(l.idle, item)
}

func (l *freeList[T]) drop() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.idle = nil
}

// bufferPool has the buffers for chunks of text.
type bufferPool struct{ freeList[[]byte] }

// get returns an empty buffer. A new one has room for a chunk of about size bytes.
func (p *bufferPool) get(size int) []byte {
	if buffer := p.take(); buffer != nil && cap(buffer) <= 4*(size+readBytes) {
		return buffer[:0]
	}
	return hugepage.Make[byte](min(size+size/16, chunkBytes) + readBytes)[:0]
}
