package pgvalue

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"net/netip"
	"strconv"
	"unicode/utf8"

	"github.com/scand-db/scand/internal/data/calendar"
	"github.com/scand-db/scand/internal/data/inet"
	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/pgtype"
)

var (
	errMalformed  = errors.New("the binary value is malformed")
	errOutOfRange = errors.New("the value is out of range")
	errEncoding   = errors.New("the text is not valid UTF-8")
	errBytea      = errors.New(`a bytea is written as \x and pairs of hexadecimal digits`)
)

// JSONReader appends JSON text to a vector of a nested type. It is passed in, so that the planner
// can use this package. It may be nil unless a nested type travels as json.
type JSONReader func(v *vector.Vector, text []byte) error

// Decoder reads the values of one of PostgreSQL's types. It is for one goroutine.
type Decoder struct {
	from    pgtype.Type
	format  Format
	to      types.Type
	fixed   fixedInt
	array   *arrayDecoder
	json    JSONReader
	scratch []byte
}

// NewDecoder returns a decoder into a type for which from stands, or which has from's Kind.
func NewDecoder(from pgtype.Type, format Format, to types.Type, json JSONReader) *Decoder {
	d := &Decoder{from: from, format: format, to: to, json: json, fixed: fixedInts[from.OID]}
	if element, ok := pgtype.ByOID(from.Element); ok {
		d.array = &arrayDecoder{element: NewDecoder(element, format, to.Element(), nil)}
	}
	return d
}

// Append appends a value to a flat vector of the decoder's type, or nothing if it fails.
func (d *Decoder) Append(v *vector.Vector, data []byte) error {
	if d.format == Binary {
		return d.readBinary(v, data)
	}
	return d.readText(v, data)
}

// appendChecked reads our own spelling.
func appendChecked(v *vector.Vector, text []byte) error {
	switch {
	case v.Type.IsBytes() && !utf8.Valid(text):
		return errEncoding
	case v.Type.IsInteger():
		return literal.AppendExact(v, text)
	}
	return literal.Append(v, text)
}

func (d *Decoder) readText(v *vector.Vector, text []byte) error {
	if d.array != nil {
		return d.array.readText(v, text)
	}
	switch d.to.Kind {
	case types.List, types.Struct, types.Map:
		if !utf8.Valid(text) {
			return errEncoding
		}
		return d.json(v, text)
	case types.Boolean:
		text = bytes.Trim(text, spaces)
		if literal.IsWord(text, "on", "off") {
			text = strconv.AppendBool(d.scratch[:0], len(text) == len("on"))
		}
	case types.Blob:
		return d.readBytea(v, text)
	case types.Date, types.Timestamp, types.TimestampTZ:
		text = d.respellDate(text)
	}
	return appendChecked(v, text)
}

// respellDate moves the era, and drops the offset that JDBC puts after a date without a time.
func (d *Decoder) respellDate(text []byte) []byte {
	text, early := bytes.CutSuffix(text, []byte(theirEra))
	date, rest, _ := bytes.Cut(text, []byte(" "))
	if len(rest) > 0 && (rest[0] == '+' || rest[0] == '-') && bytes.IndexByte(date, ':') < 0 {
		d.scratch = append(append(append(d.scratch[:0], date...), " 00:00:00"...), rest...)
		text = d.scratch
	}
	if !early {
		return text
	}
	return bytes.Join([][]byte{date, text[len(date):]}, []byte(ourEra))
}

// readBytea takes hexadecimal digits after \x, or else bytes with octal escapes.
func (d *Decoder) readBytea(v *vector.Vector, text []byte) (err error) {
	if digits, ok := bytes.CutPrefix(text, []byte(`\x`)); ok {
		if d.scratch, err = hex.AppendDecode(d.scratch[:0], digits); err != nil {
			return errBytea
		}
		return appendBytes(v, d.scratch)
	}
	d.scratch = d.scratch[:0]
	for len(text) > 0 {
		c, size := text[0], 1
		if bytes.HasPrefix(text, []byte(`\\`)) {
			size = 2
		} else if c == '\\' {
			size = len(`\000`)
			n, err := strconv.ParseUint(string(text[1:min(size, len(text))]), 8, 8)
			if err != nil || len(text) < size {
				return errBytea
			}
			c = byte(n)
		}
		d.scratch = append(d.scratch, c)
		text = text[size:]
	}
	return appendBytes(v, d.scratch)
}

func appendBytes(v *vector.Vector, value []byte) error {
	if len(value) > types.MaxText {
		return fmt.Errorf("the value is longer than %d bytes", types.MaxText)
	}
	v.AppendText(value)
	return nil
}

func (d *Decoder) readBinary(v *vector.Vector, data []byte) (err error) {
	switch kind := d.from.Kind; {
	case d.array != nil:
		return d.array.readBinary(v, data)
	case kind != types.Text && d.from.Size > 0 && len(data) != int(d.from.Size):
		return fmt.Errorf("a binary %s has %d bytes, not %d", d.from.SQLName, d.from.Size, len(data))
	case d.fixed.size > 0:
		return d.readInt(v, data)
	case kind == types.Real:
		v.AppendFloat(float64(math.Float32frombits(be.Uint32(data))))
	case kind == types.Double:
		v.AppendFloat(math.Float64frombits(be.Uint64(data)))
	case kind == types.UUID:
		v.AppendInt128(literal.UUIDValue([16]byte(data)))
	case kind == types.Interval:
		return readInterval(v, data)
	case kind == types.Inet:
		return d.readInet(v, data)
	case kind == types.Blob:
		return appendBytes(v, data)
	case kind == types.Decimal:
		if d.scratch, err = appendNumericText(d.scratch[:0], data); err != nil {
			return err
		}
		return appendChecked(v, d.scratch)
	case d.from.OID == pgtype.JSONB:
		const version = "\x01"
		return d.readText(v, bytes.TrimPrefix(data, []byte(version)))
	default:
		return d.readText(v, data)
	}
	return nil
}

func (d *Decoder) readInt(v *vector.Vector, data []byte) error {
	n := int64(int8(data[0]))
	if d.from.OID == pgtype.ObjectID {
		n = int64(data[0])
	}
	for _, b := range data[1:] {
		n = n<<8 | int64(b)
	}
	stored, _ := int128.From(n).Add(int128.From(d.fixed.epoch))
	infinite := d.fixed.epoch != 0 && n == -1<<(8*len(data)-1)
	if lo, hi := d.to.Range(); infinite || stored.Cmp(lo) < 0 || stored.Cmp(hi) > 0 {
		return fmt.Errorf("%w for %s", errOutOfRange, d.to)
	}
	v.AppendInt(stored.Lo)
	return nil
}

func readInterval(v *vector.Vector, data []byte) error {
	span := calendar.Interval{Micros: int64(be.Uint64(data)), Days: int64(int32(be.Uint32(data[8:]))), Months: int64(int32(be.Uint32(data[12:])))}
	packed, ok := span.Pack()
	if !ok {
		return fmt.Errorf("%w for %s", errOutOfRange, v.Type)
	}
	v.AppendInt128(packed)
	return nil
}

func (d *Decoder) readInet(v *vector.Vector, data []byte) error {
	const header = 4
	if len(data) < header {
		return errMalformed
	}
	address, _ := netip.AddrFromSlice(data[header:])
	p := netip.PrefixFrom(address, int(data[1]))
	if !p.IsValid() {
		return errMalformed
	}
	d.scratch = inet.Append(d.scratch[:0], p)
	v.AppendText(d.scratch)
	return nil
}
