package sql

import (
	"fmt"
	"strings"
)

// parser descends through one statement. After its first error it sees only the
// end of the text, so every rule returns promptly, with a result that is thrown away.
type parser struct {
	lexer       lexer
	token       token // the next one
	start       Pos   // of the statement
	previousEnd Pos
	tokens      int
	tokenLimit  int
	nesting     int
	queries     int // that enclose the next token
	windows     windowScope
	picking     columnsScope
	parameters  parameters
	err         *Error
}

func (p *parser) failAt(at Pos, format string, args ...any) {
	if p.err == nil {
		p.err = errorAt(p.lexer.script, at, fmt.Errorf(format, args...))
	}
	p.token = token{}
}

// advance returns the next token and moves past it.
func (p *parser) advance() token {
	t := p.token
	if p.err != nil {
		return t
	}
	p.previousEnd, p.token = t.end, p.lexer.next()
	p.tokens++
	switch {
	case p.token.kind == tokenInvalid:
		p.failAt(p.token.at, "%s", p.token.text)
	case t.end-p.start > MaxStatementBytes:
		p.failAt(p.start, "the statement is longer than %d MiB", MaxStatementBytes>>20)
	case p.tokens > p.tokenLimit:
		p.failAt(p.start, "the statement has more than %d words, values and symbols", p.tokenLimit)
	}
	return t
}

// textSince returns the text from start to the end of the last token that was read.
func (p *parser) textSince(start Pos) string {
	return p.lexer.script[min(start, p.previousEnd):p.previousEnd]
}

// peek returns the token after the next.
func (p *parser) peek() token {
	ahead := p.lexer
	return ahead.next()
}

func (p *parser) at(key string) bool { return p.token.key == key }

func (p *parser) atPair(first, second string) bool { return p.at(first) && p.peek().key == second }

func (p *parser) accept(key string) bool {
	found := p.at(key)
	if found {
		p.advance()
	}
	return found
}

func (p *parser) acceptPair(first, second string) bool {
	return p.atPair(first, second) && p.accept(first) && p.accept(second)
}

func (p *parser) expect(keys ...string) {
	for _, key := range keys {
		switch {
		case p.accept(key):
		case wordLength(key) == 0:
			p.expected(`"` + key + `"`)
		default:
			p.expected(strings.ToUpper(key))
		}
	}
}

// expected fails at the next token, by naming the feature that it starts if that
// is SQL which is not supported.
func (p *parser) expected(what string) {
	t := p.token
	switch feature := unsupportedSyntax[t.key]; {
	case p.err != nil:
	case feature != "":
		p.refuse(feature)
	case t.kind == tokenEnd:
		p.failAt(p.previousEnd, "expected %s, but the text ends", what)
	default:
		p.failAt(t.at, `expected %s, not "%s"`, what, printable(Shorten(p.lexer.script[t.at:t.end], excerptAfter)))
	}
}

// refuse fails at the next token, which starts a feature that is not supported.
func (p *parser) refuse(feature string) { p.failAt(p.token.at, "%s is not supported", feature) }

// refuseAny refuses the feature, if any, that the next token starts.
func (p *parser) refuseAny(features map[string]string) {
	if feature := features[p.token.key]; feature != "" {
		p.refuse(feature)
	}
}

// enter counts a level of recursion, which leave ends.
func (p *parser) enter() {
	p.nesting++
	if p.nesting > MaxDepth {
		p.tooDeep(p.token.at)
	}
}

func (p *parser) leave() { p.nesting-- }

func (p *parser) tooDeep(at Pos) {
	p.failAt(at, "the expression is nested more than %d levels deep", MaxDepth)
}

// above returns the node of an expression with the given operands.
func (p *parser) above(at Pos, operands ...Expr) node {
	n := node{at: at}
	for _, operand := range operands {
		if operand != nil {
			n.height = max(n.height, operand.depth()+1)
		}
	}
	if n.height >= MaxDepth {
		p.tooDeep(at)
	}
	return n
}

func (p *parser) atName() bool {
	return p.token.kind == tokenQuoted || p.token.kind == tokenWord && !reserved[p.token.key]
}

func (p *parser) name(what string) Ident {
	if p.token.kind == tokenWord && !p.atName() && unsupportedSyntax[p.token.key] == "" {
		p.failAt(p.token.at, `expected %s, not the keyword %s; as a name it needs quotes: "%s"`, what, strings.ToUpper(p.token.key), p.token.text)
	}
	if !p.atName() {
		p.expected(what)
	}
	return p.label(what)
}

// label is name for a place where a reserved word can be nothing else.
func (p *parser) label(what string) Ident {
	if p.token.kind != tokenWord && p.token.kind != tokenQuoted {
		p.expected(what)
	}
	t := p.advance()
	return Ident{At: t.at, Name: t.text}
}

// list parses items separated by commas.
func list[T any](p *parser, item func() T) []T {
	items := []T{item()}
	for p.acceptComma() {
		items = append(items, item())
	}
	return items
}

// endsList has the tokens that can follow a list, and cannot start an item.
var endsList = wordSet(") ] } ; from where group having window qualify order limit offset fetch union intersect except into using")

// acceptComma reads a comma, and reports whether an item follows. A list may end with a comma.
func (p *parser) acceptComma() bool {
	if !p.accept(",") || p.token.kind == tokenEnd {
		return false
	}
	next := p.peek().key
	return !endsList[p.token.key] || next == "=" || next == ":="
}

// parenthesized parses a list in parentheses.
func parenthesized[T any](p *parser, item func() T) []T {
	p.expect("(")
	items := list(p, item)
	p.expect(")")
	return items
}
