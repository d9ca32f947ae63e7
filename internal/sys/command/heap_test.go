package command

import (
	"runtime"
	"runtime/metrics"
	"testing"
	"time"
)

func TestTheHeapMayGrowByTheGarbageOrDouble(t *testing.T) {
	const garbage = 32 << 20
	p := &pacer{garbage: garbage, setsPercent: true}
	await := func(what string, holds func(percent uint64) bool) {
		percent := []metrics.Sample{{Name: "/gc/gogc:percent"}}
		for start := time.Now(); time.Since(start) < time.Minute; time.Sleep(time.Millisecond) {
			p.mu.Lock()
			p.goal, p.peak = 0, 0 // so that no peak counts
			p.mu.Unlock()
			runtime.GC()
			if metrics.Read(percent); holds(percent[0].Value.Uint64()) {
				return
			}
		}
		t.Fatalf("%s grows by %d percent", what, percent[0].Value.Uint64())
	}
	p.pace()
	large := make([]byte, 2*garbage)
	await("a large heap", func(percent uint64) bool { return percent == 100 })
	runtime.KeepAlive(large)
	await("a small heap", func(percent uint64) bool { return percent == 100*garbage/leastHeap })
}

func TestAHeapThatKeepsItsNewBytesMayGrowFurther(t *testing.T) {
	const mib = 1 << 20
	p, now := pacer{garbage: 64 * mib}, time.Now()
	for _, c := range []struct {
		live, allocated int64
		percent         int
	}{{8, 10, 800}, {68, 74, 376}, {64, 330, 100}, {32, 400, 200}, {72, 464, 100}, {512, 950, 100}} {
		now = now.Add(2 * keepPeak)
		p.goal = 0 // so that no peak counts
		if got := p.observe(c.live*mib, c.allocated*mib, now); got != c.percent {
			t.Errorf("with %d of %d MiB live, the heap grows by %d percent, want %d", c.live, c.allocated, got, c.percent)
		}
	}
}

func TestAHeapMayGrowBackToItsPeakForAWhile(t *testing.T) {
	const mib = 1 << 20
	p, start := pacer{garbage: 64 * mib}, time.Now()
	for _, c := range []struct {
		after           time.Duration
		live, allocated int64
		percent         int
	}{{0, 100, 200, 100}, {0, 10, 300, 1900}, {keepPeak / 2, 10, 490, 1900}, {2 * keepPeak, 10, 680, 640}} {
		if got := p.observe(c.live*mib, c.allocated*mib, start.Add(c.after)); got != c.percent {
			t.Errorf("with %d MiB live after %v, the heap grows by %d percent, want %d", c.live, c.after, got, c.percent)
		}
	}
}

func TestTheLimitLeavesOutReadBuffersAndStaysAboveLiveData(t *testing.T) {
	const mib = 1 << 20
	for _, c := range []struct{ live, outside, want int64 }{{16, 0, 200}, {16, 50, 150}, {160, 50, 178}, {320, 0, 348}} {
		p := pacer{target: 200 * mib, live: c.live * mib}
		if got := p.limit(c.outside*mib) / mib; got != c.want {
			t.Errorf("with %d MiB live and %d outside, the limit is %d, want %d", c.live, c.outside, got, c.want)
		}
	}
}
