package sql

import "strings"

// selection parses a SELECT up to its ORDER BY.
func (p *parser) selection() *Select {
	s := &Select{At: p.token.at}
	if p.accept("from") {
		s.From = p.from()
	}
	if s.From != nil && !p.at("select") {
		s.Items = everything(s.At)
	} else {
		p.selectList(s)
	}
	if s.From == nil && p.accept("from") {
		s.From = p.from()
	}
	s.Where = p.clause("where")
	if p.accept("group") {
		s.GroupBy = p.groupBy()
	}
	s.Having = p.clause("having")
	p.windowClause()
	for _, item := range s.Items {
		if item.Columns != nil {
			item.Columns.windows = p.windows.named
		}
	}
	s.Qualify = p.clause("qualify")
	if p.acceptPair("using", "sample") {
		s.Sample = p.sample()
	}
	return s
}

func (p *parser) selectList(s *Select) {
	p.expect("select")
	if p.acceptPair("distinct", "on") {
		s.DistinctOn = parenthesized(p, p.key)
	} else {
		s.Distinct = !p.accept("all") && p.accept("distinct")
	}
	s.Items = list(p, p.selectItem)
	if p.at("into") {
		p.refuse("SELECT … INTO")
	}
}

// everything returns the select list *.
func everything(at Pos) []SelectItem { return []SelectItem{{Expr: &Star{node: node{at: at}}}} }

// clause parses a keyword and an expression, or returns nil.
func (p *parser) clause(keyword string) Expr {
	if !p.accept(keyword) {
		return nil
	}
	return p.expr()
}

func (p *parser) selectItem() SelectItem {
	if p.atStar() {
		return SelectItem{Expr: p.star()}
	}
	item := SelectItem{Alias: p.prefixAlias()}
	item.Expr, item.Columns = p.resultColumn()
	if p.queries == 1 {
		item.Expr = p.asObjectName(item.Expr)
	}
	if item.Alias == "" {
		item.Alias = p.alias()
	}
	item.End = p.previousEnd
	return item
}

// prefixAlias parses an alias and a colon, if they are there.
func (p *parser) prefixAlias() string {
	if !p.atName() || p.peek().key != ":" {
		return ""
	}
	alias := p.advance().text
	p.advance()
	return alias
}

func (p *parser) alias() string {
	if p.accept("as") || p.atName() {
		return p.label("an alias").Name
	}
	return ""
}

func (p *parser) groupBy() *Grouping {
	p.expect("by")
	g := &Grouping{At: p.token.at, Kind: GroupAll}
	if p.accept("all") {
		return g
	}
	g.Kind, g.Parts = GroupList, list(p, p.grouping)
	switch {
	case p.acceptPair("with", "rollup"):
		g.Kind = GroupRollup
	case p.acceptPair("with", "cube"):
		g.Kind = GroupCube
	}
	return g
}

func (p *parser) grouping() *Grouping {
	p.enter()
	defer p.leave()
	g := &Grouping{At: p.token.at}
	switch {
	case p.acceptPair("grouping", "sets"):
		g.Kind, g.Parts = GroupSets, parenthesized(p, p.grouping)
	case p.atPair("rollup", "(") && p.accept("rollup"):
		g.Kind, g.Parts = GroupRollup, parenthesized(p, p.groupKeys)
	case p.atPair("cube", "(") && p.accept("cube"):
		g.Kind, g.Parts = GroupCube, parenthesized(p, p.groupKeys)
	default:
		return p.groupKeys()
	}
	return g
}

// groupKeys parses a key, or any number of them in parentheses.
func (p *parser) groupKeys() *Grouping {
	g := &Grouping{At: p.token.at, Kind: GroupList}
	switch {
	case p.acceptPair("(", ")"):
	case p.atTuple():
		g.Parts = parenthesized(p, p.groupKey)
	default:
		return p.groupKey()
	}
	return g
}

// atTuple tells (a, b) from an expression that starts with a parenthesis.
func (p *parser) atTuple() bool {
	if !p.at("(") || p.atSubquery() {
		return false
	}
	for ahead, depth := p.lexer, 1; depth > 0; {
		switch t := ahead.next(); {
		case t.kind == tokenEnd, t.key == ";":
			return false
		case t.key == "," && depth == 1:
			return true
		default:
			depth += nestingOf[t.key]
		}
	}
	return false
}

func (p *parser) groupKey() *Grouping {
	g := &Grouping{At: p.token.at, Kind: GroupKey, Key: p.key()}
	if _, ok := g.Key.(*Category); ok && p.accept("as") {
		g.Alias = p.label("an alias").Name
	}
	return g
}

func (p *parser) orderBy() []OrderItem {
	p.expect("by")
	if p.accept("all") {
		return []OrderItem{p.direction(nil)}
	}
	return list(p, func() OrderItem { return p.direction(p.key()) })
}

func (p *parser) direction(e Expr) OrderItem {
	item := OrderItem{Expr: e, Descending: p.at("desc")}
	if p.at("asc") || p.at("desc") {
		item.spelling = " " + strings.ToUpper(p.advance().key)
	}
	if p.accept("nulls") {
		item.spelling += " NULLS " + strings.ToUpper(p.token.key)
		item.NullsFirst = p.accept("first")
		if !item.NullsFirst && !p.accept("last") {
			p.expected("FIRST or LAST")
		}
	}
	return item
}

// limits parses LIMIT or FETCH, and OFFSET, in either order.
func (p *parser) limits(s *Select) {
	p.offset(s)
	if p.at("fetch") {
		p.fetch(s)
	} else if !p.acceptPair("limit", "all") {
		s.Limit = p.clause("limit")
	}
	if p.at("percent") {
		p.refuse("LIMIT … PERCENT")
	}
	if s.Offset == nil {
		p.offset(s)
	}
}

func (p *parser) atLimits() bool { return p.at("limit") || p.at("offset") || p.at("fetch") }

func (p *parser) fetch(s *Select) {
	s.Limit = literalAt(p.advance().at, Number, "1")
	if !p.accept("first") && !p.accept("next") {
		p.expected("FIRST or NEXT")
	}
	if !p.at("row") && !p.at("rows") {
		s.Limit = p.expr()
	}
	if p.at("percent") {
		p.refuse("FETCH … PERCENT")
	}
	if !p.accept("row") {
		p.expect("rows")
	}
	if s.OrderBy == nil && p.atPair("with", "ties") {
		p.failAt(p.token.at, "WITH TIES needs ORDER BY")
	}
	s.WithTies = p.acceptPair("with", "ties")
	if !s.WithTies {
		p.expect("only")
	}
}

func (p *parser) offset(s *Select) {
	s.Offset = p.clause("offset")
	if s.Offset != nil && !p.accept("rows") {
		p.accept("row")
	}
}
