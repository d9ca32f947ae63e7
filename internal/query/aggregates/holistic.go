package aggregates

import (
	"bytes"
	"math"
	"sort"

	"github.com/scand-db/scand/internal/data/calendar"
	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/nested"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/rowsort"
	"github.com/scand-db/scand/internal/sys/errkind"
)

// Summary appends to dst the result of a holistic function for one group.
type Summary func(dst *vector.Vector, values Sorted) error

// summarizer has what the summaries of one aggregate need.
type summarizer struct {
	fragment.Aggregate
	input  *nested.Codec
	buffer []byte
}

// summaries take one or more values.
var summaries = map[fragment.Function]func(*summarizer, *vector.Vector, Sorted) error{
	fragment.QuantileCont: (*summarizer).quantile,
	fragment.QuantileDisc: (*summarizer).quantile,
	fragment.Mad:          (*summarizer).mad,
	fragment.Entropy:      (*summarizer).entropy,
	fragment.Histogram:    (*summarizer).histogram,
	fragment.Mode:         (*summarizer).mode,
	fragment.List:         (*summarizer).list,
	fragment.StringAgg:    (*summarizer).join,
}

// NewSummary returns that of a valid aggregate with a holistic function.
func NewSummary(a fragment.Aggregate, input types.Type) Summary {
	s, summarize := &summarizer{Aggregate: a, input: nested.For(input)}, summaries[a.Function]
	return func(dst *vector.Vector, values Sorted) error {
		if values.Len() == 0 {
			dst.AppendNull()
			return nil
		}
		s.buffer = s.buffer[:0]
		return summarize(s, dst, values)
	}
}

// quantileOf returns a quantile of n values, given the value at each rank.
func (s *summarizer) quantileOf(a fragment.Aggregate, n int64, at func(rank int64) types.Value) types.Value {
	q := rowsort.NewQuantile(a, n)
	below, above := q.Ranks()
	return q.Between(at(below), at(above), s.input.Type)
}

func (s *summarizer) quantile(dst *vector.Vector, values Sorted) error {
	dst.AppendValue(s.quantileOf(s.Aggregate, values.Len(), func(rank int64) types.Value { return values.At(rank).value() }))
	return nil
}

var errDeviation = errkind.Query.Errorf("overflow: a deviation from the median does not fit its type")

// mad is the median of the distances from the median. The values that are nearest to the median
// lie side by side, so a binary search finds the distance of any rank.
func (s *summarizer) mad(dst *vector.Vector, values Sorted) error {
	t, n, half := s.input.Type, values.Len(), fragment.Aggregate{Function: fragment.QuantileCont, Fraction: 0.5}
	at := func(rank int64) types.Value { return values.At(rank).value() }
	median := s.quantileOf(half, n, at)
	result := s.quantileOf(half, n, func(rank int64) types.Value {
		first := int64(sort.Search(int(n-1-rank), func(i int) bool {
			return t.Compare(difference(median, at(int64(i)), t), difference(at(int64(i)+rank+1), median, t)) <= 0
		}))
		below, above := difference(median, at(first), t), difference(at(first+rank), median, t)
		if t.Compare(below, above) > 0 {
			return below
		}
		return above
	})
	if dst.Type.Kind == types.Interval {
		packed, ok := calendar.OfMicros(result.Int.Lo).Pack()
		if !ok || !result.Int.IsInt64() {
			return errDeviation
		}
		result.Int = packed
	}
	dst.AppendValue(result)
	return nil
}

// difference returns a - b, or the nearest that 128 bits hold.
func difference(a, b types.Value, t types.Type) types.Value {
	switch d, ok := a.Int.Sub(b.Int); {
	case t.Kind == types.Real:
		return types.Value{Float: float64(float32(a.Float - b.Float))}
	case t.IsFloat():
		return types.Value{Float: a.Float - b.Float}
	case ok:
		return types.Value{Int: d}
	}
	return types.Value{Int: int128.Int{Hi: a.Int.Hi>>63 ^ math.MaxInt64}}
}

func (s *summarizer) entropy(dst *vector.Vector, values Sorted) error {
	bits, total := 0.0, float64(values.Len())
	for _, count := range EachRun(values) {
		bits += float64(float64(count) / total * math.Log2(total/float64(count))) // unfused, as in moments.go
	}
	dst.AppendFloat(bits)
	return nil
}

func (s *summarizer) histogram(dst *vector.Vector, values Sorted) error {
	for run, count := range EachRun(values) {
		s.buffer = nested.Append(append(s.buffer, nested.Present), run.Values, run.Row)
		s.buffer = nested.AppendInt(s.buffer, int128.From(count))
		if len(s.buffer) > types.MaxText {
			return errTooLong
		}
	}
	return appendBytes(dst, append(s.buffer, nested.End))
}

// mode counts the runs with one first field together. Of values that are equally frequent it takes
// that with the least other fields, and then the least value.
func (s *summarizer) mode(dst *vector.Vector, values Sorted) error {
	type candidate struct {
		element, order []byte
		count          int64
	}
	var best, current candidate
	field := s.input.Fields[0]
	for run, count := range EachRun(values) {
		if element, order := field.Cut(run.text()); !bytes.Equal(element, current.element) {
			current = candidate{element: element, order: order}
		}
		current.count += count
		if current.count > best.count || current.count == best.count && bytes.Compare(current.order, best.order) < 0 {
			best = current
		}
	}
	field.Decode(dst, best.element)
	return nil
}

func (s *summarizer) list(dst *vector.Vector, values Sorted) error {
	for run, count := range EachRun(values) {
		if err := s.repeat(nil, lastField(s.input, run.text()), count); err != nil {
			return err
		}
	}
	return appendBytes(dst, append(s.buffer, nested.End))
}

func (s *summarizer) join(dst *vector.Vector, values Sorted) error {
	field, separator := s.input.Fields[len(s.input.Fields)-1], []byte(s.Separator)
	for run, count := range EachRun(values) {
		element := lastField(s.input, run.text())
		if nested.IsNull(element) {
			continue
		}
		if err := s.repeat(separator, field.Bytes(element), count); err != nil {
			return err
		}
	}
	return appendBytes(dst, s.buffer[min(len(separator), len(s.buffer)):])
}

// repeat adds a separator and an item to the buffer, count times.
func (s *summarizer) repeat(separator, item []byte, count int64) error {
	for ; count > 0 && len(separator)+len(item) > 0; count-- {
		s.buffer = append(append(s.buffer, separator...), item...)
		if len(s.buffer)-len(separator) > types.MaxText {
			return errTooLong
		}
	}
	return nil
}
