package literal

// cursor is the text that a parser has yet to read.
type cursor []byte

func isDigit(c byte) bool { return c-'0' <= 9 }

func isSpace(c byte) bool { return c == ' ' || '\t' <= c && c <= '\r' }

func trim(text []byte) cursor {
	c := cursor(text)
	c.skipSpace()
	for len(c) > 0 && isSpace(c[len(c)-1]) {
		c = c[:len(c)-1]
	}
	return c
}

// isWord reports whether text is one of words, which are in lower case, in any case.
func isWord(text []byte, words ...string) bool {
	for _, word := range words {
		if c := cursor(text); len(c) == len(word) && c.skipWord(word) {
			return true
		}
	}
	return false
}

func (c *cursor) skipSpace() {
	for len(*c) > 0 && isSpace((*c)[0]) {
		*c = (*c)[1:]
	}
}

// run reads the bytes that pass a test.
func (c *cursor) run(passes func(byte) bool) []byte {
	s, i := *c, 0
	for i < len(s) && passes(s[i]) {
		i++
	}
	*c = s[i:]
	return s[:i]
}

func (c *cursor) skip(b byte) bool {
	if len(*c) == 0 || (*c)[0] != b {
		return false
	}
	*c = (*c)[1:]
	return true
}

// skipWord reads word, which is in lower case, in any case.
func (c *cursor) skipWord(word string) bool {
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
func (c *cursor) sign() bool { return !c.skip('+') && c.skip('-') }

// unsigned reads from least to most digits.
func (c *cursor) unsigned(least, most int) (n int, ok bool) {
	i := 0
	for ; i < most && i < len(*c) && isDigit((*c)[i]); i++ {
		n = n*10 + int((*c)[i]-'0')
	}
	*c = (*c)[i:]
	return n, i >= least
}

// digits reads any number of digits, with single underscores between them.
func (c *cursor) digits() []byte {
	s, i := *c, 0
	for i < len(s) && (isDigit(s[i]) || s[i] == '_' && i > 0 && i+1 < len(s) && isDigit(s[i+1])) {
		i++
	}
	*c = s[i:]
	return s[:i]
}
