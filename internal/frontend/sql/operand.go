package sql

import (
	"strings"

	"github.com/scand-db/scand/internal/data/calendar"
	"github.com/scand-db/scand/internal/data/types"
)

func literalAt(at Pos, kind LiteralKind, text string) *Literal {
	return &Literal{node: node{at: at}, Kind: kind, Text: text}
}

func (p *parser) primary() Expr {
	switch t := p.token; {
	case t.kind == tokenNumber:
		return literalAt(t.at, Number, p.advance().text)
	case t.kind == tokenString:
		return literalAt(t.at, String, p.advance().text)
	case t.kind == tokenParameter:
		return p.parameter()
	case p.accept("null"):
		return literalAt(t.at, Null, "NULL")
	case p.accept("true"), p.accept("false"):
		return literalAt(t.at, Boolean, t.key)
	case p.at("("):
		return p.inParentheses()
	case p.at("["):
		return p.listLiteral()
	case p.at("{"):
		return p.structLiteral()
	case p.atPair("map", "{"):
		return p.mapLiteral()
	case p.at("array"):
		return p.array()
	case p.at("lambda"):
		return p.lambda()
	case p.at("case"):
		return p.caseExpr()
	case p.atName() || p.atPair("cast", "(") || p.atPair("left", "(") || p.atPair("right", "("):
		return p.named()
	}
	p.expected("an expression")
	return literalAt(0, Null, "NULL")
}

// subquery parses a query in parentheses, which x is compared with unless it is nil.
func (p *parser) subquery(at Pos, x Expr, op string) *Subquery {
	p.expect("(")
	start := p.token.at
	e := &Subquery{Query: p.query(), X: x, Op: op}
	e.text = p.textSince(start)
	p.expect(")")
	e.node = p.above(at, x)
	return e
}

func (p *parser) inParentheses() Expr {
	if p.atSubquery() {
		return p.subquery(p.token.at, nil, "")
	}
	at := p.advance().at
	e := p.expr()
	if p.accept(",") {
		return p.callOf(at, "row", append([]Expr{e}, itemsUntil(p, ")", p.expr)...)...)
	}
	p.expect(")")
	return e
}

// argument parses one argument of a call.
func (p *parser) argument() Expr {
	if next := p.peek().key; next != ":=" && next != "=>" {
		return p.expr()
	}
	name := p.label("the name of an argument")
	p.advance()
	return p.namedAs(name.At, name.Name, p.expr())
}

// named parses an operand that starts with a name.
func (p *parser) named() Expr {
	t, next := p.token, p.peek()
	_, isType := typeWords[t.key]
	switch {
	case t.key == "interval" && (next.kind == tokenString || next.kind == tokenNumber || next.kind == tokenParameter || next.key == "("):
		return p.interval()
	case t.key == "exists" && next.key == "(":
		e := p.subquery(p.advance().at, nil, "")
		e.Exists = true
		return e
	case t.key == "category" && next.key == "(":
		return p.category()
	case next.key == "(":
		return p.call()
	case isType && (next.kind == tokenString || next.key == "precision" || next.key == "without" || next.key == "with" && (t.key == "timestamp" || t.key == "time")):
		return p.typedLiteral()
	case t.key == "x" && next.kind == tokenString && next.at == t.end:
		p.advance()
		digits := p.primary()
		return p.spelled(p.callOf(t.at, "unhex", digits), "X@", digits)
	case next.kind == tokenString && t.kind == tokenWord:
		p.refuse("a literal of the form " + strings.ToUpper(t.key) + " '…'")
	}
	return p.path()
}

func (p *parser) typedLiteral() Expr {
	e := &Cast{node: node{at: p.token.at, height: 1}, Typed: true}
	e.Type, e.Spelling = p.typeName()
	if p.token.kind != tokenString {
		p.expected("a string")
	}
	e.X = p.primary()
	return e
}

// castTo parses the type to which x is cast.
func (p *parser) castTo(at Pos, x Expr) *Cast {
	e := &Cast{node: p.above(at, x), X: x, Unconstrained: p.at("numeric") && p.peek().key != "("}
	e.Type, e.Spelling = p.typeName()
	return e
}

func (p *parser) asBoolean(x Expr) Expr {
	return &Cast{node: p.above(x.Pos(), x), X: x, Type: types.Of(types.Boolean), Spelling: "BOOLEAN"}
}

// timeUnit returns the unit that a keyword names. Its short names are no keywords.
func timeUnit(t token) (calendar.Unit, bool) {
	if unit, ok := calendar.FindUnit(t.key); ok && (t.key == unit.Name || t.key == unit.Plural) {
		return unit, true
	}
	return calendar.Unit{}, false
}

func (p *parser) interval() Expr {
	at := p.advance().at
	isText := p.token.kind == tokenString || p.token.kind == tokenParameter
	amount := p.primary()
	unit, ok := timeUnit(p.token)
	if !ok {
		if !isText {
			p.expected("a unit of time, such as DAY")
		}
		return &Cast{node: p.above(at, amount), X: amount, Type: types.Of(types.Interval), Spelling: "INTERVAL", Typed: true}
	}
	p.advance()
	if p.at("to") {
		p.refuse("INTERVAL … TO")
	}
	return &Interval{node: p.above(at, amount), Amount: amount, Unit: unit}
}

func (p *parser) caseExpr() Expr {
	at := p.advance().at
	e := &Case{}
	if !p.at("when") {
		e.Operand = p.expr()
	}
	for p.expect("when"); ; {
		when := p.expr()
		p.expect("then")
		then := p.expr()
		e.Whens = append(e.Whens, When{When: when, Then: then})
		if !p.accept("when") {
			break
		}
	}
	e.Else = p.clause("else")
	if e.Else == nil {
		e.Else = literalAt(at, Null, "NULL")
	}
	p.expect("end")
	e.node = p.above(at, operandsOf(e)...)
	return e
}
