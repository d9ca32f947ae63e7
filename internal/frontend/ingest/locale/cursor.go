package locale

import "strings"

// The names are English. Each may be cut to three letters or, like Sept, to four.
var (
	months   = strings.Fields("january february march april may june july august september october november december")
	weekdays = strings.Fields("monday tuesday wednesday thursday friday saturday sunday")
	halves   = []string{"am", "pm"}
)

// cursor is the text that has yet to be read.
type cursor []byte

func (c *cursor) skip(prefix string) bool {
	if !hasPrefix(*c, prefix) {
		return false
	}
	*c = (*c)[len(prefix):]
	return true
}

// skipAny passes one or two of the given characters, such as a comma and a space.
func (c *cursor) skipAny(set string) bool {
	n := 0
	for n < min(2, len(*c)) && strings.IndexByte(set, (*c)[n]) >= 0 {
		n++
	}
	*c = (*c)[n:]
	return n > 0
}

// skipLetters passes ASCII letters, and counts them.
func (c *cursor) skipLetters() (n int) {
	for n < len(*c) && (*c)[n]|0x20-'a' < 26 {
		n++
	}
	*c = (*c)[n:]
	return n
}

func (c *cursor) number() (n, digits int) {
	for digits < min(9, len(*c)) && isDigit((*c)[digits]) {
		n = n*10 + int((*c)[digits]-'0')
		digits++
	}
	*c = (*c)[digits:]
	return n, digits
}

// sexagesimal reads minutes or seconds.
func (c *cursor) sexagesimal() (int, bool) {
	n, digits := c.number()
	return n, digits == 2 && n < 60
}

// name reads one of names in any case, and returns its position from 1, or 0.
func (c *cursor) name(names []string) int {
	var buffer [len("wednesday") + 1]byte
	word := buffer[:0]
	for len(word) < min(len(buffer), len(*c)) && (*c)[len(word)]|0x20-'a' < 26 {
		word = append(word, (*c)[len(word)]|0x20)
	}
	for i, name := range names {
		if n := len(word); string(word) == name || (n == 3 || n == 4) && n < len(name) && string(word) == name[:n] {
			*c = (*c)[n:]
			return i + 1
		}
	}
	return 0
}
