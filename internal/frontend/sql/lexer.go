package sql

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/scand-db/scand/internal/data/types"
)

type tokenKind uint8

const (
	tokenEnd tokenKind = iota
	tokenWord
	tokenQuoted // a name in double quotes
	tokenNumber
	tokenString
	tokenSymbol
	tokenParameter
	tokenInvalid // text says why
)

type token struct {
	kind    tokenKind
	at, end Pos
	text    string // without quotes
	key     string // what the grammar matches: a word in lower case, or a symbol
}

// lexer is a place in a script. A copy of it can read ahead.
type lexer struct {
	script string
	offset int
}

func (l *lexer) rest() string { return l.script[l.offset:] }

func (l *lexer) next() token {
	closed := l.skipSpace()
	start := l.offset
	var t token
	switch rest := l.rest(); {
	case !closed:
		l.offset = len(l.script)
		t = invalid("this comment has no closing */")
	case rest == "":
	case isDigit(rest, 0) || rest[0] == '.' && isDigit(rest, 1):
		t = l.number()
	case rest[0] == '\'':
		t = l.quoted(tokenString, "'")
	case rest[0] == '"':
		t = l.quoted(tokenQuoted, `"`)
	case strings.HasPrefix(rest, "E'"), strings.HasPrefix(rest, "e'"):
		t = l.escaped()
	case dollarQuote(rest) != "":
		t = l.dollarQuoted(dollarQuote(rest))
	case rest[0] == '?' || rest[0] == '$' && isDigit(rest, 1):
		t = l.parameter()
	default:
		t = l.wordOrSymbol()
	}
	t.at, t.end = Pos(start), Pos(l.offset)
	return t
}

func invalid(reason string) token { return token{kind: tokenInvalid, text: reason} }

func isSpace(r rune) bool { return unicode.IsSpace(r) || r == '\ufeff' }

// skipSpace passes comments too. It stops at one that never ends, and reports false.
func (l *lexer) skipSpace() bool {
	for {
		rest := l.rest()
		r, size := utf8.DecodeRuneInString(rest)
		switch {
		case isSpace(r):
		case strings.HasPrefix(rest, "--"):
			size = strings.IndexAny(rest, "\r\n")
			if size < 0 {
				size = len(rest)
			}
		case strings.HasPrefix(rest, "/*"):
			size = commentLength(rest)
			if size < 0 {
				return false
			}
		default:
			return true
		}
		l.offset += size
	}
}

// commentLength measures a /* comment */, which may hold others, or returns -1.
func commentLength(text string) int {
	open := 0
	for i := 0; i+1 < len(text); i++ {
		switch text[i : i+2] {
		case "/*":
			open, i = open+1, i+1
		case "*/":
			open, i = open-1, i+1
			if open == 0 {
				return i + 1
			}
		}
	}
	return -1
}

func isDigit(text string, i int) bool { return i < len(text) && '0' <= text[i] && text[i] <= '9' }

// skipDigits passes digits, and single underscores between them.
func skipDigits(text string, i int) int {
	for isDigit(text, i) {
		i++
		if isDigit(text, i+1) && text[i] == '_' {
			i++
		}
	}
	return i
}

func (l *lexer) number() token {
	text := l.rest()
	n := skipDigits(text, 0)
	if strings.HasPrefix(text[n:], ".") {
		n = skipDigits(text, n+1)
	}
	if n+1 < len(text) && text[n]|0x20 == 'e' {
		exponent := n + 1
		if text[exponent] == '+' || text[exponent] == '-' {
			exponent++
		}
		if isDigit(text, exponent) {
			n = skipDigits(text, exponent)
		}
	}
	junk := wordLength(text[n:])
	l.offset += n + junk
	if junk != 0 {
		return invalid(fmt.Sprintf("%q is not a number", Shorten(text[:n+junk], excerptAfter)))
	}
	return token{kind: tokenNumber, text: text[:n]}
}

func (l *lexer) parameter() token {
	text, n := l.rest(), 1
	if text[0] == '$' {
		n += wordLength(text[1:])
	}
	l.offset += n
	return token{kind: tokenParameter, text: text[:n]}
}

// quoted reads up to a closing quote. Inside, a quote is written twice.
func (l *lexer) quoted(kind tokenKind, quote string) token {
	start := l.offset + 1
	for strings.HasPrefix(l.rest(), quote) {
		n := strings.Index(l.rest()[1:], quote)
		if n < 0 {
			l.offset = len(l.script)
			return invalid("this quote is never closed")
		}
		l.offset += n + 2
	}
	text := strings.ReplaceAll(l.script[start:l.offset-1], quote+quote, quote)
	if kind == tokenQuoted {
		return nameToken(kind, text)
	}
	return stringToken(text)
}

func stringToken(text string) token {
	switch {
	case len(text) > types.MaxText:
		return invalid(fmt.Sprintf("this string is longer than %d bytes", types.MaxText))
	case !utf8.ValidString(text):
		return invalid("this string is not valid UTF-8")
	}
	return token{kind: tokenString, text: text}
}

func nameToken(kind tokenKind, name string) token {
	if err := types.ValidateName(name); err != nil {
		return invalid(err.Error())
	}
	return token{kind: kind, text: name}
}

// wordLength measures the letters, digits, underscores and dollar signs that start
// text. As in DuckDB, everything beyond ASCII is a letter, bar spaces.
func wordLength(text string) int {
	for i, r := range text {
		letter := 'a' <= r|0x20 && r|0x20 <= 'z' || r >= utf8.RuneSelf && !isSpace(r) && !unicode.IsControl(r)
		if !letter && r != '_' && !isDigit(text, i) && (r != '$' || i == 0) {
			return i
		}
	}
	return len(text)
}

func (l *lexer) wordOrSymbol() token {
	text := l.rest()
	if n := wordLength(text); n != 0 {
		l.offset += n
		t := nameToken(tokenWord, text[:n])
		if t.kind == tokenWord {
			t.key = types.FoldName(t.text)
		}
		return t
	}
	_, n := utf8.DecodeRuneInString(text)
	switch text[:min(2, len(text))] {
	case "<=", ">=", "<>", "!=", "==", "||", "//", "::", "<<", ">>", "**", "->", "!~", "~~", "~*", ":=", "=>", "&&", "@>", "<@", "^@":
		n = 2
	}
	switch text[:min(3, len(text))] {
	case "->>", "<<=", ">>=", "!~~", "!~*", "~~*", "~~~":
		n = 3
	}
	if strings.HasPrefix(text, "!~~*") {
		n = 4
	}
	l.offset += n
	return token{kind: tokenSymbol, text: text[:n], key: text[:n]}
}
