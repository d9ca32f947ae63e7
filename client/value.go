package client

import (
	"cmp"
	stdsql "database/sql"
	"database/sql/driver"
	"encoding/json"
	"errors"
	"fmt"
	"math/big"
	"net/netip"
	"reflect"
	"strconv"
	"time"
	"unicode/utf8"

	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/nested"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/sql"
)

const secondsPerDay = 24 * 60 * 60

// Blob is a parameter of the type BLOB. A plain []byte is text, unless it is appended to a BLOB column.
type Blob []byte

// parameterOf converts a caller's value.
func parameterOf(value any) (sql.Parameter, error) {
	switch v := value.(type) {
	case nil:
		return sql.Parameter{Kind: sql.Null}, nil
	case bool:
		return sql.Parameter{Kind: sql.Boolean, Text: strconv.FormatBool(v)}, nil
	case int64:
		return sql.Parameter{Kind: sql.Number, Text: strconv.FormatInt(v, 10)}, nil
	case uint64:
		return sql.Parameter{Kind: sql.Number, Text: strconv.FormatUint(v, 10)}, nil
	case json.Number:
		return sql.Parameter{Kind: sql.Number, Text: string(v)}, nil
	case float64:
		return sql.Parameter{Kind: sql.String, Text: strconv.FormatFloat(v, 'g', -1, 64), Type: types.Of(types.Double)}, nil
	case string:
		if !utf8.ValidString(v) {
			return sql.Parameter{}, errors.New("the text is not valid UTF-8")
		}
		return sql.Parameter{Kind: sql.String, Text: v}, nil
	case []byte:
		if v == nil {
			return parameterOf(nil)
		}
		if !utf8.Valid(v) {
			return sql.Parameter{}, errors.New("the bytes are not valid UTF-8 (a client.Blob may hold any)")
		}
		return parameterOf(string(v))
	case Blob:
		blob := vector.New(types.Of(types.Blob))
		if v == nil {
			return sql.Parameter{Kind: sql.Null, Type: blob.Type}, nil
		}
		if err := appendBlob(blob, v); err != nil {
			return sql.Parameter{}, err
		}
		return sql.Parameter{Kind: sql.String, Text: string(literal.Format(nil, blob, 0)), Type: blob.Type}, nil
	case *big.Int:
		if v == nil {
			return parameterOf(nil)
		}
		return sql.Parameter{Kind: sql.Number, Text: v.String()}, nil
	case netip.Addr, netip.Prefix:
		return sql.Parameter{Kind: sql.String, Text: fmt.Sprint(v), Type: types.Of(types.Inet)}, nil
	case time.Duration:
		return sql.Parameter{Kind: sql.String, Text: fmt.Sprint(v.Microseconds(), " microseconds"), Type: types.Of(types.Interval)}, nil
	case time.Time:
		v = v.UTC()
		if v.Year() < 1 {
			return sql.Parameter{}, errors.New("a time before the year 1 must be written as text")
		}
		return sql.Parameter{Kind: sql.String, Text: v.Format("2006-01-02 15:04:05.999999Z"), Type: sql.Instant}, nil
	}
	if pointer := reflect.ValueOf(value); pointer.Kind() == reflect.Pointer && !pointer.IsNil() {
		if _, custom := value.(driver.Valuer); !custom {
			return parameterOf(pointer.Elem().Interface())
		}
	}
	if isCollection(value) {
		return listParameter(value)
	}
	plain, err := driver.DefaultParameterConverter.ConvertValue(value)
	if err != nil || reflect.TypeOf(plain) == reflect.TypeOf(value) {
		return sql.Parameter{}, cmp.Or(err, fmt.Errorf("unsupported type %T", value))
	}
	return parameterOf(plain)
}

func appendBlob(v *vector.Vector, data []byte) error {
	if len(data) > types.MaxText {
		return fmt.Errorf("a BLOB has at most %d bytes", types.MaxText)
	}
	v.AppendText(data)
	return nil
}

// fitsInt64 reports whether t is an integer that an int64 always holds.
func fitsInt64(t types.Type) bool { return t.IsInteger() && !t.IsWide() }

// valueOf converts a value of a result, given the codec of its type.
func valueOf(c *nested.Codec, v *vector.Vector, row int) driver.Value {
	switch t := v.Type; {
	case v.IsNull(row):
		return nil
	case t.Kind == types.Boolean:
		return v.Ints[row] != 0
	case fitsInt64(t):
		return v.Ints[row]
	case t.Kind == types.UBigInt:
		return uint64(v.Ints[row])
	case t.IsFloat():
		return v.Floats[row]
	case t.Kind == types.Date:
		return time.Unix(v.Ints[row]*secondsPerDay, 0).UTC()
	case t.Kind == types.Timestamp, t.Kind == types.TimestampTZ:
		return time.UnixMicro(v.Ints[row]).UTC()
	case t.Kind == types.Text:
		return string(v.Text(row))
	case t.Kind == types.Blob:
		return append([]byte{}, v.Text(row)...)
	case t.IsNested():
		return nestedValueOf(c, v.Text(row))
	default:
		return string(literal.Format(nil, v, row))
	}
}

// scanType returns what takes any value of a column, NULL included.
func scanType(t types.Type) reflect.Type {
	switch {
	case t.Kind == types.Boolean:
		return reflect.TypeFor[stdsql.NullBool]()
	case fitsInt64(t):
		return reflect.TypeFor[stdsql.NullInt64]()
	case t.Kind == types.UBigInt:
		return reflect.TypeFor[stdsql.Null[uint64]]()
	case t.IsFloat():
		return reflect.TypeFor[stdsql.NullFloat64]()
	case t.Kind == types.Date, t.Kind == types.Timestamp, t.Kind == types.TimestampTZ:
		return reflect.TypeFor[stdsql.NullTime]()
	case t.Kind == types.Blob:
		return reflect.TypeFor[[]byte]()
	case t.IsNested():
		return reflect.TypeFor[any]()
	default:
		return reflect.TypeFor[stdsql.NullString]()
	}
}
