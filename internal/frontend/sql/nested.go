package sql

import (
	"slices"
	"strings"

	"github.com/scand-db/scand/internal/data/types"
)

// This file parses lists, structs, maps, lambdas, and what takes them apart. Most become calls.

// MaxLambdas is how deep lambdas may lie inside one another.
const MaxLambdas = 8

func (p *parser) callOf(at Pos, name string, args ...Expr) *Call {
	return &Call{node: p.above(at, args...), Name: name, Args: args}
}

// spelled returns x under another name: a template, with an @ for each operand.
func (p *parser) spelled(x Expr, template string, operands ...Expr) *Spelled {
	return &Spelled{node: p.above(x.Pos(), x), X: x, template: template, operands: operands}
}

// operand parses a primary expression with its subscripts, fields and methods.
func (p *parser) operand() Expr {
	e := p.primary()
	for {
		switch at := p.token.at; {
		case p.accept("["):
			e = p.subscript(at, e)
		case !p.accept("."):
			return e
		case p.at("*"):
			p.refuse(".* after anything but a table's or a column's name")
		case p.peek().key == "(":
			e = p.method(e)
		default:
			e = &Field{node: p.above(at, e), X: e, Name: p.label("the name of a field").Name}
		}
	}
}

func (p *parser) subscript(at Pos, x Expr) Expr {
	defer p.expect("]")
	s := &Slice{X: x}
	if !p.at(":") {
		s.From = p.expr()
	}
	if !p.accept(":") {
		return p.spelled(p.callOf(at, "list_extract", x, s.From), "@[@]", x, s.From)
	}
	if p.atPair("-", ":") {
		p.advance()
	} else if !p.at("]") {
		s.To = p.expr()
	}
	if p.accept(":") && !p.at("]") {
		s.Step = p.expr()
	}
	s.node = p.above(at, operandsOf(s)...)
	return s
}

// method parses the f(…) of x.f(…), which is f(x, …).
func (p *parser) method(x Expr) Expr {
	if p.token.kind != tokenWord && p.token.kind != tokenQuoted || p.at("cast") || p.at("try_cast") {
		p.expected("the name of a function")
	}
	name, isName := x.(*Name)
	e := p.call()
	c, ok := e.(*Call)
	if !ok || isName && name.Table == "" && functionSchemas[types.FoldName(name.Column)] {
		return e
	}
	args := c.Args
	c.Args = append([]Expr{x}, args...)
	c.node = p.above(c.at, operandsOf(c)...)
	if !isPath(x) {
		return c
	}
	return p.spelled(c, "@."+c.Name+"("+placeholders(len(args))+")", c.Args...)
}

func placeholders(n int) string { return strings.TrimPrefix(strings.Repeat(", @", n), ", ") }

// isPath reports whether e is names with dots between them.
func isPath(e Expr) bool {
	switch e := e.(type) {
	case *Name:
		return true
	case *Field:
		return e.inPath
	}
	return false
}

// path parses names with dots between them, up to any method.
func (p *parser) path() Expr {
	t := p.advance()
	name := NewName(t.at, t.text)
	if !p.atField() {
		return name
	}
	p.advance()
	name.Table, name.Column = name.Column, p.label("the name of a column").Name
	e := Expr(name)
	for p.atField() {
		e = &Field{node: p.above(p.advance().at, e), X: e, Name: p.label("the name of a field").Name, inPath: true}
	}
	return e
}

func (p *parser) atField() bool {
	ahead := p.lexer
	return p.at(".") && ahead.next().key != "*" && ahead.next().key != "("
}

// itemsUntil parses what commas separate, which may be nothing, and the symbol after it.
func itemsUntil[T any](p *parser, end string, item func() T) (items []T) {
	if !p.at(end) {
		items = list(p, item)
	}
	p.expect(end)
	return items
}

// listLiteral parses [x, …] or a comprehension.
func (p *parser) listLiteral() Expr {
	at := p.advance().at
	if p.accept("]") {
		return p.callOf(at, "list_value")
	}
	items := list(p, p.expr)
	if len(items) == 1 && p.accept("for") {
		return p.comprehension(at, items[0])
	}
	p.expect("]")
	return p.callOf(at, "list_value", items...)
}

// array parses ARRAY[x, …] or ARRAY(query).
func (p *parser) array() Expr {
	at := p.advance().at
	if p.at("(") {
		e := p.subquery(at, nil, "")
		e.Array = true
		return e
	}
	p.expect("[")
	items := itemsUntil(p, "]", p.expr)
	return p.spelled(p.callOf(at, "list_value", items...), "(ARRAY["+placeholders(len(items))+"])", items...)
}

