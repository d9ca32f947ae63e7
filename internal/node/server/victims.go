package server

import (
	"cmp"
	"slices"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/write/extentwriter"
)

// This file chooses the extents that a compaction merges.

const (
	// tinyThreshold is how many extents of less than a block set make a compaction due.
	tinyThreshold = 16
	// smallPerDisk is the same for other small extents. It leaves alone
	// those that a load made small on purpose, to use every disk.
	smallPerDisk = 16
	// maxMerged bounds the extents, and so the size of the commit, of one compaction.
	maxMerged = 1024
)

// urgency says how much a compaction takes on.
type urgency int

const (
	whenDue  urgency = iota // only past a threshold
	whenIdle                // also to seal whatever is staged
	complete                // every small extent
)

// isSmall holds under half the usual size, or under a quarter of a larger one. The full size grows
// with the table, and a larger share would have its old rows rewritten each time that it doubles.
func isSmall(e catalog.Extent, full extentwriter.Size) bool {
	return e.Rows < max(min(full.Rows, extentwriter.ExtentRows)/2, full.Rows/4) &&
		e.Bytes < max(min(full.Bytes, extentwriter.ExtentBytes)/2, full.Bytes/4)
}

func isTiny(e catalog.Extent, full extentwriter.Size) bool {
	return e.Rows < extentwriter.SetRows && isSmall(e, full)
}

// victims picks, from a node's extents of a table, those to merge next, in the
// table's order. It starts from the smallest, and takes one of a block set or more
// only if it is at most twice the size of those before it together. A row is then
// rewritten a number of times that grows with the logarithm of the extent's size.
func victims(extents []catalog.Extent, full extentwriter.Size, disks int, u urgency) []catalog.Extent {
	small := slices.DeleteFunc(slices.Clone(extents), func(e catalog.Extent) bool { return !e.Staged && !isSmall(e, full) })
	bySize := slices.SortedStableFunc(slices.Values(small), func(a, b catalog.Extent) int { return cmp.Compare(a.Rows, b.Rows) })
	if !isDue(small, full, disks, u) {
		return nil
	}
	chosen, rows, staged := map[string]bool{}, int64(0), false
	room := extentwriter.Size{Rows: max(full.Rows, extentwriter.ExtentRows), Bytes: extentwriter.MaxExtentBytes}
	for _, e := range bySize {
		inTier := u == complete || len(chosen) == 0 || len(chosen) == 1 && !staged || e.Staged || isTiny(e, full) || e.Rows <= 2*rows
		if !inTier || len(chosen) == maxMerged || rows+e.Rows > room.Rows || e.Bytes > room.Bytes {
			break
		}
		chosen[e.ID], rows, staged = true, rows+e.Rows, staged || e.Staged
		room.Bytes -= e.Bytes
	}
	if len(chosen) < 2 && !staged {
		return nil
	}
	return slices.DeleteFunc(small, func(e catalog.Extent) bool { return !chosen[e.ID] })
}

func isDue(small []catalog.Extent, full extentwriter.Size, disks int, u urgency) bool {
	tiny, staged := 0, false
	for _, e := range small {
		staged = staged || e.Staged
		if isTiny(e, full) {
			tiny++
		}
	}
	return u == complete || u == whenIdle && staged || tiny >= tinyThreshold || len(small)-tiny >= smallPerDisk*disks
}
