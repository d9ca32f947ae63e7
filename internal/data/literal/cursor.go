package literal

// Cursor is the text that a parser of numbers or dates has yet to read.
type Cursor []byte

// IsDigit reports whether c is an ASCII digit.
func IsDigit(c byte) bool { return c-'0' <= 9 }

// IsLetter reports whether c is an ASCII letter.
func IsLetter(c byte) bool { return c|0x20-'a' < 26 }

// CountDigits returns how many ASCII digits text starts with.
func CountDigits(text []byte) int {
	n := 0
	for n < len(text) && IsDigit(text[n]) {
		n++
	}
	return n
}

func isSpace(c byte) bool { return c == ' ' || '\t' <= c && c <= '\r' }

func trim(text []byte) Cursor {
	c := Cursor(text)
	c.skipSpace()
	for len(c) > 0 && isSpace(c[len(c)-1]) {
		c = c[:len(c)-1]
	}
	return c
}

// IsWord reports whether text is one of words, which are in lower case, in any case.
func IsWord(text []byte, words ...string) bool {
	for _, word := range words {
		if c := Cursor(text); len(c) == len(word) && c.skipWord(word) {
			return true
		}
	}
	return false
}

func (c *Cursor) skipSpace() {
	for len(*c) > 0 && isSpace((*c)[0]) {
		*c = (*c)[1:]
	}
}

// Run reads the bytes that pass a test.
func (c *Cursor) Run(passes func(byte) bool) []byte {
	s, i := *c, 0
	for i < len(s) && passes(s[i]) {
		i++
	}
	*c = s[i:]
	return s[:i]
}

func (c *Cursor) skipByte(b byte) bool {
	if len(*c) == 0 || (*c)[0] != b {
		return false
	}
	*c = (*c)[1:]
	return true
}

// Skip reads prefix, if it is next.
func (c *Cursor) Skip(prefix string) bool {
	if len(*c) < len(prefix) || string((*c)[:len(prefix)]) != prefix {
		return false
	}
	*c = (*c)[len(prefix):]
	return true
}

// skipWord reads word, which is in lower case, in any case.
func (c *Cursor) skipWord(word string) bool {
	if len(*c) < len(word) {
		return false
	}
	for i, b := range (*c)[:len(word)] {
		if 'A' <= b && b <= 'Z' {
			b += 'a' - 'A'
		}
		if b != word[i] {
			return false
		}
	}
	*c = (*c)[len(word):]
	return true
}

// sign reads an optional sign and reports whether it was a minus.
func (c *Cursor) sign() bool { return !c.skipByte('+') && c.skipByte('-') }

// Number reads up to most digits, and returns their value and how many they were.
func (c *Cursor) Number(most int) (n, digits int) {
	for ; digits < most && digits < len(*c) && IsDigit((*c)[digits]); digits++ {
		n = n*10 + int((*c)[digits]-'0')
	}
	*c = (*c)[digits:]
	return n, digits
}

// unsigned reads from least to most digits.
func (c *Cursor) unsigned(least, most int) (n int, ok bool) {
	n, digits := c.Number(most)
	return n, digits >= least
}

// digits reads any number of digits, with single underscores between them.
func (c *Cursor) digits() []byte {
	s, i := *c, 0
	for i < len(s) && (IsDigit(s[i]) || s[i] == '_' && i > 0 && i+1 < len(s) && IsDigit(s[i+1])) {
		i++
	}
	*c = s[i:]
	return s[:i]
}
