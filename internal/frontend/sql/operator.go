package sql

import "strings"

// level is the precedence of an operator: a higher one binds more tightly.
type level uint8

const (
	levelNone level = iota
	levelOr
	levelAnd
	levelNot
	levelIs
	levelCompare
	levelMatch  // BETWEEN, IN, LIKE
	levelConcat // ||, ~, and all other symbols
	levelAdd
	levelMultiply
	levelPower
	levelZone // AT TIME ZONE
	levelCollate
	levelSign
	levelCast
)

// levelOf returns the level of the operator that a token starts after an operand.
func levelOf(key string) level {
	switch key {
	case "or":
		return levelOr
	case "and":
		return levelAnd
	case "is", "isnull", "notnull":
		return levelIs
	case "=", "==", "<>", "!=", "<", "<=", ">", ">=":
		return levelCompare
	case "not", "between", "in", "like", "ilike", "similar", "glob", "~~", "!~~", "~~*", "!~~*", "~~~":
		return levelMatch
	case "||", "~", "!~", "~*", "!~*", "&", "|", "<<", ">>", "->", "->>", "<<=", ">>=", "&&", "@>", "<@", "^@":
		return levelConcat
	case "+", "-":
		return levelAdd
	case "*", "/", "//", "%":
		return levelMultiply
	case "^", "**":
		return levelPower
	case "collate":
		return levelCollate
	case "::":
		return levelCast
	}
	return levelNone
}

func (p *parser) expr() Expr { return p.exprAbove(levelNone) }

// exprAbove parses an expression whose operators bind more tightly than floor.
func (p *parser) exprAbove(floor level) Expr {
	p.enter()
	defer p.leave()
	e := p.prefixed()
	for {
		l := p.level()
		if l <= floor {
			return e
		}
		switch l {
		case levelOr, levelAnd:
			e = p.logic(e, l)
		case levelIs:
			e = p.is(e)
		case levelMatch:
			e = p.match(e)
		case levelZone:
			e = p.atTimeZone(e)
		case levelCast:
			e = p.conversion(p.advance().at, e, false)
		case levelCollate:
			e = p.collate(e)
		default:
			if p.at("operator") {
				e = p.qualifiedOperator(e)
			} else {
				e = p.binary(p.advance(), e, l)
			}
		}
	}
}

// level is levelOf the next tokens.
func (p *parser) level() level {
	switch {
	case p.atPair("at", "time"):
		return levelZone
	case p.atPair("operator", "("):
		return levelConcat
	}
	return levelOf(p.token.key)
}

func (p *parser) atTimeZone(x Expr) Expr {
	at := p.token.at
	p.expect("at", "time", "zone")
	zone := p.exprAbove(levelZone)
	return p.callOf(at, "timezone", zone, x)
}

func (p *parser) unary(at Pos, op string, x Expr) *Unary {
	return &Unary{node: p.above(at, x), Op: op, X: x}
}

func (p *parser) prefixed() Expr {
	switch t := p.token; {
	case p.accept("not"):
		return p.unary(t.at, "NOT", p.exprAbove(levelNot))
	case p.accept("+"):
		return p.unary(t.at, "+", p.exprAbove(levelSign))
	case p.accept("~"), p.accept("@"):
		return p.unary(t.at, t.key, p.exprAbove(levelConcat))
	case p.accept("-"):
		x := p.exprAbove(levelSign)
		// The sign belongs to a number, so that -2147483648 is an INTEGER.
		if number, ok := x.(*Literal); ok && number.Kind == Number && number.parameter == 0 {
			number.at, number.Text = t.at, strings.TrimPrefix("-"+number.Text, "--")
			return number
		}
		return p.unary(t.at, "-", x)
	}
	return p.operand()
}

func (p *parser) binary(t token, left Expr, l level) Expr {
	switch t.key {
	case "==":
		t.key = "="
	case "<>":
		t.key = "!="
	case "~", "!~":
		return p.matches(t.at, "regexp_matches", t.key == "!~", left, p.exprAbove(l))
	case "~*", "!~*":
		return p.matches(t.at, "regexp_matches", t.key == "!~*", left, p.exprAbove(l), literalAt(t.at, String, "i"))
	}
	if levelOf(t.key) == levelCompare && (p.at("all") || p.at("any") || p.at("some")) {
		return p.quantified(t, left)
	}
	right := p.exprAbove(l)
	if l == levelCompare && levelOf(p.token.key) == l {
		p.failAt(p.token.at, "comparisons cannot be chained; join them with AND")
	}
	if t.key == "->" && p.at("||") {
		p.failAt(p.token.at, "|| after -> needs parentheses, to say which comes first")
	}
	return &Binary{node: p.above(t.at, left, right), Op: t.key, Left: left, Right: right}
}

