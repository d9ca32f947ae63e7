package runner

// What a thread of a fragment may hold. Half is for blocks on their way from the
// disk, and half for groups or sorted rows, with the spare capacity of their slices.
const (
	MinThreadMemory = 16 << 20
	maxThreadMemory = 64 << 20
	// FragmentsAtOnce is how many fragments compute at once, each on all threads. More
	// would only make them all late.
	FragmentsAtOnce = 8
)

// Resources is what one fragment may use.
type Resources struct {
	Threads    int
	ReadAhead  int64 // for the whole scan
	ReduceSize int   // the footprint at which a thread flushes what it has reduced
}

// ResourcesOf divides the memory of each thread between reading and reducing.
func ResourcesOf(threads int, perThread int64) Resources {
	return Resources{Threads: threads, ReadAhead: int64(threads) * perThread / 2, ReduceSize: int(perThread / 4)}
}

// FitThreads returns how many threads a fragment gets of a process's, and how much memory each.
func FitThreads(memory int64, available int) (threads int, perThread int64) {
	perThread = min(max(memory/int64(FragmentsAtOnce*available), MinThreadMemory), maxThreadMemory)
	return max(1, min(available, int(memory/perThread))), perThread
}
