package shred

import "time"

// TimeStyle is a way to write a time in ISO 8601. It is stored.
//
//	bits 0 to 2  the digits of the fraction, or 7 for as many as are needed
//	bit 3        a space in place of the T
//	bits 4, 5    1 for a Z at the end, and 2 for +00:00
type TimeStyle uint8

const (
	digitBits TimeStyle = 7
	spaced    TimeStyle = 8
	zoneShift           = 4

	// TimeStyles is how many there are.
	TimeStyles = 3 << zoneShift

	secondsLength = len("2006-01-02T15:04:05")
	microDigits   = 6
)

var zones = [...]string{"", "Z", "+00:00"}

// IsUTC reports whether the text names its zone.
func (s TimeStyle) IsUTC() bool { return s>>zoneShift != 0 }

// KeepsOrder reports whether the texts sort as the times do.
func (s TimeStyle) KeepsOrder() bool { return s&digitBits != digitBits }

// Append appends the text of so many microseconds since 1970.
func (s TimeStyle) Append(dst []byte, micros int64) []byte {
	t := time.UnixMicro(micros).UTC()
	year, month, day := t.Date()
	hour, minute, second := t.Clock()
	separator := byte('T')
	if s&spaced != 0 {
		separator = ' '
	}
	dst = append(appendPair(appendPair(dst, year/100), year%100), '-')
	dst = append(appendPair(dst, int(month)), '-')
	dst = append(appendPair(dst, day), separator)
	dst = append(appendPair(dst, hour), ':')
	dst = append(appendPair(dst, minute), ':')
	dst = append(appendPair(dst, second), '.')
	point, fraction := len(dst)-1, t.Nanosecond()/1000
	dst = appendPair(appendPair(appendPair(dst, fraction/10000), fraction/100%100), fraction%100)
	digits := int(s & digitBits)
	if digits > microDigits {
		for digits = microDigits; dst[point+digits] == '0'; {
			digits--
		}
	}
	return append(dst[:point+min(digits, 1)+digits], zones[s>>zoneShift]...)
}

func appendPair(dst []byte, n int) []byte { return append(dst, byte('0'+n/10), byte('0'+n%10)) }

// parse returns the time that s writes as this very text.
func (s TimeStyle) parse(text []byte) (micros int64, ok bool) {
	end := len(text) - len(zones[s>>zoneShift])
	if end < secondsLength || end > secondsLength+1+microDigits {
		return 0, false
	}
	number := func(from, to int) (n int) {
		for at := from; at < to; at++ {
			n *= 10
			if at < end {
				n += int(text[at] - '0')
			}
		}
		return n
	}
	t := time.Date(number(0, 4), time.Month(number(5, 7)), number(8, 10), number(11, 13), number(14, 16), number(17, 19), 1000*number(20, 26), time.UTC)
	var again [32]byte
	micros = t.UnixMicro()
	return micros, t.Year() >= 1 && t.Year() <= 9999 && string(s.Append(again[:0], micros)) == string(text)
}
