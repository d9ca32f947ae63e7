package expr

import (
	"unicode"
	"unicode/utf8"

	"github.com/clipperhouse/uax29/v2/graphemes"
	"golang.org/x/text/unicode/norm"
)

// This file has the functions that know of combining marks.

func init() {
	addFunctions("Text", map[Op]*operator{
		"nfc_normalize": {typing: takes(varchar, varchar), prepare: normalizes(appendComposed),
			usage: "nfc_normalize(s)", doc: "In Unicode's composed normal form"},
		"strip_accents": {typing: takes(varchar, varchar), prepare: normalizes(appendUnaccented),
			usage: "strip_accents(s)", doc: "Without accents and other combining marks"},
		"length_grapheme": {typing: takes(bigint, varchar), prepare: prepareGraphemeLength,
			usage: "length_grapheme(s)", doc: "The number of characters as a reader sees them, each with its combining marks"},
		"left_grapheme": {typing: takes(varchar, varchar, bigint), prepare: cutsGraphemes(leading),
			usage: "left_grapheme(s, n)", doc: "As `left`, counting as `length_grapheme` does"},
		"right_grapheme": {typing: takes(varchar, varchar, bigint), prepare: cutsGraphemes(trailing),
			usage: "right_grapheme(s, n)", doc: "As `right`, counting as `length_grapheme` does"},
		"substring_grapheme": {typing: takes(varchar, varchar, bigint, bigint).lastOptional(), prepare: prepareGraphemeSubstring,
			usage: "substring_grapheme(s, start [, length])", doc: "As `substring`, counting as `length_grapheme` does"},
	})
}

// normalizes reserves memory for the forms that f passes through, which are longer than the text.
func normalizes(f func(dst, text []byte) []byte) func(*node) {
	const growth = 8
	return func(n *node) {
		n.run = func() {
			n.fillText(func(dst []byte, row int) []byte {
				text := n.arg(0).Text(row)
				if countRunes(text) == int64(len(text)) {
					return append(dst, text...)
				}
				n.holdText(cap(dst) + growth*len(text))
				return f(dst, text)
			})
		}
	}
}

func appendComposed(dst, text []byte) []byte { return append(dst, norm.NFC.Bytes(text)...) }

func appendUnaccented(dst, text []byte) []byte {
	var bare []byte
	for rest := norm.NFD.Bytes(text); len(rest) > 0; {
		r, size := utf8.DecodeRune(rest)
		if !unicode.IsMark(r) {
			bare = append(bare, rest[:size]...)
		}
		rest = rest[size:]
	}
	return appendComposed(dst, bare)
}

// skipGraphemes returns the offset after at most count graphemes, and how many it has passed.
func skipGraphemes(text []byte, count int64) (offset int, passed int64) {
	for clusters := graphemes.FromBytes(text); passed < count && clusters.Next(); passed++ {
		offset = clusters.End()
	}
	return offset, passed
}

func countGraphemes(text []byte) int64 {
	_, count := skipGraphemes(text, int64(len(text)))
	return count
}

func prepareGraphemeLength(n *node) {
	n.run = func() {
		for row := range n.out.Ints {
			n.out.Ints[row] = countGraphemes(n.arg(0).Text(row))
		}
	}
}

func cutsGraphemes(kept ends) func(*node) {
	return func(n *node) {
		n.run = func() {
			n.cutText(func(text []byte, row int) (int, int) {
				count, all := n.arg(1).Ints[row], countGraphemes(text)
				if count < 0 {
					count = max(0, count+all)
				}
				if kept == leading {
					end, _ := skipGraphemes(text, count)
					return 0, end
				}
				start, _ := skipGraphemes(text, all-count)
				return start, len(text)
			})
		}
	}
}

func prepareGraphemeSubstring(n *node) {
	n.run = func() {
		n.cutText(func(text []byte, row int) (int, int) {
			start, end := n.position(1, row)-1, int64(len(text))
			if start < -1 {
				start += countGraphemes(text) + 1
			}
			if len(n.args) > 2 {
				end = start + n.position(2, row)
				start, end = min(start, end), max(start, end)
			}
			from, _ := skipGraphemes(text, start)
			to, _ := skipGraphemes(text, end)
			return from, to
		})
	}
}
