package expr

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/scand-db/scand/internal/data/calendar"
	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/nested"
	"github.com/scand-db/scand/internal/data/timezone"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

func dateTextFunctions() map[Op]*operator {
	parses := func(usage, doc string) *operator {
		return &operator{typing: readsFormat, prepare: prepareStrptime, usage: usage, doc: doc}
	}
	return map[Op]*operator{
		"strftime": {
			typing: writesFormat, prepare: prepareStrftime,
			usage: "strftime(t, format)", doc: "A moment as text in a format",
		},
		"strptime":  parses("strptime(text, format)", "Text read in a format, or in the first of a list that fits: a TIMESTAMP, or with %z or %Z a TIMESTAMPTZ"),
		tryStrptime: parses("try_strptime(text, format)", "The same, but NULL for text that does not fit"),
		"dayname": {
			typing: takesDay(varchar), rewrite: names("dayofweek", 0, dayNames),
			usage: "dayname(t)", doc: "The English name of the day of the week",
		},
		"monthname": {
			typing: takesDay(varchar), rewrite: names("month", 1, monthNames),
			usage: "monthname(t)", doc: "The English name of the month",
		},
	}
}

var (
	dayNames   = listNames(time.Sunday, time.Saturday)
	monthNames = listNames(time.January, time.December)
)

func listNames[T time.Weekday | time.Month](first, last T) (list []string) {
	for x := first; x <= last; x++ {
		list = append(list, fmt.Sprint(x))
	}
	return list
}

// names rewrites to a lookup of a part of a date, which gives coded text.
func names(part Op, first int64, list []string) func(Op, []*Expr) (*Expr, error) {
	return func(_ Op, args []*Expr) (*Expr, error) {
		number, err := apply(part, args...)
		if err != nil {
			return nil, err
		}
		args = []*Expr{number}
		for i, name := range list {
			args = append(args, BigInt(first+int64(i)), String(name))
		}
		return apply(lookupEqual, args...)
	}
}

// directive is a piece of a format: some text, and then a field unless letter is 0.
type directive struct {
	text   string
	letter byte
	bare   bool // a number without leading zeros
}

// The letters of the fields.
const (
	readable = "aAbhBdmyYHIpMSfgnjuwzZ"
	writable = readable + "GVUW"
	padded   = "dmyHIMSj" // those that may be bare
)

var shorthands = strings.NewReplacer("%%", "%%", "%c", "%Y-%m-%d %H:%M:%S", "%x", "%Y-%m-%d", "%X", "%H:%M:%S", "%T", "%H:%M:%S")

// maxFormat keeps the text of any moment far below types.MaxText.
const maxFormat = 4096

func parseFormat(e *Expr, letters string) (format []directive, err error) {
	if e.Op != Const || len(e.Value.Text) > maxFormat {
		return nil, fmt.Errorf("the format must be constant text of at most %d bytes, such as '%%Y-%%m-%%d'", maxFormat)
	}
	for rest := shorthands.Replace(e.Value.Text); rest != ""; rest = rest[1:] {
		var d directive
		var found bool
		d.text, rest, found = strings.Cut(rest, "%")
		if !found {
			return append(format, d), nil
		}
		rest, d.bare = strings.CutPrefix(rest, "-")
		switch {
		case rest == "":
			return nil, errors.New("the format ends within a field; write %% for a percent sign")
		case rest[0] == '%' && !d.bare:
			d.text += "%"
		case strings.IndexByte(letters, rest[0]) < 0:
			return nil, fmt.Errorf("the field %%%.1s is not supported in this format", rest)
		case d.bare && strings.IndexByte(padded, rest[0]) < 0:
			return nil, fmt.Errorf("the field %%-%.1s is not supported in this format", rest)
		default:
			d.letter = rest[0]
		}
		format = append(format, d)
	}
	return format, nil
}

// takesFormat is the typing of a function of a value and a constant format, from which
// signature tells the result's type and the value's.
func takesFormat(letters string, signature func(value *Expr, format []directive) (result, takes types.Type)) typing {
	plain := func(args []*Expr) (typing, error) {
		format, err := parseFormat(args[1], letters)
		result, value := signature(args[0], format)
		return takes(result, value, varchar), err
	}
	return typing{
		least: 2, most: 2,
		convert: func(args []*Expr) error {
			// A moment may stand on either side of its format.
			if letters == writable && (isTemporal(args[1].Type) || isZoned(args[1])) {
				args[0], args[1] = args[1], args[0]
			}
			t, err := plain(args)
			return cmp.Or(t.convert(args), err)
		},
		result: func(args []*Expr) (types.Type, bool) {
			t, err := plain(args)
			result, ok := t.result(args)
			return result, ok && err == nil
		},
	}
}

var (
	writesFormat = takesFormat(writable, func(moment *Expr, _ []directive) (types.Type, types.Type) {
		if isZoned(moment) {
			return varchar, moment.Type
		}
		return varchar, timestamp
	})
	readsFormat = takesFormat(readable, func(_ *Expr, format []directive) (types.Type, types.Type) {
		if slices.ContainsFunc(format, func(d directive) bool { return d.letter == 'z' || d.letter == 'Z' }) {
			return timestamptz, varchar
		}
		return timestamp, varchar
	})
)