// comprehension parses the rest of [result FOR x IN list IF condition].
func (p *parser) comprehension(at Pos, result Expr) Expr {
	parameters := list(p, p.lambdaParameter)
	p.expect("in")
	source, condition := p.expr(), p.clause("if")
	p.expect("]")
	if condition == nil {
		return p.callOf(at, "list_apply", source, p.newLambda(at, parameters, result))
	}
	pair := p.callOf(at, "struct_pack", p.namedAs(at, "filter", condition), p.namedAs(at, "result", result))
	part := func(name string) Expr {
		return p.newLambda(at, []string{"elem"}, p.callOf(at, "struct_extract", NewName(at, "elem"), literalAt(at, String, name)))
	}
	pairs := p.callOf(at, "list_apply", source, p.newLambda(at, parameters, pair))
	return p.callOf(at, "list_apply", p.callOf(at, "list_filter", pairs, part("filter")), part("result"))
}

func (p *parser) namedAs(at Pos, name string, x Expr) *Named {
	return &Named{node: p.above(at, x), Name: name, X: x}
}

func (p *parser) structLiteral() Expr {
	at := p.advance().at
	return p.callOf(at, "struct_pack", itemsUntil(p, "}", p.structField)...)
}

func (p *parser) structField() Expr {
	t := p.token
	if t.kind == tokenString {
		p.advance()
	} else {
		p.label("the name of a field")
	}
	if err := types.ValidateName(t.text); err != nil {
		p.failAt(t.at, "%w", err)
	}
	p.expect(":")
	return p.namedAs(t.at, t.text, p.expr())
}

func (p *parser) mapLiteral() Expr {
	at := p.advance().at
	p.expect("{")
	var keys []Expr
	values := itemsUntil(p, "}", func() Expr {
		keys = append(keys, p.expr())
		p.expect(":")
		return p.expr()
	})
	return p.callOf(at, "map", p.callOf(at, "list_value", keys...), p.callOf(at, "list_value", values...))
}

func (p *parser) lambda() Expr {
	at := p.advance().at
	parameters := list(p, p.lambdaParameter)
	p.expect(":")
	return p.newLambda(at, parameters, p.expr())
}

func (p *parser) lambdaParameter() string { return p.name("the name of a parameter").Name }

// newLambda points the names of its parameters in a body at the lambda, unless an inner one has them.
func (p *parser) newLambda(at Pos, parameters []string, body Expr) *Lambda {
	const mostParameters = 3
	l := &Lambda{node: p.above(at, body), Parameters: parameters, Body: body}
	if len(parameters) > mostParameters {
		p.failAt(at, "a lambda has at most %d parameters", mostParameters)
	}
	if p.err != nil {
		return l
	}
	Walk(body, func(e Expr) {
		switch e := e.(type) {
		case *Lambda:
			l.inside = max(l.inside, e.inside+1)
		case *Name:
			if e.Lambda == nil && l.Position(e) >= 0 {
				e.Lambda = l
			}
		}
	})
	if l.inside >= MaxLambdas {
		p.failAt(at, "lambdas are nested more than %d levels deep", MaxLambdas)
	}
	return l
}

// Position returns which parameter a name starts with, or -1.
func (l *Lambda) Position(name *Name) int {
	first := name.Column
	if name.Table != "" {
		first = name.Table
	}
	return slices.IndexFunc(l.Parameters, func(parameter string) bool { return types.FoldName(parameter) == types.FoldName(first) })
}

func (b *nameBuilder) field(e *Field) {
	if e.inPath {
		b.fill("@.", e.X)
	} else {
		b.fill("(@).", e.X)
	}
	b.WriteString(QuoteName(e.Name))
}

func (b *nameBuilder) slice(e *Slice) {
	switch {
	case e.Step == nil:
		b.fill("@[@:@]", e.X, e.From, e.To)
	case e.To == nil:
		b.fill("@[@:-:@]", e.X, e.From, e.Step)
	default:
		b.fill("@[@:@:@]", e.X, e.From, e.To, e.Step)
	}
}

func (b *nameBuilder) lambda(e *Lambda) {
	before := "(lambda "
	for _, parameter := range e.Parameters {
		b.WriteString(before + QuoteName(parameter))
		before = ", "
	}
	b.fill(": @)", e.Body)
}
