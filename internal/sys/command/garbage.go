package command

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"
)

const (
	// maxGarbage is more than most scans allocate in all.
	maxGarbage = 64 << 20
	// leastHeap is the size under which the runtime does not collect, at 100 percent.
	leastHeap = 4 << 20
)

var pacing sync.Once

// allowGarbage lets even a small heap grow by so many bytes between collections, unless
// GOGC is set. Left alone, the runtime collects whenever the heap has doubled, which in
// a new process is several times during a short query.
func allowGarbage(bytes int64) {
	if os.Getenv("GOGC") == "" {
		pacing.Do(func() { pace(bytes) })
	}
}

// pace runs again after each collection.
func pace(garbage int64) {
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	debug.SetGCPercent(int(max(100, 100*garbage/max(leastHeap, int64(live[0].Value.Uint64())))))
	runtime.AddCleanup(new(*int), pace, garbage)
}
