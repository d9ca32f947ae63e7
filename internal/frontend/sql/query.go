package sql

import "strings"

// query parses a whole query: WITH, set operations, ORDER BY and limits.
func (p *parser) query() *Select {
	p.queries++
	if p.queries > MaxQueryDepth {
		p.failAt(p.token.at, "queries are nested more than %d levels deep", MaxQueryDepth)
		return &Select{}
	}
	windows, picking := p.windows, p.picking
	p.windows, p.picking = windowScope{}, columnsScope{}
	at, with := p.token.at, p.with()
	s := p.setOperations(p.intersections, "union", "except")
	finished := s.With != nil || s.OrderBy != nil || s.Limit != nil || s.Offset != nil
	if finished && (with != nil || p.at("order") || p.atLimits()) {
		s = &Select{At: at, Inner: s}
	}
	if with != nil {
		s.With = with
	}
	if p.accept("order") {
		s.OrderBy = p.orderBy()
	}
	if p.atLimits() {
		p.limits(s)
	}
	if p.atPair("for", "update") || p.atPair("for", "share") {
		p.refuse("FOR " + strings.ToUpper(p.peek().key))
	}
	p.resolveWindows()
	p.windows, p.picking = windows, picking
	p.queries--
	return s
}

func (p *parser) with() []CommonTable {
	if !p.accept("with") {
		return nil
	}
	recursive := p.accept("recursive")
	return list(p, func() CommonTable {
		c := CommonTable{Ident: p.name("a name for the query"), Columns: p.columnNames(), Recursive: recursive}
		if p.atPair("using", "key") {
			p.refuse("USING KEY")
		}
		p.expect("as")
		if !p.acceptPair("not", "materialized") {
			p.accept("materialized")
		}
		p.expect("(")
		c.Query = p.query()
		p.expect(")")
		if p.at("search") || p.at("cycle") {
			p.refuse(strings.ToUpper(p.token.key) + " after a WITH query")
		}
		return c
	})
}

// setOperations parses operands with either of two operators between them.
func (p *parser) setOperations(operand func() *Select, one, other string) *Select {
	s := operand()
	for count := 1; p.at(one) || p.at(other); count++ {
		if count >= MaxDepth {
			p.failAt(p.token.at, "more than %d queries are combined", MaxDepth)
		}
		t := p.advance()
		set := &SetOperation{At: t.at, Op: strings.ToUpper(t.key), Left: s, All: !p.accept("distinct") && p.accept("all")}
		if p.at("by") && set.Op != "UNION" {
			p.refuse(set.Op + " BY NAME")
		}
		set.ByName = p.acceptPair("by", "name")
		p.resolveWindows()
		set.Right = operand()
		s = &Select{At: s.At, Set: set}
	}
	return s
}

func (p *parser) intersections() *Select {
	return p.setOperations(p.simpleQuery, "intersect", "intersect")
}

func (p *parser) simpleQuery() *Select {
	switch at := p.token.at; {
	case p.accept("("):
		s := p.query()
		p.expect(")")
		return s
	case p.accept("values"):
		return &Select{At: at, Values: p.rows()}
	case startsDescription[p.token.key]:
		return p.description()
	case p.accept("table"):
		t := &Table{Ident: Ident{At: p.token.at}}
		p.qualifiedName(t)
		return &Select{At: at, Items: everything(at), From: t}
	case p.accept("pivot"), p.accept("pivot_wider"):
		return &Select{At: at, Items: everything(at), From: &Table{Ident: Ident{At: at}, Pivot: p.simplePivot()}}
	case p.accept("unpivot"), p.accept("pivot_longer"):
		return &Select{At: at, Items: everything(at), From: &Table{Ident: Ident{At: at}, Unpivot: p.simpleUnpivot()}}
	case p.at("insert"), p.at("delete"), p.at("update"):
		p.refuse(strings.ToUpper(p.token.key) + " in place of a query")
	}
	return p.selection()
}

var startsQuery = wordSet("select from with table pivot pivot_wider unpivot pivot_longer describe desc show summarize")

func (p *parser) atQuery() bool { return startsQuery[p.token.key] || p.at("values") || p.at("(") }

// maxLeadingParentheses bounds how far atSubquery looks for a query's first word.
const maxLeadingParentheses = 8

var (
	nestingOf = map[string]int{"(": 1, ")": -1}
	// continuesQuery has what can follow a query in parentheses within a larger query.
	continuesQuery = wordSet("union intersect except order limit offset fetch )")
)

// atSubquery tells a query in parentheses from an expression or a join that starts with one.
func (p *parser) atSubquery() bool {
	ahead, t, open := p.lexer, p.token, 0
	for ; t.key == "(" && open < maxLeadingParentheses; open++ {
		t = ahead.next()
	}
	after := ahead
	if open == 0 || !startsQuery[t.key] && (t.key != "values" || after.next().key != "(") {
		return false
	}
	for depth := open; open > 1 && t.kind != tokenEnd; {
		t = ahead.next()
		depth += nestingOf[t.key]
		if depth < open {
			open, after = depth, ahead
			if !continuesQuery[after.next().key] {
				return false
			}
		}
	}
	return true
}
