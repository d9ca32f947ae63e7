package expr

import (
	"bytes"
	"errors"
	"fmt"
	"iter"
	"unicode/utf8"

	"github.com/scand-db/scand/internal/data/nested"
	"github.com/scand-db/scand/internal/data/types"
)

// This file has the functions that take text apart into a LIST or a STRUCT.

const (
	regexpSplit      Op = "regexp_split_to_array" // text, pattern
	regexpExtractAll Op = "regexp_extract_all"    // text, pattern, group
	regexpGroups     Op = "regexp_groups"         // text, pattern, names of the groups
	regexpAllGroups  Op = "regexp_all_groups"     // the same
)

var textList = types.ListOf(varchar)

func init() {
	addFunctions("Text", map[Op]*operator{
		"string_split": {typing: takes(textList, varchar, varchar), mode: nullAware, prepare: prepareStringSplit,
			usage: "string_split(s, separator)", doc: "A LIST of the parts. `''` splits between characters, and NULL nowhere"},
	})
	split := regexpFunction(takes(textList, varchar, varchar, varchar), prepareRegexpSplit, String("")).
		documented("regexp_split_to_array(s, pattern [, options])", "A LIST of the parts between the matches")
	split.mode = nullAware
	addFunctions("Regular expressions", map[Op]*operator{
		regexpSplit: split,
		regexpExtractAll: regexpFunction(takes(textList, varchar, varchar, bigint, varchar), prepareRegexpExtractAll, BigInt(0), String("")).
			documented("regexp_extract_all(s, pattern [, group [, options]]); regexp_extract_all(s, pattern, names [, options])",
				"A LIST with a group of each match, NULL where it took no part. With a constant list of names, a LIST of STRUCTs"),
	})
	addOperators(map[Op]*operator{
		regexpGroups:    regexpFunction(namesGroups(func(t types.Type) types.Type { return t }), prepareRegexpGroups, String("")),
		regexpAllGroups: regexpFunction(namesGroups(types.ListOf), prepareRegexpAllGroups, String("")),
	})
	overloads = append(overloads, extractsNamedGroups)
	addSynonyms(map[string]Op{
		"str_split": "string_split", "string_to_array": "string_split", "split": "string_split",
		"string_split_regex": regexpSplit, "str_split_regex": regexpSplit,
	})
}

// appendTextList appends a LIST of some parts. It stops early at one that setText will refuse.
func appendTextList(dst []byte, parts iter.Seq[[]byte]) []byte {
	limit := len(dst) + types.MaxText
	for part := range parts {
		dst = nested.AppendBytes(dst, part)
		if len(dst) > limit {
			break
		}
	}
	return append(dst, nested.End)
}

// fillParts makes a LIST of each row's text. Empty text is one part, and so is any text with a NULL separator.
func (n *node) fillParts(split func(text []byte, row int) iter.Seq[[]byte]) {
	n.inheritNulls(n.arg(0))
	n.fillText(func(dst []byte, row int) []byte {
		text := n.arg(0).Text(row)
		if len(text) == 0 || n.arg(1).IsNull(row) {
			return append(nested.AppendBytes(dst, text), nested.End)
		}
		return appendTextList(dst, split(text, row))
	})
}

func prepareStringSplit(n *node) {
	n.run = func() {
		n.fillParts(func(text []byte, row int) iter.Seq[[]byte] { return bytes.SplitSeq(text, n.arg(1).Text(row)) })
	}
}

func prepareRegexpSplit(n *node) {
	matcherAt := n.matcherAt()
	n.run = func() {
		n.fillParts(func(text []byte, row int) iter.Seq[[]byte] {
			return func(yield func([]byte) bool) {
				if m := matcherAt(row); m != nil {
					m.split(n.program.budget, text, yield)
				}
			}
		})
	}
}

// split takes an empty match at the start of a part to lie after its first character.
func (m *matcher) split(b *budget, text []byte, yield func([]byte) bool) {
	from := 0
	for from < len(text) {
		match := m.find(b, text, from)
		if match == nil {
			break
		}
		to, next := match[0], match[1]
		if next == from {
			_, size := utf8.DecodeRune(text[from:])
			to, next = from+size, from+size
			if next == len(text) {
				break
			}
		}
		if !yield(text[from:to]) {
			return
		}
		from = next
	}
	yield(text[from:])
}

// all gives every match. Unlike toReplace, it counts an empty match right after another.
func (m *matcher) all(b *budget, text []byte) iter.Seq[[]int] {
	return func(yield func([]int) bool) {
		for from := 0; from <= len(text); {
			match := m.find(b, text, from)
			if match == nil || !yield(match) {
				return
			}
			from = match[1]
			if match[0] == from {
				_, size := utf8.DecodeRune(text[from:])
				from += max(1, size)
			}
		}
	}
}

