// Package spill keeps rows in memory while the pool has room, and in temporary files
// otherwise: as a list, or in partitions by a hash, which other nodes may own. It knows
// nothing of plans.
package spill

import (
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/sys/memory"
	"github.com/scand-db/scand/internal/sys/sched"
)

// Config is what an operator that keeps rows works with.
type Config struct {
	// Dir is the folder for temporary files, made when first needed. If it is empty
	// they go to the system's.
	Dir string
	// Quota bounds the bytes in those files. It may be nil.
	Quota   *Quota
	Pool    *memory.Pool
	Workers *sched.Workers
}

// Serial returns c for work inside a task, which has one worker.
func (c Config) Serial() Config {
	c.Workers = sched.Serial()
	return c
}

const (
	// A record is the unit of reading and writing. Larger ones would leave the cache.
	maxRecordBytes = 256 << 10
	// batchRows is the most rows in a record or in a batch that leaves a consumer.
	batchRows = 4 * vector.Size
)

// rowsIn returns how many of a batch's rows take about so many bytes.
func rowsIn(bytes, rows, size int) int {
	return min(max(bytes*rows/max(size, 1), 1), batchRows)
}
