package fragment

import "github.com/scand-db/scand/internal/data/types"

// Window is some functions over one partitioning and order.
type Window struct {
	Partition []int            `msgpack:"partition,omitempty"` // columns
	Order     []SortKey        `msgpack:"order,omitempty"`
	Functions []WindowFunction `msgpack:"functions"`
	// First, unless zero, lets rows be dropped that have at least so many before them in their
	// partition, peers aside. All the functions must then be ranks.
	First int64 `msgpack:"first,omitempty"`
}

// WindowFunction is one call. Its name is in lower case, as SQL spells it; count(*) is
// count without arguments.
type WindowFunction struct {
	Name        string `msgpack:"name"`
	Args        []int  `msgpack:"args,omitempty"` // columns, of the types that window.Resolve asks for
	Distinct    bool   `msgpack:"distinct,omitempty"`
	IgnoreNulls bool   `msgpack:"ignore_nulls,omitempty"`
	Frame       Frame  `msgpack:"frame"`

	// These are as in an Aggregate.
	Fraction   float64 `msgpack:"fraction,omitempty"`
	Descending bool    `msgpack:"descending,omitempty"`
	Size       int     `msgpack:"size,omitempty"`
	Separator  string  `msgpack:"separator,omitempty"`
}

// OverWindow returns a as a window function, without its argument and its frame.
func (a Aggregate) OverWindow() WindowFunction {
	return WindowFunction{Name: string(a.Function), Distinct: a.Distinct, Fraction: a.Fraction, Descending: a.Descending, Size: a.Size, Separator: a.Separator}
}

// Aggregate is the inverse of OverWindow.
func (f WindowFunction) Aggregate() Aggregate {
	return Aggregate{Function: Function(f.Name), Distinct: f.Distinct, Fraction: f.Fraction, Descending: f.Descending, Size: f.Size, Separator: f.Separator}
}

// Frame is the rows that a function sees from the current one.
type Frame struct {
	Unit    FrameUnit  `msgpack:"unit"`
	Start   FrameBound `msgpack:"start"`
	End     FrameBound `msgpack:"end"`
	Exclude Exclusion  `msgpack:"exclude,omitempty"`
}

// Exclusion says which rows around the current one a frame leaves out. Package window names its values.
type Exclusion int

// FrameUnit is what a frame's offsets count. Package window names its values.
type FrameUnit int

// FrameBound is one end of a frame.
type FrameBound struct {
	Kind BoundKind `msgpack:"kind"`
	// Offset is not negative. For a range it is in the sort key's representation.
	Offset types.Value `msgpack:"offset"`
	// Months are taken before Offset, in a range of timestamps. They are not negative either.
	Months int64 `msgpack:"months,omitempty"`
}

// BoundKind says where a bound lies. Package window names its values.
type BoundKind int
