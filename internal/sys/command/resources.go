package command

import (
	"cmp"
	"errors"
	"math"
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"

	"github.com/dustin/go-humanize"
	"github.com/spf13/pflag"

	"github.com/scand-db/scand/internal/sys/machine"
)

const (
	minMemory  = 16 << 20
	maxThreads = 1024
	// ioThreads run beside those that compute. Without them, a read that has become
	// due or has finished waits until the scheduler interrupts one of those.
	ioThreads = 4
)

// Size is a flag of bytes, such as 512MB or 4GiB.
type Size int64

// Set parses the flag.
func (s *Size) Set(text string) error {
	n, err := humanize.ParseBytes(text)
	if err != nil || n > math.MaxInt64 {
		return errors.New("write a size such as 512MB or 4GiB")
	}
	*s = Size(n)
	return nil
}

func (s *Size) String() string {
	if *s == 0 {
		return ""
	}
	return humanize.IBytes(uint64(*s))
}

// Type names the flag's value in the help.
func (*Size) Type() string { return "SIZE" }

// Resources are the threads and the memory that a process may use.
type Resources struct {
	Threads int
	Memory  Size
}

// AddFlags adds --threads and --memory.
func (r *Resources) AddFlags(flags *pflag.FlagSet, memoryUse string) {
	flags.IntVar(&r.Threads, "threads", 0, "compute on `N` threads (default: all cores)")
	flags.Var(&r.Memory, "memory", memoryUse+" (default: half of the machine's or the cgroup's)")
}

// LimitHeap has garbage collected before the process grows far past --memory, if that
// was given. Otherwise the heap may reach twice what is in use.
func (r *Resources) LimitHeap() {
	const baseline = 64 << 20 // the runtime, NATS and read buffers
	if r.Memory > 0 && r.Memory < math.MaxInt64/2 {
		debug.SetMemoryLimit(int64(r.Memory)*3/2 + baseline)
	}
}

// FitHeap has garbage collected so that the whole process stays within --memory. It
// follows Apply. A small budget is exceeded by what a node holds besides its fragments.
func (r *Resources) FitHeap() {
	const least = 256 << 20
	debug.SetMemoryLimit(min(debug.SetMemoryLimit(-1), max(int64(r.Memory), least)/10*9))
}

// Apply checks the flags, fills in their defaults and sets the runtime up for them.
func (r *Resources) Apply() error {
	switch {
	case r.Threads < 0 || r.Threads > maxThreads:
		return Usagef("--threads must be from 1 to %d", maxThreads)
	case r.Memory != 0 && r.Memory < minMemory:
		return Usagef("--memory must be at least %s", humanize.IBytes(minMemory))
	}
	if r.Threads == 0 {
		r.Threads = runtime.GOMAXPROCS(0)
	}
	total := machine.Memory()
	r.Memory = cmp.Or(r.Memory, Size(total/2), 1<<30)
	if total > 0 {
		// The runtime knows a cgroup's CPUs but not its memory, and would let garbage pass that.
		debug.SetMemoryLimit(min(debug.SetMemoryLimit(-1), total/10*9))
	}
	runtime.GOMAXPROCS(r.Threads + ioThreads)
	allowGarbage(min(maxGarbage, int64(r.Memory)/16))
	return nil
}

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
