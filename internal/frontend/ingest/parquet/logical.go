package parquet

import (
	"math"

	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/format"

	"github.com/scand-db/scand/internal/data/calendar"
	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// converter appends value i of some that are as the file has them.
type converter func(dst *vector.Vector, p *physicalValues, i int) error

// logical is the meaning of a leaf's values.
type logical struct {
	sql     types.Type
	convert converter
	// instant stands for convert in a timestamp with nanoseconds. nanos is from 0 to 999.
	instant func(p *physicalValues, i int) (micros, nanos int64)
	// binary stands for convert in bytes that may or may not be text.
	binary   bool
	isString bool // convert only checks the bytes
	untyped  bool
	// keeps, unless nil, has the least and the greatest of the integers that convert takes as they are.
	keeps *[2]int64
}

var unmarkedBytes = logical{sql: types.Of(types.Text), binary: true}

func as(kind types.Kind, convert converter) logical {
	return logical{sql: types.Of(kind), convert: convert}
}

// keeping returns l with the promise that its convert takes the integers from lo to hi as they are.
func (l logical) keeping(lo, hi int64) logical {
	l.keeps = &[2]int64{lo, hi}
	return l
}

// keepsAll reports whether some values need no converting.
func (l *logical) keepsAll(values []int64) bool {
	lo, hi := kernel.MinMax(values)
	return l.keeps[0] <= lo && hi <= l.keeps[1]
}

// logicalOf falls back on the physical type where an annotation is unknown or does not suit it.
func logicalOf(e *format.SchemaElement) logical {
	physical := e.Type.V
	integral, bytes := physical == format.Int32 || physical == format.Int64, physical == format.ByteArray || physical == format.FixedLenByteArray
	switch a := annotationOf(e).(type) {
	case *format.NullType:
		return logical{sql: types.Of(types.Text), untyped: true, convert: func(*vector.Vector, *physicalValues, int) error {
			return damaged("a column of NULLs has a value")
		}}
	case *format.DecimalType:
		if (integral || bytes) && 0 <= a.Scale && a.Scale <= a.Precision && 0 < a.Precision && a.Precision < maxDigits {
			return decimal(int(a.Precision), int(a.Scale), integral)
		}
	case *format.StringType, *format.EnumType, *format.JsonType:
		if bytes {
			return logical{sql: types.Of(types.Text), convert: appendString, isString: true}
		}
	default:
		if l, ok := annotatedInteger(a, physical); ok && integral {
			return l
		}
	}
	if physical == format.FixedLenByteArray {
		return fixed(e)
	}
	return plain(physical)
}

// annotationOf gives the logical type that a converted type, its forerunner, stands for.
func annotationOf(e *format.SchemaElement) format.LogicalTypeValue {
	if e.LogicalType.Value != nil || !e.ConvertedType.Valid {
		return e.LogicalType.Value
	}
	millis, micros := format.TimeUnit{Value: &format.MilliSeconds{}}, format.TimeUnit{Value: &format.MicroSeconds{}}
	return map[deprecated.ConvertedType]format.LogicalTypeValue{
		deprecated.UTF8:            &format.StringType{},
		deprecated.Enum:            &format.EnumType{},
		deprecated.Json:            &format.JsonType{},
		deprecated.Decimal:         &format.DecimalType{Scale: e.Scale.V, Precision: e.Precision.V},
		deprecated.Date:            &format.DateType{},
		deprecated.TimeMillis:      &format.TimeType{Unit: millis},
		deprecated.TimeMicros:      &format.TimeType{Unit: micros},
		deprecated.TimestampMillis: &format.TimestampType{Unit: millis},
		deprecated.TimestampMicros: &format.TimestampType{Unit: micros},
		deprecated.Int8:            &format.IntType{BitWidth: 8, IsSigned: true},
		deprecated.Int16:           &format.IntType{BitWidth: 16, IsSigned: true},
		deprecated.Uint8:           &format.IntType{BitWidth: 8},
		deprecated.Uint16:          &format.IntType{BitWidth: 16},
		deprecated.Uint32:          &format.IntType{BitWidth: 32},
		deprecated.Uint64:          &format.IntType{BitWidth: 64},
	}[e.ConvertedType.V]
}

func plain(t format.Type) logical {
	switch t {
	case format.Boolean:
		return as(types.Boolean, appendInt).keeping(0, 1)
	case format.Int32:
		return as(types.Integer, appendInt).keeping(math.MinInt32, math.MaxInt32)
	case format.Int64:
		return as(types.BigInt, appendInt).keeping(math.MinInt64, math.MaxInt64)
	case format.Int96:
		return logical{sql: types.Of(types.Timestamp), instant: julianInstant}
	case format.Float, format.Double:
		return as(types.Double, func(dst *vector.Vector, p *physicalValues, i int) error { dst.AppendFloat(p.floats[i]); return nil })
	}
	return unmarkedBytes
}

func appendInt(dst *vector.Vector, p *physicalValues, i int) error {
	dst.AppendInt(p.ints[i])
	return nil
}

func annotatedInteger(annotation format.LogicalTypeValue, t format.Type) (_ logical, ok bool) {
	switch a := annotation.(type) {
	case *format.DateType:
		return as(types.Date, appendDate).keeping(calendar.MinDay, calendar.MaxDay), true
	case *format.TimeType:
		return timeOfDay(nanosIn(a.Unit)), true
	case *format.TimestampType:
		return timestamp(nanosIn(a.Unit)), true
	case *format.IntType:
		if t == format.Int64 {
			return logical{sql: types.DecimalOf(20, 0), convert: func(dst *vector.Vector, p *physicalValues, i int) error {
				dst.AppendInt128(int128.Int{Lo: p.ints[i]})
				return nil
			}}, !a.IsSigned
		}
		return as(types.BigInt, func(dst *vector.Vector, p *physicalValues, i int) error {
			dst.AppendInt(int64(uint32(p.ints[i])))
			return nil
		}), !a.IsSigned && a.BitWidth == 32
	}
	return logical{}, false
}
