package expr

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// The last argument of each is its options, which rewriteRegexp supplies if SQL does not.
const (
	regexpMatches   Op = "regexp_matches"    // text, pattern
	regexpFullMatch Op = "regexp_full_match" // text, pattern
	regexpReplace   Op = "regexp_replace"    // text, pattern, replacement
	regexpExtract   Op = "regexp_extract"    // text, pattern, group
)

var errGroup = errors.New("a group is numbered from 0 to 9")

func regexpFunctions() map[Op]*operator {
	options, tests := String(""), takes(boolean, varchar, varchar, varchar)
	return map[Op]*operator{
		regexpMatches: regexpFunction(tests, prepareRegexpMatch, options).
			documented("regexp_matches(s, pattern [, options])", "Whether any part of s matches"),
		regexpFullMatch: regexpFunction(tests, prepareRegexpMatch, options).
			documented("regexp_full_match(s, pattern [, options])", "Whether all of s matches"),
		regexpReplace: regexpFunction(takes(varchar, varchar, varchar, varchar, varchar), prepareRegexpReplace, options).
			documented("regexp_replace(s, pattern, replacement [, options])",
				"Replaces the first match. In the replacement, `\\0` to `\\9` are groups and `\\\\` is a backslash"),
		regexpExtract: regexpFunction(takes(varchar, varchar, varchar, bigint, varchar), prepareRegexpExtract, BigInt(0), options).
			documented("regexp_extract(s, pattern [, group] [, options]); regexp_extract(s, pattern, names [, options])",
				"A group, from 0 to 9, of the first match, or `''`. Group 0, the default, is the whole match. With a constant list of names, a STRUCT of the groups from 1 on"),
		"regexp_escape": {typing: takes(varchar, varchar), prepare: mapsText(appendEscaped),
			usage: "regexp_escape(s)", doc: "A pattern that matches just s"},
	}
}

// regexpFunction defines a function whose last arguments have defaults.
func regexpFunction(t typing, prepare func(*node), defaults ...*Expr) *operator {
	return &operator{typing: typing{least: t.least - len(defaults), most: t.most, result: t.allPresent},
		rewrite: rewriteRegexp(t, defaults), prepare: prepare}
}

func appendEscaped(dst, text []byte) ([]byte, error) {
	for _, c := range text {
		switch {
		case c == 0:
			dst = append(dst, `\x00`...)
		case isAlphanumeric(c) || c == '_' || c >= utf8.RuneSelf:
			dst = append(dst, c)
		default:
			dst = append(dst, '\\', c)
		}
	}
	return dst, nil
}

func rewriteRegexp(t typing, defaults []*Expr) func(Op, []*Expr) (*Expr, error) {
	return func(op Op, args []*Expr) (*Expr, error) {
		if op == regexpExtract && len(args) == 3 && args[2].Type == varchar {
			args = slices.Insert(args, 2, defaults[0])
		}
		args = append(args, defaults[len(defaults)-(t.most-len(args)):]...)
		if err := t.convert(args); err != nil {
			return nil, err
		}
		if options := args[len(args)-1]; options.Op != Const || options.IsNull() {
			return nil, fmt.Errorf("the options of %s must be constant text, such as 'i'", op)
		}
		if m := constantMatcher(op, args); m != nil && m.err != nil {
			return nil, m.err
		}
		return apply(op, args...)
	}
}

func constantMatcher(op Op, args []*Expr) *matcher {
	pattern, options := args[1], args[len(args)-1]
	if pattern.Op != Const || options.Op != Const {
		return nil
	}
	return newMatcher(op, pattern.Value.Text, options.Value.Text)
}

// matcherAt returns a function that gives the matcher for a row, compiling only where
// the pattern changes. If there is none it fails the row and gives nil.
func (n *node) matcherAt() func(row int) *matcher {
	m := constantMatcher(n.Op, n.Args)
	return func(row int) *matcher {
		pattern, options := n.arg(1).Text(row), n.arg(len(n.args)-1).Text(row)
		if m == nil || m.pattern != string(pattern) || m.options != string(options) {
			m = newMatcher(n.Op, string(pattern), string(options))
			n.program.budget.spend(compileCost * max(m.size, len(pattern)))
		}
		if m.err != nil {
			n.fail(row, m.err)
			return nil
		}
		return m
	}
}

func prepareRegexpMatch(n *node) {
	if m := constantMatcher(n.Op, n.Args); m != nil && m.err == nil {
		n.test = func(mask vector.Bitmap) {
			v := n.arg(0)
			retain(mask, func(row int) bool { return m.matches(n.program.budget, v.Text(row)) })
		}
		return
	}
	matcherAt := n.matcherAt()
	n.run = func() {
		for row := range n.out.Ints {
			n.out.Ints[row] = 0
			if !n.out.IsNull(row) {
				m := matcherAt(row)
				n.out.Ints[row] = bit(m != nil && m.matches(n.program.budget, n.arg(0).Text(row)))
			}
		}
	}
}

func prepareRegexpExtract(n *node) {
	matcherAt := n.matcherAt()
	n.run = func() {
		n.cutText(func(text []byte, row int) (int, int) {
			m, group := matcherAt(row), n.arg(2).Ints[row]
			if group < 0 || group > 9 {
				n.fail(row, errGroup)
			}
			if n.failed(row) {
				return 0, 0
			}
			match := m.find(n.program.budget, text, 0)
			if match == nil && strings.Contains(m.options, "k") {
				return 0, len(text)
			}
			return groupOf(match, int(group))
		})
	}
}

// groupOf returns the place of a group, which is empty if it took no part in the match.
func groupOf(match []int, group int) (from, to int) {
	if 2*group >= len(match) || match[2*group] < 0 {
		return 0, 0
	}
	return match[2*group], match[2*group+1]
}

func prepareRegexpReplace(n *node) {
	matcherAt := n.matcherAt()
	n.run = func() {
		n.fillText(func(dst []byte, row int) []byte {
			m := matcherAt(row)
			if m == nil {
				return dst
			}
			replaced, err := m.replace(n.program.budget, dst, n.arg(0).Text(row), n.arg(2).Text(row))
			if err != nil {
				n.fail(row, err)
				return dst
			}
			return replaced
		})
	}
}

func (m *matcher) replace(b *budget, dst, text, replacement []byte) ([]byte, error) {
	if err := m.checkReplacement(replacement); err != nil {
		return nil, err
	}
	done, limit := 0, len(dst)+types.MaxText
	for match := range m.toReplace(b, text) {
		b.spend(len(replacement))
		dst, done = append(dst, text[done:match[0]]...), match[1]
		for i := 0; i < len(replacement); i++ {
			piece := replacement[i : i+1]
			if piece[0] == '\\' {
				i++
				if replacement[i] != '\\' {
					from, to := groupOf(match, int(replacement[i]-'0'))
					piece = text[from:to]
				}
			}
			if len(dst)+len(piece) > limit {
				return nil, errLongText
			}
			dst = append(dst, piece...)
		}
	}
	return append(dst, text[done:]...), nil
}

func (m *matcher) checkReplacement(replacement []byte) error {
	for i := 0; i < len(replacement); i++ {
		if replacement[i] != '\\' {
			continue
		}
		i++
		switch {
		case i == len(replacement) || replacement[i] != '\\' && !isDigit(replacement[i]):
			return errors.New(`in a replacement, \ must be followed by a digit or another \`)
		case isDigit(replacement[i]) && int(replacement[i]-'0') > m.whole.NumSubexp():
			return fmt.Errorf("the pattern has no group %c", replacement[i])
		}
	}
	return nil
}
