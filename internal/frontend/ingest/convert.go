package ingest

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/ingest/locale"
)

// usualNulls are NULL in a column that is not text, unless the user lists others. The
// first surelyNull of them are no words of any data, so a file that has one in such a
// column means NULL by it in text too.
var usualNulls = [...]string{"NULL", "null", `\N`, "(null)", "#N/A", "<NA>", "NaT", "Null", "NA", "N/A", "n/a", "None", "nil", "-"}

const surelyNull = 6

var startsNull = func() (starts [256]bool) {
	for _, null := range usualNulls {
		starts[null[0]] = true
	}
	return starts
}()

// usualNull returns the position of text in usualNulls, or -1.
func usualNull(text []byte) int {
	if len(text) > len("(null)") || len(text) == 0 || !startsNull[text[0]] {
		return -1
	}
	return slices.IndexFunc(usualNulls[:], func(null string) bool { return null == string(text) })
}

// converter is how the values of one column of one file are read.
type converter struct {
	mark     locale.Mark // 0 until it is known
	dates    locale.DateStyle
	nulls    []string // the user's, or nil for the usual ones
	currency string   // the one sign that a number may have
	inferred bool
	// commaLikely is set if a decimal comma is likely, so that 1.234 is not read without type inference.
	commaLikely bool
	// sql and parse, unless nil, take the place of all the above.
	sql   *sqlRules
	parse func(*vector.Vector, []byte) error
}

// convertersFor returns those that type inference has chosen, or else those of the flags.
func (s *source) convertersFor(t *table) []converter {
	if s.converters != nil {
		return s.converters
	}
	o := s.options
	if o.sql != nil {
		converters := make([]converter, len(t.columns))
		for i, c := range t.columns {
			converters[i] = converter{sql: o.sql, parse: o.sql.parser(c)}
		}
		return converters
	}
	r := converter{mark: o.Decimal, dates: o.Dates, nulls: o.Null, inferred: s.format == Parquet}
	r.commaLikely = r.mark == 0 && s.delimiter() == ';' && !s.sniffResult.hasPoints
	return slices.Repeat([]converter{r}, len(t.columns))
}

// forMembers returns the converter for the strings inside a nested value, of which type inference knows nothing.
func (r *converter) forMembers() *converter {
	return &converter{mark: r.mark, dates: r.dates, nulls: []string{}, inferred: true, sql: r.sql, parse: r.parse}
}

// takesAnyText reports whether a word such as null or total can be a value of type t.
func takesAnyText(t types.Type) bool {
	return t.Kind == types.Text || t.Kind == types.Blob || t.Kind == types.JSON
}

// delimiter returns that of a CSV file, or 0.
func (s *source) delimiter() byte {
	if s.sniffResult == nil {
		return 0
	}
	return s.sniffResult.delimiter
}

// append parses text into v: as a cast would if that is safe, and otherwise as people write.
func (r *converter) append(v *vector.Vector, text []byte) error {
	if r.parse != nil {
		return r.parse(v, text)
	}
	var plainErr error
	if r.isPlain(v.Type, text) {
		plainErr = literal.AppendExact(v, text)
		if plainErr == nil || v.Type.Kind == types.Text {
			return plainErr
		}
	}
	trimmed := bytes.Trim(text, " ")
	usual := r.nulls == nil && usualNull(trimmed) >= 0
	switch {
	case usual && !r.inferred:
		return errNeedsInference
	case usual || len(trimmed) == 0:
		v.AppendNull()
		return nil
	}
	var buffer [64]byte
	plain, err := r.normalize(buffer[:0], v.Type, text)
	switch {
	case err != nil:
		return err
	case plain == nil && plainErr != nil:
		return plainErr
	case plain == nil:
		return fmt.Errorf("%s is not %s", literal.Quote(text), v.Type)
	}
	if err = literal.AppendExact(v, plain); err == nil {
		return nil
	}
	message := strings.Replace(err.Error(), literal.Quote(plain), literal.Quote(text), 1)
	if v.Type.Kind == types.Timestamp {
		message += " (--to-utc converts it, and a TIMESTAMPTZ column takes it)"
	}
	return errors.New(message)
}

// appendString is append for a format in which all text is quoted, even the user's spellings of NULL.
func (r *converter) appendString(v *vector.Vector, text []byte) error {
	if len(text) > 0 && isAmong(text, r.nulls) {
		v.AppendNull()
		return nil
	}
	return r.append(v, text)
}

// isPlain reports whether a cast, if it takes text, gives it the right meaning. It
// would put 03/04/26 in the year 3.
func (r *converter) isPlain(t types.Type, text []byte) bool {
	switch {
	case t.HasDate():
		n := literal.CountDigits(bytes.TrimLeft(text, " "))
		return n == 0 || n > 2
	case !t.IsNumeric():
	case r.mark == locale.Comma:
		return bytes.IndexByte(text, '.') < 0
	case r.commaLikely:
		x, ok := parseNumeral(bytes.Trim(text, " "))
		return !ok || !x.couldBeThousands()
	}
	return true
}

// normalize returns the plain form of a number or a date, or nil if text is not one.
func (r *converter) normalize(dst []byte, t types.Type, text []byte) ([]byte, error) {
	switch {
	case t.IsNumeric():
		return r.normalizeNumber(dst, t, text)
	case t.Kind == types.Time:
		return locale.AppendTime(dst, text), nil
	case !t.HasDate():
		return nil, nil
	}
	d, ok := locale.ReadDate(text)
	open := d.Order == "" && r.dates.Order == ""
	switch {
	case !ok && literal.CountDigits(text) == len("46024") && kindOf(string(text)) == numberCell:
		return nil, fmt.Errorf("%s is not %s (if it is a spreadsheet's number for a day, format the cells as dates and save again)", literal.Quote(text), t)
	case !ok:
		return nil, nil
	case !r.inferred && (open || d.ShortYear && r.dates.FirstYear == 0):
		return nil, errNeedsInference
	case open:
		return nil, fmt.Errorf("the order of day and month in %s is unknown (give --date-order)", literal.Quote(text))
	}
	if plain, ok := d.Append(dst, r.dates); ok {
		if t.Kind == types.TimestampTZ && d.HasZone() && (r.dates.ToUTC || !d.HasOffset()) {
			plain = append(plain, 'Z')
		}
		return plain, nil
	}
	return nil, fmt.Errorf("%s is not %s in the order %s", literal.Quote(text), t, cmp.Or(d.Order, r.dates.Order))
}

func (r *converter) normalizeNumber(dst []byte, t types.Type, text []byte) ([]byte, error) {
	for _, mark := range marks {
		n, ok := locale.ReadNumber(dst, text, mark)
		switch {
		case !ok:
		case (r.mark == 0 || n.Currency != "") && !r.inferred:
			return nil, errNeedsInference
		case n.Currency != "" && n.Currency != r.currency:
			return nil, fmt.Errorf("%s is not %s: a column may have the sign of only one currency", literal.Quote(text), t)
		case mark == cmp.Or(r.mark, locale.Point):
			return n.Plain, nil
		case mark == locale.Comma:
			return nil, fmt.Errorf("%s is not %s where the decimal mark is a point (--decimal)", literal.Quote(text), t)
		}
	}
	if r.mark == locale.Comma {
		return nil, fmt.Errorf("%s is not %s where the decimal mark is a comma (--decimal)", literal.Quote(text), t)
	}
	return nil, nil
}
