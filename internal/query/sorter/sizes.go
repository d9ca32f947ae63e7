package sorter

import (
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/spill"
)

const (
	// A batch that leaves has at most so many rows, and so many bytes unless it has one row.
	batchRows  = 4 * vector.Size
	batchBytes = 2 << 20

	maxChunkRows = 32 * vector.Size
	// vectorBytes is about what a vector takes without its rows.
	vectorBytes = 256
	// placeBytes is what a row takes while chunks are divided: its bucket and its pick.
	placeBytes = 2 + 8
	// maxRunBytes keeps the making of a run, which cannot be cancelled, well under a second.
	maxRunBytes = 64 << 20
)

// sizes are the bytes of a sorter's units. They are as large as is of use, unless the pool is small.
type sizes struct {
	chunkBytes  int
	bucketBytes int   // with what sorting takes; it should fit the cache
	pageBytes   int   // of a run; a merge holds a few of each
	minRunBytes int64 // what a worker may hold whatever the pool has left
	runBytes    int64
	// scratchBytes is for the buckets in hand, each of which is held as gathered and as sorted.
	scratchBytes int64
}

func sizesFor(c spill.Config) sizes {
	pool, workers := c.Pool.Limit(), int64(c.Workers.Count())
	within := func(bytes, least, most int64) int64 { return min(max(bytes, least), most) }
	bucket := within(pool/64/workers, 32<<10, 1<<20)
	return sizes{
		chunkBytes: int(bucket / 2), bucketBytes: int(bucket), pageBytes: int(within(pool/1024, 16<<10, 256<<10)),
		minRunBytes: within(pool/32/workers, 64<<10, 4<<20), runBytes: within(pool/4/workers, 128<<10, maxRunBytes),
		scratchBytes: 2 * bucket * lookAhead * workers,
	}
}

func memoryOf(chunk *vector.Batch) int64 {
	return int64(chunk.Footprint() + chunk.Rows*placeBytes + vectorBytes*(1+len(chunk.Columns)))
}
