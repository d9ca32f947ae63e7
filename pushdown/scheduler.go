package pushdown

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/semaphore"

	"github.com/scand-db/scand/internal/sys/memory"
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
	maxStripeBytes = 2 << 20
	stripeDisks    = 4
	// setsPerExtent is the usual number, and sizes stripes for a scan of few extents.
	setsPerExtent = 16
)

// scheduler admits stripes within the scan's budget and passes them among the threads.
type scheduler struct {
	ctx     context.Context
	scan    *Scan
	threads int

	ready       chan *stripe // has room for every stripe in flight
	slots       chan struct{}
	memory      *semaphore.Weighted
	inFlight    sync.WaitGroup
	stripeBytes atomic.Int64
	stripeLimit int64
	stripeSets  int
	admitted    int

	scratch   *memory.Scratch
	borrowing chan struct{} // held by the one thread that decodes in borrowed memory

	ordered bool
	mu      sync.Mutex
	turn    int             // the number of the oldest stripe in flight
	waiting map[int]*stripe // for their turn; nil for one that has retired before it
}

func newScheduler(ctx context.Context, s *Scan, threads, extents int) *scheduler {
	depth := stripesPerThread * threads
	sc := &scheduler{
		ctx: ctx, scan: s, threads: threads,
		scratch:     memory.ScratchOf(ctx),
		borrowing:   make(chan struct{}, 1),
		ready:       make(chan *stripe, depth),
		slots:       make(chan struct{}, depth),
		memory:      semaphore.NewWeighted(s.options.Memory),
		stripeLimit: max(1, min(maxStripeBytes*int64(min(max(1, s.options.Disks), stripeDisks)), s.options.Memory/int64(depth))),
		stripeSets:  max(1, extents*setsPerExtent/depth),
		ordered:     s.fragment.KeepsOrder(),
		waiting:     map[int]*stripe{},
	}
	sc.stripeBytes.Store(min(firstStripeBytes, sc.stripeLimit))
	return sc
}

// admit puts a stripe in flight, once there is room for it.
func (sc *scheduler) admit(st *stripe) error {
	excess := max(0, st.reserved-sc.scan.options.Memory)
	st.reserved -= excess
	select {
	case sc.slots <- struct{}{}:
	case <-sc.ctx.Done():
		return context.Cause(sc.ctx)
	}
	if err := sc.memory.Acquire(sc.ctx, st.reserved); err != nil {
		return context.Cause(sc.ctx)
	}
	st.excess = sc.scratch.NewHolding()
	if excess > 0 && !st.excess.TryKeep(excess) {
		if err := st.excess.Borrow(sc.ctx, excess); err != nil {
			return err
		}
	}
	st.taken = slices.Clone(st.sets)
	st.number = sc.admitted
	sc.admitted++
	st.extent.users.Add(1)
	sc.inFlight.Add(1)
	sc.ready <- st
	return nil
}

// advance works on a stripe until it must wait for a read or for its turn, or has
// retired. On an error the stripe is still the caller's.
func (sc *scheduler) advance(w *worker, st *stripe) error {
	request, err := st.collect()
	if request == nil && err == nil {
		request, err = w.prepare(st)
	}
	switch {
	case err != nil:
		return err
	case request != nil:
		sc.start(st, request)
		return nil
	case len(st.sets) > 0 && !sc.takeTurn(st):
		return nil
	}
	w.sortedLimit = st.sortedLimit
	for _, set := range st.sets {
		if st.sortedLimit.hasEnough() {
			break
		}
		if err := w.finish(st, set); err != nil {
			return err
		}
	}
	if !sc.renew(st) {
		sc.retire(st)
	}
	return nil
}

// renew starts a stripe again on the next sets of its sorted limit, if there are any to read.
func (sc *scheduler) renew(st *stripe) bool {
	if st.sortedLimit.hasEnough() {
		st.sortedLimit.dropRest(&sc.scan.meters.stop)
	}
	if st.sortedLimit == nil || len(st.sortedLimit.rest) == 0 {
		return false
	}
	sc.release(st)
	*st = stripe{number: st.number, extent: st.extent, sortedLimit: st.sortedLimit, reserved: st.reserved, excess: st.excess, sets: st.sortedLimit.take(st.reserved)}
	st.taken = slices.Clone(st.sets)
	sc.ready <- st
	return true
}

// takeTurn reports whether st may emit now. If not, it is made ready when it may.
func (sc *scheduler) takeTurn(st *stripe) bool {
	sc.mu.Lock()
	defer sc.mu.Unlock()
	if sc.ordered && st.number != sc.turn {
		sc.waiting[st.number] = st
		return false
	}
	return true
}

func (sc *scheduler) passTurn(st *stripe) {
	sc.mu.Lock()
	defer sc.mu.Unlock()
	sc.waiting[st.number] = nil
	for {
		next, ok := sc.waiting[sc.turn]
		delete(sc.waiting, sc.turn)
		if next != nil {
			sc.ready <- next
		}
		if !ok || next != nil {
			return
		}
		sc.turn++
	}
}

func (sc *scheduler) retire(st *stripe) {
	sc.release(st)
	sc.releaseExtent(st.extent)
	sc.passTurn(st)
	sc.stripeBytes.Store(min(2*sc.stripeBytes.Load(), sc.stripeLimit))
	st.excess.Release()
	sc.memory.Release(st.reserved)
	<-sc.slots
	sc.inFlight.Done()
}
