package command

import (
	"cmp"
	"errors"
	"math"
	"runtime"

	"github.com/dustin/go-humanize"
	"github.com/spf13/pflag"

	"github.com/scand-db/scand/internal/sys/hugepage"
	"github.com/scand-db/scand/internal/sys/machine"
	"github.com/scand-db/scand/internal/sys/slab"
)

const (
	minMemory  = 16 << 20
	maxThreads = 1024
	// ioThreads run beside those that compute. Without them, a read that has become
	// due or has finished waits until the scheduler interrupts one of those.
	ioThreads = 4
	// The heap starts with warmHeap bytes ready, or one part in warmShare of --memory.
	warmHeap  = 24 << 20
	warmShare = 32
	// The same goes for read buffers, of which a scan on two threads has warmSlabs in flight.
	warmSlabs = 10 << 20
	// remoteWarmHeap is for a process that reads no extents. More would still be at work during its first statement.
	remoteWarmHeap = 6 << 20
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

// Resources are the threads, the memory and the temporary space that a process may use.
type Resources struct {
	Threads int
	Memory  Size
	// SpillLimit bounds temporary files. Zero leaves that to the free space.
	SpillLimit Size
	// IsRemote says that the process has no node of its own.
	IsRemote bool
}

// AddFlags adds --threads, --memory and --spill-limit.
func (r *Resources) AddFlags(flags *pflag.FlagSet) {
	flags.IntVar(&r.Threads, "threads", 0, "compute on `N` threads (default: all cores)")
	flags.Var(&r.Memory, "memory", "memory for all of the process's work, which spills or waits beyond it (default: half of the machine's or the cgroup's)")
	flags.Var(&r.SpillLimit, "spill-limit", "space for all temporary files (default: half of what is free on their disk)")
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
	runtime.GOMAXPROCS(r.Threads + ioThreads)
	runtime.MemProfileRate = 0 // NATS links the profiler, which would take a stack trace of each large allocation
	boundHeap(int64(r.Memory), total)
	r.warm()
	return nil
}

// warm readies memory in the background, while the process connects or opens its store.
func (r *Resources) warm() {
	heap := Size(warmHeap)
	if r.IsRemote {
		heap = remoteWarmHeap
	} else {
		go slab.Warm(int(min(warmSlabs, r.Memory/warmShare)))
	}
	if bytes := int(min(heap, r.Memory/warmShare)); bytes >= 2*hugepage.Size {
		go withDeepStacks(func() { hugepage.WarmHeap(bytes) })
	}
}
