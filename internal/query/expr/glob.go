package expr

// Glob is the operator GLOB. As in DuckDB, its ? and its sets stand for one byte.
const Glob Op = "glob"

func init() {
	addOperators(map[Op]*operator{Glob: {typing: takes(boolean, varchar, varchar), prepare: prepareGlob}})
}

func prepareGlob(n *node) {
	n.run = func() {
		for row := range n.out.Ints {
			n.out.Ints[row] = bit(matchesGlob(n.arg(0).Text(row), n.arg(1).Text(row), n.program.budget))
		}
	}
}

// matchesGlob goes back to the last star when it fails, and gives that one more byte.
func matchesGlob(text, pattern []byte, b *budget) bool {
	var starText, starPattern []byte
	starred := false
	for len(text) != 0 || len(pattern) != 0 {
		if len(pattern) != 0 && pattern[0] == '*' {
			pattern = pattern[1:]
			starText, starPattern, starred = text, pattern, true
			continue
		}
		size, ok := 0, false
		if len(text) != 0 && len(pattern) != 0 {
			size, ok = matchByte(text[0], pattern)
		}
		b.spend(1 + size)
		switch {
		case ok:
			text, pattern = text[1:], pattern[size:]
		case !starred || len(starText) == 0:
			return false
		default:
			starText = starText[1:]
			text, pattern = starText, starPattern
		}
	}
	return true
}

// matchByte tests c against the first item of a pattern, and returns the length of that.
func matchByte(c byte, pattern []byte) (size int, ok bool) {
	switch pattern[0] {
	case '?':
		return 1, true
	case '\\':
		return 2, len(pattern) > 1 && pattern[1] == c
	case '[':
		return matchSet(c, pattern)
	}
	return 1, pattern[0] == c
}

// matchSet is for [abc], [a-c] and [!abc]. A set that is not closed matches nothing.
func matchSet(c byte, pattern []byte) (size int, ok bool) {
	negated := len(pattern) > 1 && pattern[1] == '!'
	first := 1 + int(bit(negated))
	for i := first; i < len(pattern); i++ {
		lo, hi := pattern[i], pattern[i]
		if lo == ']' && i > first {
			return i + 1, ok != negated
		}
		if i+2 < len(pattern) && pattern[i+1] == '-' && pattern[i+2] != ']' {
			hi = pattern[i+2]
			i += 2
		}
		ok = ok || lo <= c && c <= hi
	}
	return len(pattern), false
}
