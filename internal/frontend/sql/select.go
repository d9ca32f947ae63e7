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
	s.Qualify = p.clause("qualify")
	return s
}

func (p *parser) selectList(s *Select) {
	p.expect("select")
	if p.atPair("distinct", "on") {
		p.refuse("DISTINCT ON")
	}
	s.Distinct = !p.accept("all") && p.accept("distinct")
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
	star := &Star{node: node{at: p.token.at}}
	if ahead := p.lexer; p.atName() && ahead.next().key == "." && ahead.next().key == "*" {
		star.Table = p.advance().text
		p.advance()
	}
	if !p.accept("*") {
		item := SelectItem{Expr: p.expr(), Alias: p.alias()}
		item.End = p.previousEnd
		return item
	}
	if p.at("exclude") || p.at("replace") || p.at("rename") {
		p.refuse("* " + strings.ToUpper(p.token.key))
	}
	return SelectItem{Expr: star}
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

// limits parses LIMIT and OFFSET, in either order.
func (p *parser) limits(s *Select) {
	p.offset(s)
	if !p.acceptPair("limit", "all") {
		s.Limit = p.clause("limit")
	}
	if p.at("percent") {
		p.refuse("LIMIT … PERCENT")
	}
	if s.Offset == nil {
		p.offset(s)
	}
}

func (p *parser) offset(s *Select) {
	s.Offset = p.clause("offset")
	if s.Offset != nil && !p.accept("rows") {
		p.accept("row")
	}
}
