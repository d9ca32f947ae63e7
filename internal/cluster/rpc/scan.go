package rpc

import "github.com/scand-db/scand/internal/query/fragment"

// Scan asks a node to run a fragment.
type Scan struct {
	Extents  Extents           `msgpack:"extents"`
	Fragment fragment.Fragment `msgpack:"fragment"`
	Analyze  bool              `msgpack:"analyze,omitempty"` // report each step
	// Builds announces the build side of each of the fragment's joins.
	Builds []Build `msgpack:"builds,omitempty"`
	// Firsts numbers the first row of each extent, if the fragment reads row positions.
	Firsts []int64 `msgpack:"firsts,omitempty"`
	// Resumable asks for checkpoints, from which another replica can go on.
	Resumable bool `msgpack:"resumable,omitempty"`
	// MayHandBack lets a node that is short of CPU serve blocks in place of results.
	MayHandBack bool `msgpack:"may_hand_back,omitempty"`
	// Progress asks for results that say how far the scan has come.
	Progress bool `msgpack:"progress,omitempty"`
}

// Build is the size of a join's build side.
type Build struct {
	Rows  int64 `msgpack:"rows"`
	Bytes int64 `msgpack:"bytes"` // at 8 a value, 16 for a DECIMAL of over 18 digits, 1 for its NULL flag, and those of text
}

// Result is some rows or partial groups, or at the end the statistics.
type Result struct {
	Stream int             `msgpack:"part,omitempty"` // of partial groups
	Rows   int             `msgpack:"rows,omitempty"`
	Blocks [][]byte        `msgpack:"blocks,omitempty"` // one per column, encoded as in an extent
	Stats  *fragment.Stats `msgpack:"stats,omitempty"`
	// Marks comes with Stats or Done if the last join gives build rows: a bit for each that has matched.
	Marks []byte `msgpack:"marks,omitempty"`
	// Done, with Marks and nothing else, is a checkpoint: the results so far are all
	// those of so many of the first extents.
	Done int `msgpack:"done,omitempty"`
	// Passed, with nothing else, is progress: so many of the first extents are read or being read.
	Passed int `msgpack:"passed,omitempty"`
}

// Decision answers an offer to hand a scan back. If it is taken, the node only holds
// the extents, whose blocks the frontend reads with Get.
type Decision struct {
	Take bool `msgpack:"take,omitempty"`
}

// Weight is the bytes of a fragment's blocks that statistics do not rule out.
type Weight struct {
	Pinned Pinned `msgpack:"pinned"`
	Bytes  int64  `msgpack:"bytes"`
}