// civilTime is a moment taken apart.
type civilTime struct {
	days, micros     int64 // since 1970, and since midnight
	year, month, day int
	offset           int64 // from UTC
	zone             string
}

func prepareStrftime(n *node) {
	format, _ := parseFormat(n.Args[1], writable)
	zone := zoneOf(n.Args[0].Type)
	var t civilTime
	if isZoned(n.Args[0]) {
		t.zone = zone.Name
	}
	n.run = func() {
		n.fillText(func(dst []byte, row int) []byte {
			moment := n.arg(0).Ints[row]
			t.offset = zone.Offset(moment)
			days, micros := calendar.Split(moment)
			t.days, t.micros = calendar.Split(micros + t.offset)
			t.days += days
			t.year, t.month, t.day = calendar.Civil(t.days)
			for _, d := range format {
				dst = t.appendField(append(dst, d.text...), d)
			}
			return dst
		})
	}
}

func (t *civilTime) appendField(dst []byte, d directive) []byte {
	switch d.letter {
	case 0:
		return dst
	case 'Z':
		return append(dst, t.zone...)
	case 'z':
		return appendOffset(dst, t.offset)
	case 'a':
		return append(dst, dayNames[dayOfWeek(t.days)][:3]...)
	case 'A':
		return append(dst, dayNames[dayOfWeek(t.days)]...)
	case 'b', 'h':
		return append(dst, monthNames[t.month-1][:3]...)
	case 'B':
		return append(dst, monthNames[t.month-1]...)
	case 'p':
		return append(dst, halvesOfDay[t.micros/(12*microsPerHour)]...)
	}
	number := t.number(d.letter)
	for rest, width := max(number, 1), fieldWidth(d.letter); !d.bare && number >= 0 && width > 0; rest, width = rest/10, width-1 {
		if rest == 0 {
			dst = append(dst, '0')
		}
	}
	return strconv.AppendInt(dst, number, 10)
}

// appendOffset shows the seconds that the offsets of old have, which a TIMESTAMPTZ's text leaves out.
func appendOffset(dst []byte, offset int64) []byte {
	sign, seconds := '+', offset/microsPerSecond
	if seconds%60 == 0 {
		return literal.FormatOffset(dst, offset)
	}
	if seconds < 0 {
		sign, seconds = '-', -seconds
	}
	return fmt.Appendf(dst, "%c%02d:%02d:%02d", sign, seconds/3600, seconds/60%60, seconds%60)
}

var halvesOfDay = []string{"AM", "PM"}

// fieldWidth returns the digits of a field that is a number.
func fieldWidth(letter byte) int {
	switch letter {
	case 'u', 'w':
		return 1
	case 'g', 'j':
		return 3
	case 'Y', 'G':
		return 4
	case 'f':
		return 6
	case 'n':
		return 9
	}
	return 2
}

func (t *civilTime) number(letter byte) int64 {
	switch letter {
	case 'Y':
		return int64(t.year)
	case 'y':
		return int64(max(t.year, -t.year) % 100)
	case 'm':
		return int64(t.month)
	case 'd':
		return int64(t.day)
	case 'H':
		return t.micros / microsPerHour
	case 'I':
		return (t.micros/microsPerHour+11)%12 + 1
	case 'M':
		return t.micros / microsPerMinute % 60
	case 'S':
		return t.micros / microsPerSecond % 60
	case 'f':
		return t.micros % microsPerSecond
	case 'n':
		return t.micros % microsPerSecond * 1000
	case 'g':
		return t.micros % microsPerSecond / 1000
	case 'j':
		return dayOfYear(t.days)
	case 'u':
		return isoDayOfWeek(t.days)
	case 'w':
		return dayOfWeek(t.days)
	case 'G':
		return isoYearOf(t.days)
	case 'V':
		return isoWeekOf(t.days)
	case 'U':
		return (dayOfYear(t.days) + 6 - dayOfWeek(t.days)) / 7
	default:
		return (dayOfYear(t.days) + 7 - isoDayOfWeek(t.days)) / 7
	}
}

const tryStrptime Op = "try_strptime"

var errFormat = errors.New("the text does not fit the format")

// formatListRule lets strptime take several formats, of which the first that fits counts.
func formatListRule(op Op, args []*Expr) rewriter {
	if op != "strptime" && op != tryStrptime || args[1].Op != Const || args[1].Type != types.ListOf(varchar) {
		return nil
	}
	return rewriteFormatList
}

func rewriteFormatList(op Op, args []*Expr) (*Expr, error) {
	formats := vector.New(varchar)
	for element := range nested.For(args[1].Type).Elements([]byte(args[1].Value.Text)) {
		nested.For(varchar).Decode(formats, element)
	}
	if formats.Len() == 0 {
		return nil, errors.New("the list of formats is empty")
	}
	attempts := make([]*Expr, formats.Len())
	for i := range attempts {
		read := tryStrptime
		if i == len(attempts)-1 {
			read = op
		}
		var err error
		if attempts[i], err = Call(read, args[0], NewConst(varchar, formats.Value(i))); err != nil {
			return nil, err
		}
	}
	if !allOfType(attempts, attempts[0].Type) {
		return nil, errors.New("either all formats of a list have %z or %Z, or none")
	}
	return Call("coalesce", attempts...)
}