var errNoGroup = errors.New("the pattern has too few groups")

// fillMatches makes a LIST in which f appends an element for each match.
func (n *node) fillMatches(matcherAt func(row int) *matcher, f func(dst, text []byte, match []int, row int) []byte) {
	n.fillText(func(dst []byte, row int) []byte {
		m := matcherAt(row)
		if m == nil {
			return dst
		}
		text, limit := n.arg(0).Text(row), len(dst)+types.MaxText
		for match := range m.all(n.program.budget, text) {
			dst = f(dst, text, match, row)
			if len(dst) > limit || n.failed(row) {
				break
			}
		}
		return append(dst, nested.End)
	})
}

// appendGroup appends a group as an element, which is NULL if it took no part in the match.
func appendGroup(dst, text []byte, match []int, group int) []byte {
	if match[2*group] < 0 {
		return append(dst, nested.Null)
	}
	return nested.AppendBytes(dst, text[match[2*group]:match[2*group+1]])
}

func prepareRegexpExtractAll(n *node) {
	matcherAt := n.matcherAt()
	element := func(dst, text []byte, match []int, row int) []byte {
		switch group := n.arg(2).Ints[row]; {
		case group >= int64(len(match)/2):
			n.fail(row, errNoGroup)
		case group >= 0:
			return appendGroup(dst, text, match, int(group))
		}
		return dst
	}
	n.run = func() { n.fillMatches(matcherAt, element) }
}

func extractsNamedGroups(op Op, args []*Expr) rewriter {
	switch {
	case op == regexpExtract && len(args) > 2 && args[2].Type == textList:
		return callsInstead(regexpGroups)
	case op == regexpExtractAll && len(args) > 2 && args[2].Type == textList:
		return callsInstead(regexpAllGroups)
	}
	return nil
}

// namesGroups is the typing of a function whose result is made of a STRUCT with a field for each name.
func namesGroups(wrap func(types.Type) types.Type) typing {
	t := takes(varchar, varchar, varchar, textList, varchar)
	convert, fits := t.convert, t.result
	t.convert = func(args []*Expr) error {
		if _, err := groupFields(args[2]); err != nil {
			return fmt.Errorf("the names of the groups must be a constant list, such as ['a', 'b']: %w", err)
		}
		return convert(args)
	}
	t.result = func(args []*Expr) (types.Type, bool) {
		if _, ok := fits(args); !ok || len(args) < t.most {
			return types.Type{}, false
		}
		fields, err := groupFields(args[2])
		return wrap(fields), err == nil
	}
	return t
}

func groupFields(names *Expr) (types.Type, error) {
	if names.Op != Const || names.IsNull() {
		return types.Type{}, errors.New("they decide the result's type")
	}
	var fields []types.Column
	list := nested.For(textList)
	for name := range list.Elements([]byte(names.Value.Text)) {
		if nested.IsNull(name) {
			return types.Type{}, errors.New("a name is NULL")
		}
		fields = append(fields, types.Column{Name: string(list.Element.Bytes(name)), Type: varchar})
	}
	t := types.StructOf(fields...)
	return t, t.Validate()
}

func prepareRegexpGroups(n *node) {
	matcherAt, fields := n.matcherAt(), len(n.Type.Members())
	n.run = func() {
		n.fillText(func(dst []byte, row int) []byte {
			m := matcherAt(row)
			if m == nil {
				return dst
			}
			if m.whole.NumSubexp() < fields {
				n.fail(row, errNoGroup)
				return dst
			}
			text, limit := n.arg(0).Text(row), len(dst)+types.MaxText
			match := m.find(n.program.budget, text, 0)
			for group := 1; group <= fields && len(dst) <= limit; group++ {
				from, to := groupOf(match, group)
				dst = nested.AppendBytes(dst, text[from:to])
			}
			return dst
		})
	}
}

func prepareRegexpAllGroups(n *node) {
	matcherAt, fields := n.matcherAt(), len(n.Type.Element().Members())
	element := func(dst, text []byte, match []int, row int) []byte {
		if len(match)/2 <= fields {
			n.fail(row, errNoGroup)
			return dst
		}
		limit := len(dst) + types.MaxText
		dst = append(dst, nested.Present)
		for group := 1; group <= fields && len(dst) <= limit; group++ {
			dst = appendGroup(dst, text, match, group)
		}
		return dst
	}
	n.run = func() { n.fillMatches(matcherAt, element) }
}
