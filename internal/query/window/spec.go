// Package window computes window functions over rows that are already sorted. It
// knows nothing of SQL text.
package window

import (
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/query/fragment"
)

// Spec is some functions over one partitioning and order.
type Spec struct {
	Partition []int // columns
	Order     []fragment.SortKey
	Functions []Function
}

// Function is one call. Its name is in lower case, as SQL spells it; count(*) is
// count without arguments.
type Function struct {
	Name        string
	Args        []int // columns, of the types that Resolve asks for
	Distinct    bool
	IgnoreNulls bool
	Frame       Frame
}

// Frame is the rows that a function sees from the current one.
type Frame struct {
	Unit       Unit
	Start, End Bound
}

// Unit is what a frame's offsets count.
type Unit int

// Range, the default, measures the one sort key, and takes in the current row's peers.
const (
	Range Unit = iota
	Rows
	Groups
)

// Bound is one end of a frame.
type Bound struct {
	Kind BoundKind
	// Offset is not negative. For Range it is in the sort key's representation.
	Offset types.Value
	// Months are taken before Offset, in a Range of timestamps. They are not negative either.
	Months int64
}

// BoundKind says where a bound lies.
type BoundKind int

// The kinds of bound, in order.
const (
	UnboundedPreceding BoundKind = iota
	Preceding
	CurrentRow
	Following
	UnboundedFollowing
)
