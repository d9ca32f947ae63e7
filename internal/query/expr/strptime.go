package expr

import (
	"bytes"
	"errors"
	"strings"

	"github.com/scand-db/scand/internal/data/calendar"
	"github.com/scand-db/scand/internal/data/int128"
)

const tryStrptime Op = "try_strptime"

var errFormat = errors.New("the text does not fit the format")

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
	return calendar.Moment(day, r.hour*microsPerHour+r.minute*microsPerMinute+r.second*microsPerSecond+r.micros), err
}

// skip passes over literal text, in which any run of spaces stands for any other.
func (r *momentReader) skip(literal string) bool {
	for literal != "" {
		switch {
		case len(r.text) == 0:
			return false
		case isSpace(rune(literal[0])) && isSpace(rune(r.text[0])):
			literal, r.text = strings.TrimLeftFunc(literal, isSpace), bytes.TrimLeftFunc(r.text, isSpace)
		case literal[0] == r.text[0]:
			literal, r.text = literal[1:], r.text[1:]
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
	case 'f', 'g':
		r.micros = number * int64(pow10(6-digits))
	case 'u':
		return number >= 1 && number <= 7
	case 'w':
		return number <= 6
	}
	return true
}