func prepareStrptime(n *node) {
	format, _ := parseFormat(n.Args[1], readable)
	n.run = func() {
		n.fillChecked(func(row int) (int128.Int, error) { return readMoment(n.arg(0).Text(row), format) })
		if n.Op == tryStrptime {
			n.rowErrors = n.rowErrors[:0]
		}
	}
}

// momentReader collects the fields of a moment from text.
type momentReader struct {
	text                         []byte
	year, month, day, dayOfYear  int64
	hour, minute, second, micros int64
	half                         int64 // 1 for AM and 2 for PM
	hasDay                       bool  // the month or its day was given, which outranks dayOfYear
	offset                       int64 // from UTC
	hasOffset                    bool  // which outranks zone
	zone                         *timezone.Zone
}

func readMoment(text []byte, format []directive) (int128.Int, error) {
	r := momentReader{text: bytes.TrimLeftFunc(text, isSpace), year: 1900, month: 1, day: 1}
	for _, d := range format {
		if !r.skip(d.text) || !r.field(d.letter) {
			return int128.Int{}, errFormat
		}
	}
	if len(bytes.TrimLeftFunc(r.text, isSpace)) != 0 || r.half != 0 && r.hour > 12 {
		return int128.Int{}, errFormat
	}
	if r.half != 0 {
		r.hour = r.hour%12 + 12*(r.half-1)
	}
	day, err := dayNumber(r.year, r.month, r.day)
	if r.dayOfYear != 0 && !r.hasDay {
		day += r.dayOfYear - 1
	}
	micros := r.hour*microsPerHour + r.minute*microsPerMinute + r.second*microsPerSecond + r.micros
	if r.zone != nil && !r.hasOffset {
		r.offset = r.zone.LocalOffset(day*calendar.MicrosPerDay + micros)
	}
	return calendar.Moment(day, micros-r.offset), err
}

// skip passes over literal text, in which any run of spaces stands for any other.
func (r *momentReader) skip(want string) bool {
	for want != "" {
		switch {
		case len(r.text) == 0:
			return false
		case isSpace(rune(want[0])) && isSpace(rune(r.text[0])):
			want, r.text = strings.TrimLeftFunc(want, isSpace), bytes.TrimLeftFunc(r.text, isSpace)
		case want[0] == r.text[0]:
			want, r.text = want[1:], r.text[1:]
		default:
			return false
		}
	}
	return true
}

func (r *momentReader) field(letter byte) bool {
	switch letter {
	case 0:
		return true
	case 'a', 'A':
		return r.name(dayNames, letter == 'a') != 0
	case 'b', 'h', 'B':
		r.month, r.hasDay = r.name(monthNames, letter != 'B'), true
		return r.month != 0
	case 'p':
		r.half = r.name(halvesOfDay, false)
		return r.half != 0
	case 'z':
		r.offset, r.hasOffset = (*literal.Cursor)(&r.text).Offset()
		return r.hasOffset
	case 'Z':
		r.zone, _ = timezone.Find(string((*literal.Cursor)(&r.text).ZoneName()))
		return r.zone != nil
	}
	var number int64
	digits := 0
	for ; digits < min(fieldWidth(letter), len(r.text)) && isDigit(r.text[digits]); digits++ {
		number = number*10 + int64(r.text[digits]-'0')
	}
	r.text = r.text[digits:]
	return digits != 0 && r.set(letter, number, digits)
}

// name reads one of a list, and returns its place from 1, or 0.
func (r *momentReader) name(list []string, short bool) int64 {
	for i, name := range list {
		if short {
			name = name[:3]
		}
		if len(r.text) >= len(name) && strings.EqualFold(string(r.text[:len(name)]), name) {
			r.text = r.text[len(name):]
			return int64(i + 1)
		}
	}
	return 0
}

// set stores a number, and reports whether it is in range as far as it alone can tell.
func (r *momentReader) set(letter byte, number int64, digits int) bool {
	switch letter {
	case 'Y':
		r.year = number
	case 'y':
		r.year = 1969 + (number+31)%100
	case 'm':
		r.month, r.hasDay = number, true
	case 'd':
		r.day, r.hasDay = number, true
	case 'j':
		r.dayOfYear = number
		return number >= 1 && number <= 366
	case 'H':
		r.hour = number
		return number < 24
	case 'I':
		r.hour = number
		return number >= 1 && number <= 12
	case 'M':
		r.minute = number
		return number < 60
	case 'S':
		r.second = number
		return number < 60
	case 'f', 'g', 'n':
		r.micros = number * int64(pow10(9-digits)) / 1000
	case 'u':
		return number >= 1 && number <= 7
	case 'w':
		return number <= 6
	}
	return true
}
