package hugepage

import (
	"sync"
	"sync/atomic"
)

// heapStep is what Go maps at a time.
const heapStep = 2 * Size

// growth is the next huge pages of the heap, while they are faulted in. Threads that make small
// slices at once all need the first. Each would fault that in again, and hold up the others'
// advice, so they take a page each instead.
type growth struct {
	start, end uintptr
	claimed    atomic.Uintptr // bytes
	pages      sync.WaitGroup
}

var (
	// frontier is the address up to which the heap has been seen to grow, as a multiple of Size.
	frontier atomic.Uintptr
	// pending is the last growth, until it is complete.
	pending atomic.Pointer[growth]
	// advancing is held to change them.
	advancing sync.Mutex
)

// reach faults in the step of the heap in which a small slice ends, if that is new.
func reach(b []byte) {
	start, end := pagesOf(b)
	var own *growth
	if end > frontier.Load() {
		own = startGrowth(start, end)
	}
	if own != nil {
		own.share()
		touch(b)
		withdraw(own.start, own.end)
		pending.CompareAndSwap(own, nil)
	} else if g := pending.Load(); g != nil && start < g.end && end > g.start {
		g.share()
	}
}

// startGrowth returns nil if another thread has moved the frontier past end meanwhile.
func startGrowth(start, end uintptr) *growth {
	advancing.Lock()
	defer advancing.Unlock()
	if end <= frontier.Load() {
		return nil
	}
	g := &growth{start: max(start, frontier.Load()), end: (end + heapStep - 1) &^ (heapStep - 1)}
	g.pages.Add(int((g.end - g.start) / Size))
	advise(g.start, g.end)
	pending.Store(g)
	frontier.Store(g.end)
	return g
}

// share faults in the pages that no other thread has taken, and waits for those.
func (g *growth) share() {
	for {
		end := g.start + g.claimed.Add(Size)
		if end > g.end {
			break
		}
		populate(end-Size, end)
		g.pages.Done()
	}
	g.pages.Wait()
}

// advance moves the frontier up to end, and reports whether it was below.
func advance(end uintptr) bool {
	advancing.Lock()
	defer advancing.Unlock()
	return frontier.Swap(max(end, frontier.Load())) < end
}
