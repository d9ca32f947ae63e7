// Package literal converts between values and their text, as DuckDB's casts from
// and to VARCHAR do, except that dates and timestamps are never infinite. It
// knows nothing of quoting or of NULL.
package literal

import (
	"fmt"
	"math"
	"strconv"
	"unicode/utf8"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// maxShown is how many bytes of a value an error repeats.
const maxShown = 60

// Append parses text as a value of v's type and appends it to v, which is flat.
// It appends nothing if it fails.
func Append(v *vector.Vector, text []byte) error { return appendParsed(v, text, false) }

// AppendExact is like Append, but refuses what the type has no place for: the
// fraction of an integer, the time of a DATE and the zone of a TIMESTAMP, unless
// it is UTC. A DECIMAL is still rounded to its scale.
func AppendExact(v *vector.Vector, text []byte) error { return appendParsed(v, text, true) }

// Parse returns text as a value of type t.
func Parse(t types.Type, text string) (types.Value, error) {
	v := vector.Vector{Type: t}
	if err := Append(&v, []byte(text)); err != nil {
		return types.Value{}, err
	}
	return v.Value(0), nil
}

// form is the text of a kind.
type form struct {
	// parse is Append, or AppendExact.
	parse func(v *vector.Vector, text []byte, exact bool) error
	// format is Format.
	format func(dst []byte, v *vector.Vector, row int) []byte
}

// forms is filled in init, by the file of each type.
var forms [math.MaxUint8 + 1]form

func init() {
	forms[types.Text] = form{appendText, formatText}
	forms[types.Boolean] = form{appendBoolean, formatBoolean}
}

func appendParsed(v *vector.Vector, text []byte, exact bool) error {
	return forms[v.Type.Kind].parse(v, text, exact)
}

// Format appends the text of a row of v, which is not NULL, to dst.
func Format(dst []byte, v *vector.Vector, row int) []byte {
	return forms[v.Type.Kind].format(dst, v, row)
}

func formatText(dst []byte, v *vector.Vector, row int) []byte { return append(dst, v.Text(row)...) }

func formatBoolean(dst []byte, v *vector.Vector, row int) []byte {
	return strconv.AppendBool(dst, v.Ints[row] != 0)
}

func appendText(v *vector.Vector, text []byte, _ bool) error {
	if len(text) > types.MaxText {
		return fmt.Errorf("%s is longer than %d bytes", Quote(text), types.MaxText)
	}
	v.AppendText(text)
	return nil
}

func appendBoolean(v *vector.Vector, text []byte, _ bool) error {
	switch {
	case IsWord(text, "true", "t", "yes", "y", "1"):
		v.AppendInt(1)
	case IsWord(text, "false", "f", "no", "n", "0"):
		v.AppendInt(0)
	default:
		return mismatch(text, v.Type, "")
	}
	return nil
}

func mismatch(text []byte, t types.Type, reason string) error {
	if reason != "" {
		return fmt.Errorf("%s is not %s: %s", Quote(text), t, reason)
	}
	return fmt.Errorf("%s is not %s", Quote(text), t)
}

// Quote returns text as an error shows it: quoted, escaped and, if long, shortened.
func Quote(text []byte) string {
	if len(text) <= maxShown {
		return strconv.Quote(string(text))
	}
	n := maxShown
	for n > maxShown-utf8.UTFMax && !utf8.RuneStart(text[n]) {
		n--
	}
	return strconv.Quote(string(text[:n]) + "…")
}
