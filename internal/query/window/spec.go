// Package window sorts rows into partitions and computes window functions over them. It
// knows nothing of SQL text.
package window

import (
	"errors"
	"fmt"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/query/fragment"
)

// Spec is some functions over one partitioning and order.
type Spec fragment.Window

// The parts of a Spec are those that go on the wire, and so are the numbers of the constants.
type (
	// Function is one call.
	Function = fragment.WindowFunction
	// Frame is the rows that a function sees from the current one.
	Frame = fragment.Frame
	// Unit is what a frame's offsets count.
	Unit = fragment.FrameUnit
	// Bound is one end of a frame.
	Bound = fragment.FrameBound
	// BoundKind says where a bound lies.
	BoundKind = fragment.BoundKind
)

// Range, the default, measures the one sort key, and takes in the current row's peers.
const (
	Range Unit = iota
	Rows
	Groups
)

// The kinds of bound, in order.
const (
	UnboundedPreceding BoundKind = iota
	Preceding
	CurrentRow
	Following
	UnboundedFollowing
)

// What a frame leaves out. Ties are the current row's peers, and its group is those and the row itself.
const (
	ExcludeNoOthers fragment.Exclusion = iota
	ExcludeCurrentRow
	ExcludeGroup
	ExcludeTies
)

// resultTypes checks s against the types of its input, and lists those of its functions.
func (s Spec) resultTypes(inputs []types.Type) ([]types.Type, error) {
	keys := slices.Clone(s.Partition)
	for _, key := range s.Order {
		keys = append(keys, key.Column)
	}
	keyTypes, err := typesOf(keys, inputs)
	if err != nil {
		return nil, err
	}
	results := make([]types.Type, len(s.Functions))
	for i, f := range s.Functions {
		if results[i], err = resultType(f, inputs); err != nil {
			return nil, err
		}
		if definitionOf(f.Name).framed {
			if err := validateFrame(f.Frame, keyTypes[len(s.Partition):]); err != nil {
				return nil, err
			}
		}
	}
	return results, nil
}

func typesOf(columns []int, inputs []types.Type) ([]types.Type, error) {
	list := make([]types.Type, len(columns))
	for i, c := range columns {
		if c < 0 || c >= len(inputs) {
			return nil, fmt.Errorf("a window reads column %d of an input of %d", c, len(inputs))
		}
		list[i] = inputs[c]
	}
	return list, nil
}

func resultType(f Function, inputs []types.Type) (types.Type, error) {
	args, err := typesOf(f.Args, inputs)
	if err != nil {
		return types.Type{}, err
	}
	want, result, err := Resolve(f.Name, args)
	switch d := definitionOf(f.Name); {
	case err != nil:
	case !slices.Equal(args, want):
		err = fmt.Errorf("%s needs arguments of the types %v, not %v", f.Name, want, args)
	case f.Distinct && (!d.aggregate || len(args) == 0):
		err = fmt.Errorf("DISTINCT applies to the argument of an aggregate, not to %s", f.Name)
	case f.IgnoreNulls && !d.picks:
		err = fmt.Errorf("IGNORE NULLS applies to lag, lead, first_value, last_value and nth_value, not to %s", f.Name)
	case d.aggregate && len(args) > 0:
		err = f.Aggregate().Validate(args[0])
	}
	return result, err
}

func validateFrame(f Frame, order []types.Type) error {
	if f.Unit < Range || f.Unit > Groups || min(f.Start.Kind, f.End.Kind) < UnboundedPreceding || max(f.Start.Kind, f.End.Kind) > UnboundedFollowing {
		return errors.New("a frame has a unit or a bound of an unknown kind")
	}
	if f.Exclude < ExcludeNoOthers || f.Exclude > ExcludeTies {
		return errors.New("a frame has an exclusion of an unknown kind")
	}
	if f.Start.Kind == UnboundedFollowing {
		return errors.New("a frame cannot start at UNBOUNDED FOLLOWING")
	}
	if f.End.Kind == UnboundedPreceding {
		return errors.New("a frame cannot end at UNBOUNDED PRECEDING")
	}
	for _, b := range []Bound{f.Start, f.End} {
		switch {
		case b.Kind != Preceding && b.Kind != Following:
		case b.Offset.Null || b.Offset.Int.Hi < 0 || !(b.Offset.Float >= 0):
			return errors.New("the offset of a frame must be zero or more")
		case f.Unit == Range && (len(order) != 1 || order[0].IsBytes()):
			return errors.New("RANGE with an offset needs one ORDER BY key, which is a number, a date or a timestamp")
		}
	}
	return nil
}
