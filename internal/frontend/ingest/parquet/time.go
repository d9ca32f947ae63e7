package parquet

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/parquet-go/parquet-go/format"

	"github.com/scand-db/scand/internal/data/calendar"
	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

func nanosIn(unit format.TimeUnit) int64 {
	switch unit.Value.(type) {
	case *format.MilliSeconds:
		return 1e6
	case *format.MicroSeconds:
		return 1e3
	}
	return 1
}

var errOutOfRange = errors.New("it is infinite, or beyond the range of its type")

func appendDate(dst *vector.Vector, p *physicalValues, i int) error {
	if days := p.ints[i]; days < calendar.MinDay || days > calendar.MaxDay {
		return errOutOfRange
	}
	return appendInt(dst, p, i)
}

// timestamp is for a count of units since 1970, each of so many nanoseconds.
func timestamp(unit int64) logical {
	if unit == 1 {
		return logical{sql: types.Of(types.Timestamp), instant: func(p *physicalValues, i int) (int64, int64) { return splitNanos(p.ints[i]) }}
	}
	factor := unit / 1e3
	l := as(types.Timestamp, func(dst *vector.Vector, p *physicalValues, i int) error {
		if n := p.ints[i]; n >= math.MaxInt64/factor || n <= -math.MaxInt64/factor {
			return errOutOfRange
		}
		dst.AppendInt(p.ints[i] * factor)
		return nil
	})
	if factor == 1 {
		return l.keeping(-math.MaxInt64+1, math.MaxInt64-1)
	}
	return l
}

func splitNanos(n int64) (micros, nanos int64) {
	micros, nanos = n/1e3, n%1e3
	if nanos < 0 {
		return micros - 1, nanos + 1e3
	}
	return micros, nanos
}

// julianInstant reads an INT96: nanoseconds of the day in 64 bits, and a Julian day in 32.
// The sum may wrap, which undoes the wrapping that Spark does as it writes a far date.
func julianInstant(p *physicalValues, i int) (micros, nanos int64) {
	const epochDay = 2440588
	b := p.bytes(i)
	micros, nanos = splitNanos(int64(binary.LittleEndian.Uint64(b)))
	return micros + (int64(int32(binary.LittleEndian.Uint32(b[8:])))-epochDay)*calendar.MicrosPerDay, nanos
}

// appendInstant appends to a time or, with the nanoseconds, to text.
func appendInstant(dst *vector.Vector, micros, nanos int64) {
	if dst.Type.Kind != types.Text {
		dst.AppendInt(micros)
		return
	}
	fraction := (micros%1e6 + 1e6) % 1e6
	whole := vector.Vector{Type: types.Of(types.Timestamp), Ints: []int64{micros - fraction}}
	dst.AppendText(appendFraction(literal.Format(nil, &whole, 0), fraction*1e3+nanos))
}

func appendFraction(dst []byte, nanos int64) []byte {
	if nanos == 0 {
		return dst
	}
	return bytes.TrimRight(fmt.Appendf(dst, ".%09d", nanos), "0")
}

// timeOfDay is the text of a time.
func timeOfDay(unit int64) logical {
	return as(types.Text, func(dst *vector.Vector, p *physicalValues, i int) error {
		if n := p.ints[i]; n < 0 || n > int64(24*time.Hour)/unit {
			return errNotTime
		}
		nanos := p.ints[i] * unit
		seconds := nanos / 1e9
		dst.AppendText(appendFraction(fmt.Appendf(nil, "%02d:%02d:%02d", seconds/3600, seconds/60%60, seconds%60), nanos%1e9))
		return nil
	})
}

// appendInterval reads months, days and milliseconds, each in 32 bits.
func appendInterval(dst *vector.Vector, p *physicalValues, i int) error {
	b, part := p.bytes(i), binary.LittleEndian.Uint32
	packed, ok := calendar.Interval{Months: int64(part(b)), Days: int64(part(b[4:])), Micros: int64(part(b[8:])) * 1e3}.Pack()
	if !ok {
		return errOutOfRange
	}
	dst.AppendInt128(packed)
	return nil
}
