package pushdown

import (
	"context"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/semaphore"
)

const (
	// stripesPerThread are in flight, so that a thread always finds one whose read
	// has finished.
	stripesPerThread = 4
	// Stripes start small and double as they finish: a LIMIT then reads little, and
	// predicates are ranked and top-k cutoffs known before much has been read.
	firstStripeBytes = 256 << 10
	// For each disk, up to stripeDisks: an extent lies on one, so the stripes in flight
	// keep several disks busy only if they span as many extents.
	maxStripeBytes = 1 << 20
	stripeDisks    = 4
	// setsPerExtent is the usual number, and sizes stripes for a scan of few extents.
	setsPerExtent = 16
)

// flow admits stripes within the scan's budget and passes them among the threads.
type flow struct {
	ctx  context.Context
	scan *Scan

	ready       chan *stripe // has room for every stripe in flight
	places      chan struct{}
	memory      *semaphore.Weighted
	inFlight    sync.WaitGroup
	stripeBytes atomic.Int64
	stripeLimit int64
	stripeSets  int
	admitted    int

	ordered bool
	mu      sync.Mutex
	turn    int             // the number of the oldest stripe in flight
	waiting map[int]*stripe // for their turn; nil for one that has retired before it
}

func newFlow(ctx context.Context, s *Scan, threads, extents int) *flow {
	depth := stripesPerThread * threads
	f := &flow{
		ctx: ctx, scan: s,
		ready:       make(chan *stripe, depth),
		places:      make(chan struct{}, depth),
		memory:      semaphore.NewWeighted(s.options.Memory),
		stripeLimit: max(1, min(maxStripeBytes*int64(min(max(1, s.options.Disks), stripeDisks)), s.options.Memory/int64(depth))),
		stripeSets:  max(1, extents*setsPerExtent/depth),
		ordered:     s.fragment.KeepsOrder(),
		waiting:     map[int]*stripe{},
	}
	f.stripeBytes.Store(min(firstStripeBytes, f.stripeLimit))
	return f
}

// admit puts a stripe in flight, once there is room for it.
func (f *flow) admit(st *stripe) error {
	st.reserved = min(st.reserved, f.scan.options.Memory)
	select {
	case f.places <- struct{}{}:
	case <-f.ctx.Done():
		return context.Cause(f.ctx)
	}
	if err := f.memory.Acquire(f.ctx, st.reserved); err != nil {
		return context.Cause(f.ctx)
	}
	st.number = f.admitted
	f.admitted++
	st.extent.users.Add(1)
	f.inFlight.Add(1)
	f.ready <- st
	return nil
}

// advance works on a stripe until it must wait for a read or for its turn, or has
// retired. On an error the stripe is still the caller's.
func (f *flow) advance(w *worker, st *stripe) error {
	if err := context.Cause(f.ctx); err != nil {
		return err
	}
	if err := st.collect(); err != nil {
		return err
	}
	request, err := w.prepare(st)
	switch {
	case err != nil:
		return err
	case request != nil:
		st.start(f.ctx, request, f.ready)
		return nil
	case len(st.sets) > 0 && !f.takeTurn(st):
		return nil
	}
	w.front = st.front
	for _, set := range st.sets {
		if st.front.hasEnough() {
			break
		}
		st.front.trim(set)
		if err := w.emitSection(set); err != nil {
			return err
		}
	}
	if !f.renew(st) {
		f.retire(st)
	}
	return nil
}

// renew starts a stripe again on the next sets of its front, if there are any to read.
func (f *flow) renew(st *stripe) bool {
	if st.front.hasEnough() {
		st.front.abandon(&f.scan.meters.stop)
	}
	if st.front == nil || len(st.front.rest) == 0 {
		return false
	}
	st.release()
	*st = stripe{number: st.number, extent: st.extent, front: st.front, reserved: st.reserved, sets: st.front.take(st.reserved)}
	f.ready <- st
	return true
}

// takeTurn reports whether st may emit now. If not, it is made ready when it may.
func (f *flow) takeTurn(st *stripe) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.ordered && st.number != f.turn {
		f.waiting[st.number] = st
		return false
	}
	return true
}

func (f *flow) passTurn(st *stripe) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.waiting[st.number] = nil
	for {
		next, ok := f.waiting[f.turn]
		delete(f.waiting, f.turn)
		if next != nil {
			f.ready <- next
		}
		if !ok || next != nil {
			return
		}
		f.turn++
	}
}

func (f *flow) retire(st *stripe) {
	st.release()
	st.extent.release()
	f.passTurn(st)
	f.stripeBytes.Store(min(2*f.stripeBytes.Load(), f.stripeLimit))
	f.memory.Release(st.reserved)
	<-f.places
	f.inFlight.Done()
}
