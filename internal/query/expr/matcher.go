package expr

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
	"regexp"
	"regexp/syntax"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/scand-db/scand/internal/sys/errkind"
)

// Go's regexp takes up to a step for each character and each instruction, and cannot be
// stopped. So a search that could be long gets its text from a reader, which pauses.
const (
	// maxPatternSize bounds the memory and the time of compiling.
	maxPatternSize = 1 << 18
	// compileCost is the steps that compiling is taken to cost for each instruction.
	compileCost = 64
	// unpausedSteps take some tens of milliseconds at worst.
	unpausedSteps = 1 << 22
	// unpausedRescans is for all the searches in one text, which only at worst each read it all.
	unpausedRescans = 8 * unpausedSteps
)

var errLargePattern = fmt.Errorf("the regular expression is too large: with its repetitions written out, it has more than %d characters", maxPatternSize)

// matcher is a compiled pattern, or the reason that there is none.
type matcher struct {
	whole *regexp.Regexp
	// later is whole as group 1, after any character. From the character before a place, it
	// finds the next match with the context that ^ and \b need. It is made when first needed.
	later            *regexp.Regexp
	prefix           []byte // of every match
	required         Required
	folded           []byte // the last text that was searched in any case
	size             int    // about its instructions
	err              error
	pattern, options string
}

func newMatcher(op Op, pattern, options string) *matcher {
	m := &matcher{pattern: pattern, options: options}
	m.err = m.compile(op)
	if bad, ok := errors.AsType[*syntax.Error](m.err); ok {
		m.err = fmt.Errorf("the regular expression is not valid: %s: %s", bad.Code, quoteText(bad.Expr))
	}
	return m
}

func (m *matcher) compile(op Op) error {
	flags, err := regexpFlags(op, m.options)
	if err != nil {
		return err
	}
	if len(m.pattern) > maxPatternSize {
		return errLargePattern
	}
	parsed, err := syntax.Parse(m.pattern, flags)
	if err != nil {
		return err
	}
	m.size = sizeOf(parsed)
	if m.size > maxPatternSize {
		return errLargePattern
	}
	m.required = requiredBy(parsed)
	source := parsed.String()
	if op == regexpFullMatch {
		source = `\A(?:` + source + `)\z`
	}
	if m.whole, err = regexp.Compile(source); err != nil {
		return err
	}
	prefix, _ := m.whole.LiteralPrefix()
	m.prefix = []byte(prefix)
	return nil
}

func regexpFlags(op Op, options string) (syntax.Flags, error) {
	flags := syntax.Perl
	for _, option := range options {
		switch {
		case option == 'i':
			flags |= syntax.FoldCase
		case option == 'c':
			flags &^= syntax.FoldCase
		case option == 's':
			flags |= syntax.DotNL
		case option == 'm' || option == 'n' || option == 'p':
			flags &^= syntax.DotNL
		case option == 'l':
			flags |= syntax.Literal
		case option == 'g' && op == regexpReplace, option == 'k' && op == regexpExtract, isSpace(option):
		default:
			return 0, fmt.Errorf("%s has no option %q", op, option)
		}
	}
	return flags, nil
}

func sizeOf(re *syntax.Regexp) int {
	if re.Op == syntax.OpLiteral {
		return len(re.Rune)
	}
	size := 1
	for _, sub := range re.Sub {
		size += sizeOf(sub)
	}
	if re.Op == syntax.OpRepeat {
		size *= max(1, re.Min, re.Max)
	}
	return size
}

// steps returns the most that a search of text takes.
func (m *matcher) steps(text []byte) int { return (len(text) + 1) * m.size }

func (m *matcher) matches(b *budget, text []byte) bool {
	steps := m.steps(text)
	switch {
	case steps <= unpausedSteps:
		b.spend(steps)
		return !m.lacksRequired(text) && m.whole.Match(text)
	case len(m.prefix) > 0:
		return m.find(b, text, 0) != nil
	}
	return m.whole.MatchReader(&pausingReader{text: text, budget: b, steps: m.size})
}

// find returns the places of the groups of the first match at or after from, or nil.
func (m *matcher) find(b *budget, text []byte, from int) []int {
	if from > 0 || m.steps(text) > unpausedSteps {
		skipped := bytes.Index(text[from:], m.prefix)
		if skipped < 0 {
			return nil
		}
		from += skipped
	}
	if from == 0 {
		return m.search(b, m.whole, text)
	}
	if m.later == nil {
		var err error
		if m.later, err = regexp.Compile(`(?s:.)(` + m.whole.String() + `)`); err != nil {
			panic(interruption{errkind.Query.Errorf("the regular expression is nested too deeply")})
		}
	}
	_, before := utf8.DecodeLastRune(text[:from])
	match := m.search(b, m.later, text[from-before:])
	if match == nil {
		return nil
	}
	for i, place := range match {
		if place >= 0 {
			match[i] += from - before
		}
	}
	return match[2:]
}

func (m *matcher) search(b *budget, re *regexp.Regexp, text []byte) []int {
	steps := m.steps(text)
	if steps > unpausedSteps {
		return re.FindReaderSubmatchIndex(&pausingReader{text: text, budget: b, steps: m.size})
	}
	b.spend(steps)
	if m.lacksRequired(text) {
		return nil
	}
	return re.FindSubmatchIndex(text)
}

// toReplace gives the first match or, with the option g, those that FindAll would.
func (m *matcher) toReplace(b *budget, text []byte) iter.Seq[[]int] {
	global := strings.Contains(m.options, "g")
	if steps := m.steps(text); global && steps <= unpausedRescans/(len(text)+1) {
		b.spend(steps * len(text))
		return slices.Values(m.whole.FindAllSubmatchIndex(text, -1))
	}
	return func(yield func([]int) bool) {
		for from, end := 0, -1; from <= len(text); {
			match := m.find(b, text, from)
			// An empty match right after another does not count.
			if match == nil || match[1] != end && !yield(match) || !global {
				return
			}
			end = match[1]
			_, size := utf8.DecodeRune(text[from:])
			from = max(end, from+max(1, size))
		}
	}
}

// pausingReader spends so many steps on each character.
type pausingReader struct {
	text   []byte
	budget *budget
	steps  int
}

func (r *pausingReader) ReadRune() (_ rune, size int, _ error) {
	if len(r.text) == 0 {
		return 0, 0, io.EOF
	}
	r.budget.spend(r.steps)
	c, size := utf8.DecodeRune(r.text)
	r.text = r.text[size:]
	return c, size, nil
}
