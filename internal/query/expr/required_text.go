package expr

import (
	"bytes"
	"regexp/syntax"
	"slices"
	"strings"

	"github.com/scand-db/scand/internal/data/casefold"
	"github.com/scand-db/scand/internal/data/types"
)

// Required is what a text must contain for a search to succeed: one substring of each clause.
type Required [][]casefold.Substring

// Beyond these a search is ruled out no sooner, and each substring costs a pass over the text.
const (
	maxClauses      = 8
	maxAlternatives = 16
)

// RequiredText returns what a VARCHAR column must contain for a validated condition to be
// true, or nothing if the condition is no such search. The column is its only one.
func (e *Expr) RequiredText() Required {
	if len(e.Args) < 2 || slices.ContainsFunc(e.Args[1:], isVariable) || slices.ContainsFunc(e.Args[1:], (*Expr).IsNull) {
		return nil
	}
	if e.Args[0].Op == "strpos" && e.excludesZero() {
		return (&Expr{Op: "contains", Args: e.Args[0].Args}).RequiredText()
	}
	subject := e.Args[0]
	for subject.Op == "lower" || subject.Op == "upper" {
		subject = subject.Args[0]
	}
	if subject.Op != Column || subject.Type.Kind != types.Text {
		return nil
	}
	required := e.requiredOfArgument()
	if subject != e.Args[0] {
		for _, clause := range required {
			for i := range clause {
				clause[i] = foldedSubstring(clause[i].Text)
			}
		}
	}
	return required.longest()
}

// SoughtPrefix returns the prefix that a validated condition asks of its first argument, if it asks no more.
func (e *Expr) SoughtPrefix() (string, bool) {
	if e.Op == "starts_with" && e.Args[1].Op == Const && !e.Args[1].IsNull() {
		return e.Args[1].Value.Text, true
	}
	if p := e.likePattern(); p != nil && p.isPrefixAlone() {
		return string(p.segments[0]), true
	}
	return "", false
}

// IsContainment reports whether a condition with RequiredText is true of every text that has that.
func (e *Expr) IsContainment() bool {
	p := e.likePattern()
	return (e.Op == "contains" || p != nil && p.isNeedleAlone()) && e.Args[0].Op == Column
}

// likePattern returns nil unless e is a LIKE with a constant pattern.
func (e *Expr) likePattern() *pattern {
	if e.Op != Like || slices.ContainsFunc(e.Args[1:], (*Expr).IsNull) {
		return nil
	}
	p, _ := constantPattern(e.Op, e.Args)
	return p
}

// excludesZero reports whether e compares an integer with a constant, and is false for zero and below.
func (e *Expr) excludesZero() bool {
	n := e.Args[1].Value.Int
	isZero, isNegative := n.Hi == 0 && n.Lo == 0, n.Hi < 0
	switch e.Op {
	case Gt:
		return !isNegative
	case Eq, Ge:
		return !isNegative && !isZero
	default:
		return e.Op == Ne && isZero
	}
}

func (e *Expr) requiredOfArgument() Required {
	text := e.Args[1].Value.Text
	switch e.Op {
	case Eq, "contains", "starts_with", "ends_with":
		return allSubstrings([]byte(text))
	case Like, ILike:
		if p, _ := constantPattern(e.Op, e.Args); p != nil {
			return allSubstrings(bytes.Split(bytes.Join(p.segments, []byte{anyRune}), []byte{anyRune})...)
		}
	case Glob:
		if !strings.ContainsAny(text, `[\`) {
			return allSubstrings(bytes.FieldsFunc([]byte(text), func(r rune) bool { return r == '*' || r == '?' })...)
		}
	case regexpMatches, regexpFullMatch:
		return constantMatcher(e.Op, e.Args).required
	}
	return nil
}

func allSubstrings(texts ...[]byte) (r Required) {
	for _, text := range texts {
		if len(text) != 0 {
			r = append(r, []casefold.Substring{{Text: text}})
		}
	}
	return r
}

func foldedSubstring(text []byte) casefold.Substring {
	return casefold.Substring{Text: casefold.Append(nil, text), Folded: true}
}

// longest keeps the clauses whose shortest substrings are the longest, in that order.
func (r Required) longest() Required {
	shortest := func(clause []casefold.Substring) int {
		return len(slices.MinFunc(clause, func(a, b casefold.Substring) int { return len(a.Text) - len(b.Text) }).Text)
	}
	slices.SortStableFunc(r, func(a, b []casefold.Substring) int { return shortest(b) - shortest(a) })
	return r[:min(len(r), maxClauses)]
}

// requiredBy returns what each match of a regular expression contains.
func requiredBy(re *syntax.Regexp) Required {
	switch {
	case re.Op == syntax.OpLiteral:
		return requiredInTurn([]*syntax.Regexp{re})
	case re.Op == syntax.OpConcat:
		return requiredInTurn(re.Sub)
	case re.Op == syntax.OpCapture, re.Op == syntax.OpPlus, re.Op == syntax.OpRepeat && re.Min > 0:
		return requiredBy(re.Sub[0])
	case re.Op != syntax.OpAlternate:
		return nil
	}
	var clause []casefold.Substring
	for _, branch := range re.Sub {
		required := requiredBy(branch)
		if len(required) == 0 || len(clause)+len(required[0]) > maxAlternatives {
			return nil
		}
		clause = append(clause, required[0]...)
	}
	return Required{clause}
}

// requiredInTurn joins neighbouring literals, which the parser keeps apart if only some ignore case.
func requiredInTurn(parts []*syntax.Regexp) (r Required) {
	for len(parts) > 0 {
		var text []byte
		var flags syntax.Flags
		for ; len(parts) > 0 && parts[0].Op == syntax.OpLiteral; parts = parts[1:] {
			text = append(text, string(parts[0].Rune)...)
			flags |= parts[0].Flags
		}
		if len(text) != 0 && flags&syntax.FoldCase != 0 {
			r = append(r, []casefold.Substring{foldedSubstring(text)})
		} else {
			r = append(r, allSubstrings(text)...)
		}
		if len(parts) > 0 {
			r = append(r, requiredBy(parts[0])...)
			parts = parts[1:]
		}
	}
	return r.longest()
}

// maxFoldedText bounds the copy of a text that is made to search it in any case.
const maxFoldedText = 64 << 10

// lacksRequired reports whether text lacks a literal that each match has. That is found some
// tens of times faster than the lack of a match.
func (m *matcher) lacksRequired(text []byte) bool {
	m.folded = m.folded[:0]
	occurs := func(s casefold.Substring) bool {
		switch {
		case !s.Folded:
			return bytes.Contains(text, s.Text)
		case len(text) > maxFoldedText:
			return true
		case len(m.folded) == 0:
			m.folded = casefold.Append(m.folded, text)
		}
		return bytes.Contains(m.folded, s.Text)
	}
	for _, clause := range m.required {
		if !slices.ContainsFunc(clause, occurs) {
			return true
		}
	}
	return false
}
