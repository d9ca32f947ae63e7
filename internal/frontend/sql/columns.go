package sql

// Columns is a call of COLUMNS in a result column, which then stands for one result column for each that it picks.
type Columns struct {
	At      Pos
	Star    *Star
	Pattern Expr // without a Star: a regular expression, or a list of names
	Tokens  int  // in the result column

	text    string
	start   parser // at the result column
	windows map[string]*Window
}

// columnsScope is what the parser knows of COLUMNS in the result column at hand.
type columnsScope struct {
	allowed bool
	found   *Columns
	value   *Name // what it stands for this time
}

// With returns the result column with a name in place of COLUMNS. It parses the text again.
func (c *Columns) With(name *Name) Expr {
	p := c.start
	p.windows, p.picking = windowScope{named: c.windows}, columnsScope{allowed: true, value: name}
	e := p.expr()
	p.resolveWindows()
	return e
}

// resultColumn parses an expression that may have COLUMNS.
func (p *parser) resultColumn() (Expr, *Columns) {
	start := *p
	p.picking = columnsScope{allowed: true}
	e := p.expr()
	c := p.picking.found
	p.picking = columnsScope{}
	if c != nil {
		c.start, c.Tokens = start, p.tokens-start.tokens
	}
	return e, c
}

// columns parses COLUMNS(…) in an expression.
func (p *parser) columns() Expr {
	scope := p.picking
	if !scope.allowed {
		p.refuse("COLUMNS outside the result columns")
	}
	p.picking = columnsScope{}
	c := p.columnsCall()
	if scope.found != nil && scope.found.text != c.text {
		p.failAt(c.At, "all COLUMNS in one expression must be written alike")
	}
	p.picking = columnsScope{allowed: true, found: c, value: scope.value}
	if scope.value != nil {
		return scope.value
	}
	return NewName(c.At, "columns")
}

func (p *parser) columnsCall() *Columns {
	c := &Columns{At: p.advance().at}
	p.expect("(")
	start := p.token.at
	switch {
	case p.atStar():
		c.Star = p.star()
	case p.at("lambda") || p.peek().key == "->":
		p.refuse("COLUMNS with a lambda")
	default:
		c.Pattern = p.expr()
	}
	c.text = p.textSince(start)
	p.expect(")")
	return c
}
