package aggregates

import (
	"encoding/binary"
	"math"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
)

// sums is a count of values and a few doubles that describe them. Its partial form is the
// count as an i64 and then each of its doubles, in little-endian order.
type sums[S any] interface {
	*S
	// add takes in the rows of v, each into the element of groups that rows gives it.
	add(groups []S, rows *Rows, v *vector.Vector)
	// merge takes in other. Both have values.
	merge(other S)
	// parts returns the count, and appends the doubles to dst.
	parts(dst []*float64) (*int64, []*float64)
}

// folded is the state of a function whose result is a DOUBLE that follows from some sums.
type folded[S any, P sums[S]] struct {
	result  func(S) (value float64, ok bool) // of one or more values; not ok stands for NULL
	groups  []S
	other   S // of a partial state
	size    int
	doubles []*float64
	encoded []byte
}

func folding[S any, P sums[S]](result func(S) (float64, bool)) func(fragment.Aggregate, types.Type) Packed {
	return func(fragment.Aggregate, types.Type) Packed {
		s := &folded[S, P]{result: result}
		s.open(&s.other)
		s.size = 8 * (1 + len(s.doubles))
		return s
	}
}

// open points doubles at those of a group, and returns its count.
func (s *folded[S, P]) open(group *S) (count *int64) {
	count, s.doubles = P(group).parts(s.doubles[:0])
	return count
}

func (s *folded[S, P]) Add(rows *Rows, v *vector.Vector) error {
	s.groups = grown(s.groups, rows.groups)
	P(nil).add(s.groups, rows, v)
	return nil
}

func (s *folded[S, P]) Merge(rows *Rows, v *vector.Vector) error {
	s.groups = grown(s.groups, rows.groups)
	for i, g := range rows.ids {
		b := v.Text(i)
		if v.IsNull(i) || len(b) != s.size {
			return errPartial
		}
		had, count := *s.open(&s.groups[g]), s.open(&s.other)
		*count = int64(binary.LittleEndian.Uint64(b))
		for k, double := range s.doubles {
			*double = math.Float64frombits(binary.LittleEndian.Uint64(b[8+8*k:]))
		}
		switch {
		case *count < 0 || *count > math.MaxInt64-had:
			return errPartial
		case *count == 0:
		case had == 0:
			s.groups[g] = s.other
		default:
			P(&s.groups[g]).merge(s.other)
		}
	}
	return nil
}

func (s *folded[S, P]) Export(dst *vector.Vector, from, to int) error {
	s.groups = grown(s.groups, to)
	dst.Reset(types.Of(types.Text))
	for g := from; g < to; g++ {
		s.encoded = binary.LittleEndian.AppendUint64(s.encoded[:0], uint64(*s.open(&s.groups[g])))
		for _, double := range s.doubles {
			s.encoded = binary.LittleEndian.AppendUint64(s.encoded, math.Float64bits(*double))
		}
		dst.AppendText(s.encoded)
	}
	return nil
}

func (s *folded[S, P]) Result(dst *vector.Vector, from, to int) error {
	s.groups = grown(s.groups, to)
	dst.Reset(types.Of(types.Double))
	for g := from; g < to; g++ {
		if value, ok := s.result(s.groups[g]); ok && *s.open(&s.groups[g]) > 0 {
			dst.AppendFloat(value)
		} else {
			dst.AppendNull()
		}
	}
	return nil
}

func (s *folded[S, P]) Reset() { s.groups = s.groups[:0] }

func (s *folded[S, P]) Footprint() int { return s.size * len(s.groups) }
