package pgvalue

import (
	"encoding/binary"
	"math"

	"github.com/scand-db/scand/internal/data/calendar"
	"github.com/scand-db/scand/internal/data/inet"
	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/pgtype"
)

const (
	// epochDays and epochMicros are 2000-01-01, from which binary dates and timestamps count.
	epochDays   = 10957
	epochMicros = epochDays * calendar.MicrosPerDay

	// The families of an inet.
	familyIPv4 = 2
	familyIPv6 = 3
)

var be = binary.BigEndian

// leastBinary has the first values that fit, above the number that means -infinity.
var leastBinary = map[pgtype.OID]int64{
	pgtype.Date:        math.MinInt32 + 1 + epochDays,
	pgtype.Timestamp:   math.MinInt64 + 1 + epochMicros,
	pgtype.TimestampTZ: math.MinInt64 + 1 + epochMicros,
}

// fixedInt is a type whose binary form is the stored number less an epoch.
type fixedInt struct {
	size  int
	epoch int64
}

var fixedInts = map[pgtype.OID]fixedInt{
	pgtype.Bool: {1, 0}, pgtype.Int2: {2, 0}, pgtype.Int4: {4, 0}, pgtype.Int8: {8, 0}, pgtype.ObjectID: {4, 0},
	pgtype.Date: {4, epochDays}, pgtype.Time: {8, 0}, pgtype.Timestamp: {8, epochMicros}, pgtype.TimestampTZ: {8, epochMicros},
}

func (f fixedInt) append(dst []byte, v *vector.Vector, row int) []byte {
	var all [8]byte
	be.PutUint64(all[:], uint64(v.Ints[row]-f.epoch))
	return append(dst, all[len(all)-f.size:]...)
}

var binarySpellings = func() map[pgtype.OID]spelling {
	all := map[pgtype.OID]spelling{
		pgtype.Text: verbatim, pgtype.Bytea: verbatim, pgtype.JSON: verbatim,
		pgtype.Numeric: numericBinary, pgtype.Interval: intervalBinary, pgtype.Inet: inetBinary,
		pgtype.Float4: func(dst []byte, v *vector.Vector, row int) []byte {
			return be.AppendUint32(dst, math.Float32bits(float32(v.Floats[row])))
		},
		pgtype.Float8: func(dst []byte, v *vector.Vector, row int) []byte {
			return be.AppendUint64(dst, math.Float64bits(v.Floats[row]))
		},
		pgtype.UUID: func(dst []byte, v *vector.Vector, row int) []byte {
			id := literal.UUIDBytes(v.Int128(row))
			return append(dst, id[:]...)
		},
	}
	for oid, f := range fixedInts {
		all[oid] = f.append
	}
	return all
}()

func verbatim(dst []byte, v *vector.Vector, row int) []byte { return append(dst, v.Text(row)...) }

func intervalBinary(dst []byte, v *vector.Vector, row int) []byte {
	span := calendar.Unpack(v.Int128(row))
	dst = be.AppendUint64(dst, uint64(span.Micros))
	dst = be.AppendUint32(dst, uint32(span.Days))
	return be.AppendUint32(dst, uint32(span.Months))
}

// inetBinary writes the family, the prefix's length, a flag for cidr, and the address after its size.
func inetBinary(dst []byte, v *vector.Vector, row int) []byte {
	p := inet.Decode(v.Text(row))
	family, address, size := byte(familyIPv6), p.Addr().As16(), p.Addr().BitLen()/8
	if p.Addr().Is4() {
		family = familyIPv4
	}
	dst = append(dst, family, byte(p.Bits()), 0, byte(size))
	return append(dst, address[len(address)-size:]...)
}
