package sql

import "strings"

func (p *parser) query() *Select {
	p.enter()
	defer p.leave()
	if p.accept("(") {
		s := p.query()
		p.expect(")")
		return s
	}
	p.expect("select")
	if p.atPair("distinct", "on") {
		p.refuse("DISTINCT ON")
	}
	s := &Select{Distinct: !p.accept("all") && p.accept("distinct")}
	for more := true; more; more = p.accept(",") && !p.at("from") {
		s.Items = append(s.Items, p.selectItem())
	}
	if p.at("into") {
		p.refuse("SELECT … INTO")
	}
	if p.accept("from") {
		s.From = new(p.table())
	}
	s.Where = p.clause("where")
	if p.accept("group") {
		s.GroupBy = p.groupBy()
	}
	s.Having = p.clause("having")
	if p.accept("order") {
		s.OrderBy = p.orderBy()
	}
	p.limits(s)
	return s
}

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

func (p *parser) table() Table {
	if p.at("(") {
		p.refuse("a subquery")
	}
	t := Table{Ident: p.tableName()}
	if p.at("(") {
		p.failAt(t.At, "a table function is not supported")
	}
	switch t.Alias = p.alias(); {
	case p.at(","):
		p.refuse("a join of several tables")
	case p.at("("):
		p.refuse("a list of column names after an alias")
	}
	return t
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
	ahead := *p
	if !ahead.accept("(") {
		return false
	}
	ahead.expr()
	return ahead.at(",")
}

func (p *parser) groupKey() *Grouping {
	if p.atPair("category", "(") {
		p.refuse("CATEGORY")
	}
	return &Grouping{At: p.token.at, Kind: GroupKey, Key: p.expr()}
}

func (p *parser) orderBy() []OrderItem {
	p.expect("by")
	if p.accept("all") {
		return []OrderItem{p.direction(nil)}
	}
	return list(p, func() OrderItem { return p.direction(p.expr()) })
}

func (p *parser) direction(e Expr) OrderItem {
	item := OrderItem{Expr: e, Descending: !p.accept("asc") && p.accept("desc")}
	if p.accept("nulls") {
		if item.NullsFirst = p.accept("first"); !item.NullsFirst && !p.accept("last") {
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
	if s.Offset = p.clause("offset"); s.Offset != nil && !p.accept("rows") {
		p.accept("row")
	}
}
