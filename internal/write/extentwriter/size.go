package extentwriter

import (
	"math"

	"github.com/scand-db/scand/internal/data/types"
)

// Extents grow with their table. The disks of a table differ by up to one extent, so an
// extent is a small part of what a disk has: a quarter up to the usual size, and then less.
const (
	// ExtentRows and ExtentBytes are the usual size, which a small grant of memory lowers.
	ExtentRows  = 1 << 20
	ExtentBytes = 64 << 20
	// MaxExtentRows and MaxExtentBytes are the size in a large table.
	MaxExtentRows  = maxSets * SetRows
	MaxExtentBytes = 256 << 20

	maxSets = 256 // in an extent, however well they compress

	smallPerDisk = 4
	largePerDisk = 32
	// quotaShare is the part of the quota of temporary files that is for one extent.
	quotaShare = 4
)

// Size is that of an extent or of a table.
type Size struct{ Rows, Bytes int64 }

// Vast stands for a table whose extents are as large as they can be.
var Vast = Size{Rows: math.MaxInt64 / 2, Bytes: math.MaxInt64 / 2}

// target returns the size at which an extent of a table ends. Of its bytes, inMemory need no temporary file.
func (c *Config) target(table Size, inMemory int64) Size {
	disks := int64(max(1, c.Spread))
	large := min(table.Bytes/disks/largePerDisk, MaxExtentBytes, c.Space.Quota.Limit()/quotaShare)
	s := Size{Rows: min(max(ExtentRows, table.Rows/disks/largePerDisk), MaxExtentRows), Bytes: max(inMemory, large)}
	// Containers come already divided among the disks.
	if disks > 1 && c.Layout.Kind != types.Clustered {
		s.Rows = min(s.Rows, max(SetRows, table.Rows/disks/smallPerDisk))
	}
	return s
}

// Capacity returns the size of the extents that c starts with while a quarter of its pool is in use.
func (c *Config) Capacity() Size {
	s := c.shapeOf(c.grantOf(c.pool().Limit() / 4 * 3))
	setRows := max(1, s.setBytes/(max(1, len(c.Columns))*valueBytes))
	full := c.target(c.Table, s.extentBytes)
	full.Rows = min(full.Rows, int64(setsIn(s.extentBytes, c.setBlocks())*setRows))
	return full
}

// setsIn returns the most block sets of an extent. Their descriptions stay in memory,
// and in a wide table can outweigh their data.
func setsIn(extentBytes int64, columns int) int {
	return max(1, min(maxSets, int(extentBytes)/(max(1, columns)*blockBytes)))
}