var opposites = map[string]string{"=": "!=", "!=": "=", "<": ">=", ">=": "<", ">": "<=", "<=": ">"}

// quantified parses the ANY or ALL after a comparison. What holds for all fails for none.
func (p *parser) quantified(comparison token, x Expr) Expr {
	op, isAll := comparison.key, p.advance().key == "all"
	if isAll {
		op = opposites[op]
	}
	var e Expr
	if p.atSubquery() {
		e = p.subquery(comparison.at, x, op)
	} else {
		list := p.operand()
		e = &Any{node: p.above(comparison.at, x, list), X: x, List: list, Op: op}
	}
	if isAll {
		return p.unary(comparison.at, "NOT", e)
	}
	return e
}

// matches makes the call that an operator for regular expressions stands for.
func (p *parser) matches(at Pos, function string, not bool, args ...Expr) Expr {
	call := p.callOf(at, function, args...)
	if not {
		return p.unary(at, "NOT", call)
	}
	return call
}

func (p *parser) logic(first Expr, l level) Expr {
	t := p.token
	terms := []Expr{first}
	for p.accept(t.key) {
		terms = append(terms, p.exprAbove(l))
	}
	return &Logic{node: p.above(t.at, terms...), Op: strings.ToUpper(t.key), Terms: terms}
}

func (p *parser) is(x Expr) Expr {
	t := p.advance()
	not := t.key == "notnull" || t.key == "is" && p.accept("not")
	var other Expr
	switch {
	case t.key != "is", p.accept("null"), p.accept("unknown"):
		if not {
			return p.unary(t.at, "IS NOT NULL", x)
		}
		return p.unary(t.at, "IS NULL", x)
	case p.at("true"), p.at("false"):
		x, other, not = p.asBoolean(x), p.primary(), !not
	case p.acceptPair("distinct", "from"):
		other = p.exprAbove(levelIs)
	default:
		p.expected("NULL, TRUE, FALSE or DISTINCT FROM")
	}
	e := &Binary{node: p.above(t.at, x, other), Op: "IS DISTINCT FROM", Left: x, Right: other}
	if not {
		e.Op = "IS NOT DISTINCT FROM"
	}
	return e
}

func (p *parser) match(x Expr) Expr {
	at, not := p.token.at, p.accept("not")
	var e Expr
	switch {
	case p.accept("glob"), p.accept("~~~"):
		pattern := p.exprAbove(levelMatch)
		e = &Binary{node: p.above(at, x, pattern), Op: "~~~", Left: x, Right: pattern}
	case p.at("like"), p.at("ilike"), strings.Contains(p.token.key, "~~"):
		op := p.advance().key
		like := &Like{Not: not != (op[0] == '!'), IgnoreCase: op == "ilike" || strings.HasSuffix(op, "*"), Args: []Expr{x, p.exprAbove(levelMatch)}}
		if p.accept("escape") {
			like.Args = append(like.Args, p.exprAbove(levelMatch))
		}
		like.node = p.above(at, like.Args...)
		return like
	case p.accept("between"):
		lo := p.exprAbove(levelMatch)
		p.expect("and")
		hi := p.exprAbove(levelMatch)
		e = &Between{node: p.above(at, x, lo, hi), X: x, Lo: lo, Hi: hi}
	case p.acceptPair("similar", "to"):
		return p.matches(at, "regexp_full_match", not, x, p.exprAbove(levelMatch))
	case p.accept("in"):
		e = p.in(at, x)
	case p.accept("null"):
		return p.unary(at, "IS NOT NULL", x)
	default:
		p.expected("BETWEEN, IN or LIKE")
		return x
	}
	if not {
		return p.unary(at, "NOT", e)
	}
	return e
}

func (p *parser) in(at Pos, x Expr) Expr {
	if p.atSubquery() {
		return p.subquery(at, x, "=")
	}
	if !p.at("(") {
		return p.callOf(at, "contains", p.exprAbove(levelMatch), x)
	}
	operands := append(parenthesized(p, p.expr), x)
	return &In{node: p.above(at, operands...), X: x, List: operands[:len(operands)-1]}
}
