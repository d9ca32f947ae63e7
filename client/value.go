package client

import (
	"cmp"
	stdsql "database/sql"
	"database/sql/driver"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"strconv"
	"time"
	"unicode/utf8"

	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/sql"
)

const secondsPerDay = 24 * 60 * 60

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
		return parameterOf(string(v))
	case time.Duration:
		return sql.Parameter{Kind: sql.String, Text: fmt.Sprint(v.Microseconds(), " microseconds"), Type: types.Of(types.Interval)}, nil
	case time.Time:
		v = v.UTC()
		if v.Year() < 1 {
			return sql.Parameter{}, errors.New("a time before the year 1 must be written as text")
		}
		return sql.Parameter{Kind: sql.String, Text: v.Format("2006-01-02 15:04:05.999999"), Type: types.Of(types.Timestamp)}, nil
	}
	if pointer := reflect.ValueOf(value); pointer.Kind() == reflect.Pointer && !pointer.IsNil() {
		if _, custom := value.(driver.Valuer); !custom {
			return parameterOf(pointer.Elem().Interface())
		}
	}
	plain, err := driver.DefaultParameterConverter.ConvertValue(value)
	if err != nil || reflect.TypeOf(plain) == reflect.TypeOf(value) {
		return sql.Parameter{}, cmp.Or(err, fmt.Errorf("unsupported type %T", value))
	}
	return parameterOf(plain)
}

// valueOf converts a value of a result.
func valueOf(v *vector.Vector, row int) driver.Value {
	if v.IsNull(row) {
		return nil
	}
	switch v.Type.Kind {
	case types.Boolean:
		return v.Ints[row] != 0
	case types.Integer, types.BigInt:
		return v.Ints[row]
	case types.Double:
		return v.Floats[row]
	case types.Date:
		return time.Unix(v.Ints[row]*secondsPerDay, 0).UTC()
	case types.Timestamp:
		return time.UnixMicro(v.Ints[row]).UTC()
	case types.Text:
		return string(v.Text(row))
	default:
		return string(literal.Format(nil, v, row))
	}
}

// scanType returns what takes any value of a column, NULL included.
func scanType(t types.Type) reflect.Type {
	switch t.Kind {
	case types.Boolean:
		return reflect.TypeFor[stdsql.NullBool]()
	case types.Integer, types.BigInt:
		return reflect.TypeFor[stdsql.NullInt64]()
	case types.Double:
		return reflect.TypeFor[stdsql.NullFloat64]()
	case types.Date, types.Timestamp:
		return reflect.TypeFor[stdsql.NullTime]()
	default:
		return reflect.TypeFor[stdsql.NullString]()
	}
}
