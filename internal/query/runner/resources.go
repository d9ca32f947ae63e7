package runner

// What a thread of a fragment's scan may hold. Most is for blocks on their way from the
// disk, and one part in vectorShare for its vectors and results.
const (
	MinThreadMemory = 4 << 20
	maxThreadMemory = 40 << 20
	vectorShare     = 5
)

// Resources is what one fragment may use.
type Resources struct {
	Threads   int
	ReadAhead int64 // for the whole scan
}

// ResourcesOf divides the memory of each thread between reading and computing.
func ResourcesOf(threads int, perThread int64) Resources {
	return Resources{Threads: threads, ReadAhead: int64(threads) * (perThread - perThread/vectorShare)}
}

// FitThreads returns how many threads a fragment gets of a process's, and how much of its memory each.
func FitThreads(memory int64, available int) (threads int, perThread int64) {
	perThread = min(max(memory/int64(available), MinThreadMemory), maxThreadMemory)
	return max(1, min(available, int(memory/perThread))), perThread
}
