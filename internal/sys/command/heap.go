package command

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"
	"time"

	"github.com/scand-db/scand/internal/sys/slab"
)

const (
	// A process aims to stay within its pool, a quarter more, and 64 MB. The runtime is given
	// a sixth more and runtimeBase, for garbage, NATS and whatever else the pool does not
	// count. The rest is for the program's code, some 40 MB, and for growth during a collection.
	garbageShare = 6
	runtimeBase  = 8 << 20
	// leastGrowth, and a sixteenth of the heap, can always be allocated between collections.
	// A limit that live data has reached would otherwise keep the collector running.
	leastGrowth = 8 << 20
	// maxGarbage is more than most scans allocate in all.
	maxGarbage = 64 << 20
	// A heap that is filling up may grow by so many times as much.
	fillingTimes = 4
	// A heap may grow back to its peak for so long. The runtime would otherwise return the pages
	// after each statement, and the next would spend a sixth of its time on faulting them in.
	keepPeak = time.Minute
	// leastHeap is the size under which the runtime does not collect, at 100 percent.
	leastHeap = 4 << 20
)

// pacer tells the runtime when to collect garbage.
type pacer struct {
	// target is the bytes for the runtime and the read buffers together.
	target int64
	// garbage is what even a small heap may grow by. Left alone, the runtime collects whenever
	// the heap has doubled, which in a new process is several times during a short query.
	garbage                int64
	setsLimit, setsPercent bool

	mu              sync.Mutex
	live, allocated int64 // at the last collection
	goal            int64 // the size that the heap needed then
	peak            int64 // the greatest goal that it has lately reached
	peakAt          time.Time
}

var pacing sync.Once

// boundHeap fits the collector to a pool of so many bytes, on a machine of a total that
// may be unknown. GOMEMLIMIT and GOGC overrule it.
func boundHeap(pool, total int64) {
	pool = min(pool, 1<<60)
	p := &pacer{
		target: pool + pool/garbageShare + runtimeBase, garbage: min(maxGarbage, pool/2),
		setsLimit: os.Getenv("GOMEMLIMIT") == "", setsPercent: os.Getenv("GOGC") == "",
	}
	if total > 0 {
		// The runtime knows a cgroup's CPUs but not its memory, and would let garbage pass that.
		p.target = min(p.target, total/10*9)
	}
	pacing.Do(func() {
		p.pace()
		slab.Watch(p.setLimit)
	})
}

// pace runs again after each collection.
func (p *pacer) pace() {
	samples := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/gc/heap/allocs:bytes"}}
	metrics.Read(samples)
	percent := p.observe(int64(samples[0].Value.Uint64()), int64(samples[1].Value.Uint64()), time.Now())
	p.setLimit()
	if p.setsPercent {
		debug.SetGCPercent(percent)
	}
	// A cleanup would wait for the end of the sweep, by when a busy process can be a collection further.
	runtime.SetFinalizer(new(*int), func(**int) { p.pace() })
}

// observe takes the live bytes and all that were ever allocated, and returns by how many percent
// the heap may grow. A heap that has kept nearly all its new bytes is filling up with rows, and
// another collection soon would free little.
func (p *pacer) observe(live, allocated int64, now time.Time) (percent int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	garbage, added := p.garbage, allocated-p.allocated
	if live-p.live > max(garbage, added)/8*7 {
		garbage *= fillingTimes
	}
	if needed := min(p.live+added, p.goal); needed >= p.peak || now.Sub(p.peakAt) > keepPeak {
		p.peak, p.peakAt = needed, now
	}
	p.live, p.allocated, p.goal = live, allocated, live+max(live, garbage)
	return int(max(100, 100*(max(p.goal, p.peak)-live)/max(leastHeap, live)))
}

func (p *pacer) setLimit() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.setsLimit {
		debug.SetMemoryLimit(p.limit(slab.Resident()))
	}
}

// limit returns the runtime's, while so many bytes are held outside it.
func (p *pacer) limit(outside int64) int64 {
	return max(p.target-outside, p.live+p.live/16+leastGrowth)
}
