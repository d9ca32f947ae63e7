package source

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/scand-db/scand/internal/data/calendar"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/operator"
)

// seriesSplit is the rows of a split of a series.
const seriesSplit = 64 * vector.Size

var (
	bigint      = types.Of(types.BigInt)
	errZeroStep = errors.New("the step of a series cannot be 0")
)

// IsSeries reports whether Series takes calls of a name.
func IsSeries(name string) bool { return name == "range" || name == "generate_series" }

// Series is range, and generate_series, which includes its end.
func Series(call Call) (Source, error) {
	if err := call.Options.Check(call.Name); err != nil {
		return nil, err
	}
	if err := expr.CheckArity(call.Name, len(call.Args), 1, 3); err != nil {
		return nil, err
	}
	args := call.Args
	if len(args) == 1 {
		args = []*expr.Expr{expr.BigInt(0), args[0]}
	}
	if len(args) == 2 {
		args = []*expr.Expr{args[0], args[1], expr.BigInt(1)}
	}
	t, stepType := seriesTypes(args[0].Type, args[1].Type)
	s := &series{column: types.Column{Name: call.Name, Type: t}, inclusive: call.Name != "range"}
	var values [3]types.Value
	for i, want := range []types.Type{t, t, stepType} {
		given := args[i].Type
		fits := args[i].IsNull() || given == want || given.Kind == types.Text ||
			want == bigint && args[i].IsWhole() || want == t && given.HasDate()
		if !fits {
			return nil, fmt.Errorf("%s takes up to three integers, or two timestamps and an interval; %s does not fit", call.Name, given)
		}
		value, err := castConstant(args[i], want)
		if err != nil {
			return nil, err
		}
		values[i] = value
	}
	if values[0].Null || values[1].Null || values[2].Null {
		return NewValues(s.column), nil
	}
	s.start, s.stop, s.step = values[0].Int.Lo, values[1].Int.Lo, values[2].Int.Lo
	if t != bigint {
		return s, s.stepBy(values[2])
	}
	if s.step == 0 {
		return nil, errZeroStep
	}
	return s, nil
}

func seriesTypes(start, stop types.Type) (value, step types.Type) {
	switch interval := types.Of(types.Interval); {
	case start.Kind == types.TimestampTZ:
		return start, interval
	case stop.Kind == types.TimestampTZ:
		return stop, interval
	case start.HasDate() || stop.HasDate():
		return types.Of(types.Timestamp), interval
	}
	return bigint, bigint
}

// series is numbers or moments from start towards stop.
type series struct {
	column            types.Column
	start, stop, step int64
	inclusive         bool
	// successor, unless nil, computes each moment from the one before, and step is only near the truth.
	successor *expr.Expr
}

func (s *series) stepBy(step types.Value) (err error) {
	v := calendar.Unpack(step.Int)
	switch least, most := min(v.Months, v.Days, v.Micros), max(v.Months, v.Days, v.Micros); {
	case least == 0 && most == 0:
		return errZeroStep
	case least < 0 && most > 0:
		return errors.New("the parts of a series' interval must have the same sign")
	}
	s.step = v.Length()
	if v.Months != 0 || v.Days != 0 && s.column.Type.Kind == types.TimestampTZ {
		s.successor, err = expr.Call(expr.Add, expr.NewColumn(0, s.column.Type), expr.NewConst(types.Of(types.Interval), step))
	}
	return err
}

func (s *series) has(n int64) bool {
	if n == s.stop {
		return s.inclusive
	}
	return n < s.stop == (s.step > 0)
}

// last returns the number, from 0, of the last row of a series that has some.
func (s *series) last() uint64 {
	span, step := uint64(s.stop-s.start), uint64(s.step)
	if s.step < 0 {
		span, step = -span, -step
	}
	if !s.inclusive {
		span--
	}
	return span / step
}

func (s *series) Columns() []types.Column { return []types.Column{s.column} }

func (s *series) Rows() int64 {
	if !s.has(s.start) {
		return 0
	}
	return int64(min(s.last(), math.MaxInt64-1)) + 1
}

func (s *series) Splits(_ context.Context, scan *Scan) Splits {
	if s.successor != nil {
		return single(func(ctx context.Context, emit operator.Emit) error { return s.walk(ctx, scan, emit) })
	}
	return func(yield func(Split, error) bool) {
		for first, more := uint64(0), s.has(s.start); more; first += seriesSplit {
			more = s.last()-first >= seriesSplit
			from, rows := s.start+int64(first)*s.step, int(min(s.last()-first, seriesSplit-1))+1
			read := func(_ context.Context, emit operator.Emit) error { return s.count(from, rows, scan, emit) }
			if !yield(Split{Read: read}, nil) {
				return
			}
		}
	}
}

func (s *series) count(n int64, rows int, scan *Scan, emit operator.Emit) error {
	batch := vector.NewBatch(types.OfColumns(scan.Columns))
	for ; rows > 0; rows -= batch.Rows {
		batch.Rows = min(rows, vector.Size)
		for _, v := range batch.Columns {
			v.Resize(s.column.Type, batch.Rows)
			for i := range v.Ints {
				v.Ints[i] = n
				n += s.step
			}
		}
		if err := emit(batch); err != nil {
			return err
		}
	}
	return nil
}

// walk gives the moments of a series whose steps differ in length.
func (s *series) walk(ctx context.Context, scan *Scan, emit operator.Emit) error {
	row := []types.Type{s.column.Type}
	program, err := expr.Compile(ctx, []*expr.Expr{s.successor}, row)
	if err != nil {
		return err
	}
	defer program.Release()
	batch, current := vector.NewBatch(types.OfColumns(scan.Columns)), vector.NewBatch(row)
	for moment := s.start; s.has(moment); {
		if batch.Rows == vector.Size {
			if err := emit(batch); err != nil {
				return err
			}
			batch.Reset()
		}
		for _, v := range batch.Columns {
			v.AppendInt(moment)
		}
		batch.Rows++
		current.Reset()
		current.AppendValues(types.IntValue(moment))
		next, err := program.Eval(current)
		if err != nil {
			return err
		}
		if next.Columns[0].Ints[0] == moment { // a step back into a day that the zone skipped
			return errors.New("the series does not advance in this time zone")
		}
		moment = next.Columns[0].Ints[0]
	}
	return emit(batch)
}
