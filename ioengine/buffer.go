package ioengine

import (
	"math/bits"
	"sync"

	"github.com/ncw/directio"

	"github.com/scand-db/scand/internal/sys/hugepage"
)

const (
	// alignment is what direct I/O asks of offsets, lengths and addresses.
	alignment = directio.BlockSize
	// slabSize is allocated at a time, on huge pages: the kernel pins a buffer page by
	// page for each request, and hands the device one segment per physical stretch.
	slabSize = 4 * hugepage.Size
	// minBuffer is the smallest size class; the others double from it.
	minBuffer = 32 << 10
	// maxIdle is how many bytes of unused buffers the process holds on to.
	maxIdle = 128 << 20
)

func alignUp(n int64) int64 { return (n + alignment - 1) &^ (alignment - 1) }

// pool keeps aligned buffers for reuse, by size class.
type pool struct {
	mu   sync.Mutex
	free [bits.UintSize][][]byte
	slab []byte // the part of the newest slab that has not been handed out
	idle int
}

var buffers pool

func sizeClass(n int) int { return bits.Len(uint(max(n, minBuffer) - 1)) }

// take returns a buffer of at least n bytes.
func (p *pool) take(n int) []byte {
	if n == 0 {
		return nil
	}
	class := sizeClass(n)
	size := 1 << class
	p.mu.Lock()
	defer p.mu.Unlock()
	if list := p.free[class]; len(list) > 0 {
		b := list[len(list)-1]
		list[len(list)-1] = nil
		p.free[class], p.idle = list[:len(list)-1], p.idle-size
		return b
	}
	if size > len(p.slab) {
		p.slab = hugepage.Advise(directio.AlignedBlock(max(size, slabSize) + hugepage.Size))
	}
	b := p.slab[:size:size]
	p.slab = p.slab[size:]
	return b
}

func (p *pool) give(b []byte) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(b) > 0 && p.idle+len(b) <= maxIdle {
		class := sizeClass(len(b))
		p.free[class], p.idle = append(p.free[class], b), p.idle+len(b)
	}
}
