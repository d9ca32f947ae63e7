package command

import (
	"runtime"
	"runtime/metrics"
	"testing"
	"time"
)

func TestTheHeapMayGrowByTheGarbageOrDouble(t *testing.T) {
	const garbage = 32 << 20
	await := func(what string, holds func(percent uint64) bool) {
		percent := []metrics.Sample{{Name: "/gc/gogc:percent"}}
		for start := time.Now(); time.Since(start) < time.Minute; time.Sleep(time.Millisecond) {
			runtime.GC()
			if metrics.Read(percent); holds(percent[0].Value.Uint64()) {
				return
			}
		}
		t.Fatalf("%s grows by %d percent", what, percent[0].Value.Uint64())
	}
	pace(garbage)
	large := make([]byte, 2*garbage)
	await("a large heap", func(percent uint64) bool { return percent == 100 })
	runtime.KeepAlive(large)
	await("a small heap", func(percent uint64) bool { return percent == 100*garbage/leastHeap })
}
