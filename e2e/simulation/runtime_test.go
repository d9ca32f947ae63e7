//go:build linux

package simulation

import (
	"context"
	"math/rand/v2"
	"runtime/pprof"
	"unsafe"
)

// runtimeEdits take from Go's runtime each choice that testing/synctest leaves to chance or to the
// real time. With one thread, and no garbage collection while any goroutine can run, the seed then
// decides all. No edit moves a line, since that would change what the runtime exports.
var runtimeEdits = []edit{
	// The keys of hash functions are fixed. No hash of an interface depends on an address.
	{"rand.go", "globalRand.state.Init(*seed)", "globalRand.state.Init([32]byte{})"},
	{"alg.go", "return trimHash(c1 * typehash(t, unsafe.Pointer(&a.data), h^c0))\n\t} else {\n\t\treturn trimHash(c1 * typehash(t, a.data, h^c0))\n\t}\n}\n\n// nilinterhash",
		"return trimHash(h)\n\t} else {\n\t\treturn trimHash(c1 * typehash(t, a.data, h^c0))\n\t}\n}\n\n// nilinterhash"},
	// The seed gives math/rand, and the order of maps, of a select's cases and of timers that are due together.
	{"rand.go", "c := &mp.chacha8\n", "c := &mp.chacha8; if getg().bubble != nil { return simulationRand() }\n"},
	{"select.go", "cheaprandn(uint32(norder + 1))", "randn(uint32(norder + 1))"},
	{"time.go", "t.rand = cheaprand()", "t.rand = rand32()"},
	// It also says whether a goroutine that wakes runs next or last. None outside the bubble changes that order.
	{"proc.go", "if randomizeScheduler && next && randn(2) == 0 {", "if next && (gp.bubble == nil || simulationRand()&1 == 0) {"},
	{"proc.go", "if pp.schedtick%61 == 0 && !sched.runq.empty() {", "if false {"},
	// A goroutine runs until it blocks, however long it or a system call takes.
	{"proc.go", "func retake(now int64) uint32 {", "func retake(now int64) uint32 { if now != 0 { return 0 }"},
	// Time passes while goroutines wait for a mutex, and how long they have waited does not count.
	{"runtime2.go", "waitReasonSynctestSelect:        true,",
		"waitReasonSynctestSelect: true, waitReasonSyncMutexLock: true, waitReasonSyncRWMutexLock: true, waitReasonSyncRWMutexRLock: true,"},
	{"sema.go", "func internal_sync_nanotime() int64 {\n\treturn nanotime()", "func internal_sync_nanotime() int64 {\n\treturn 1"},
	// A time has a monotonic reading, as on a real machine, so that the wall clock alone can jump.
	{"time.go", "sec = bubble.now / (1000 * 1000 * 1000)\n\t\tnsec = int32(bubble.now % (1000 * 1000 * 1000))",
		"wall := bubble.now + simulationOffset(getg().labels)\n\t\tsec, nsec = wall/1e9, int32(wall%1e9)"},
	{"time.go", "return sec, nsec, 0", "return sec, nsec, bubble.now"},
}

// runtimeAddition declares two functions of this file. A definition would renumber the runtime's symbols.
const runtimeAddition = `
//go:linkname simulationRand
func simulationRand() uint64

//go:linkname simulationOffset
func simulationOffset(labels unsafe.Pointer) int64
`

// randomState counts on from the seed.
var randomState uint64

// nextRandom is called by the scheduler too, so it may neither allocate nor grow the stack.
//
//go:linkname nextRandom runtime.simulationRand
//go:nosplit
func nextRandom() uint64 {
	randomState += 0x9e3779b97f4a7c15
	x := randomState
	x = (x ^ x>>32) * 0xd6e8feb86659fd93
	x = (x ^ x>>32) * 0xd6e8feb86659fd93
	return x ^ x>>32
}

// clockOffset returns how far the wall clock of a goroutine's process is off, in nanoseconds.
//
//go:linkname clockOffset runtime.simulationOffset
func clockOffset(labels unsafe.Pointer) int64 {
	if p := owners[labels]; p != nil {
		return int64(p.clockOffset)
	}
	return 0
}

//go:linkname ownLabels runtime/pprof.runtime_getProfLabel
func ownLabels() unsafe.Pointer

// owners tells the process of a goroutine by its profiler labels, which the goroutines that it starts inherit.
var owners = map[unsafe.Pointer]*process{}

// seedRuntime must be called in the bubble. It reports whether the runtime has the edits.
func seedRuntime(seed uint64) bool {
	randomState = seed
	rand.Uint64()
	return randomState != seed
}

// spawn starts a goroutine of the process.
func (p *process) spawn(run func()) {
	go func() {
		pprof.SetGoroutineLabels(pprof.WithLabels(context.Background(), pprof.Labels("process", p.name)))
		owners[ownLabels()] = p
		run()
	}()
}
