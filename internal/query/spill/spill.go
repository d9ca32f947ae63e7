// Package spill holds rows, sorts them and groups them within a budget of memory,
// putting the rest in temporary files. It knows nothing of plans or of the network.
//
// Rows, Sorter and Groups are memory consumers, each for one goroutine. However much it
// spills, Rows keeps one file open, a Sorter two, and Groups one for each level of
// partitions and two for a sort.
package spill

import (
	"github.com/scand-db/scand/internal/data/vector"
)

// Config says where a consumer spills, and when.
type Config struct {
	// Dir is the folder for temporary files, made when first needed. If it is empty
	// they go to the system's.
	Dir string
	// Memory bounds the bytes that a consumer allocates. A budget of only a few batches
	// is overshot by a few batches.
	Memory int64
}

const (
	// A record is the unit of reading and writing. Smaller ones would be mostly
	// overhead, and larger ones would leave the cache.
	minRecordBytes = 16 << 10
	maxRecordBytes = 256 << 10
	// batchRows is the most rows in a record or in a batch that leaves a consumer.
	batchRows = 4 * vector.Size
	// growth is how many times its contents a buffer takes at the moment it doubles.
	growth = 3
)

// recordBytes returns the size of record of which n fit the budget.
func (c Config) recordBytes(n int64) int {
	return int(min(max(c.Memory/n, minRecordBytes), maxRecordBytes))
}

// rowsIn returns how many of a batch's rows take about so many bytes.
func rowsIn(bytes, rows, size int) int {
	return min(max(bytes*rows/max(size, 1), 1), batchRows)
}
