package sql

import "strings"

func (p *parser) atStar() bool {
	ahead := p.lexer
	return p.at("*") || p.atName() && ahead.next().key == "." && ahead.next().key == "*"
}

// star parses * or table.*, and what changes its columns.
func (p *parser) star() *Star {
	s := &Star{node: node{at: p.token.at}}
	if !p.at("*") {
		s.Table = p.advance().text
		p.advance()
	}
	p.advance()
	if p.accept("exclude") {
		s.Exclude = oneOrMore(p, p.qualifiedColumn)
	}
	if p.accept("replace") {
		s.Replace = oneOrMore(p, func() SelectItem { return p.aliased(p.expr()) })
	}
	if p.accept("rename") {
		s.Rename = oneOrMore(p, func() SelectItem { return p.aliased(p.qualifiedColumn()) })
	}
	if p.at("columns") || p.at("like") || p.at("ilike") || p.at("similar") || p.at("not") {
		p.refuse("* " + strings.ToUpper(p.token.key))
	}
	return s
}

// oneOrMore parses an item, or a list of them in parentheses.
func oneOrMore[T any](p *parser, item func() T) []T {
	if p.at("(") {
		return parenthesized(p, item)
	}
	return []T{item()}
}

func (p *parser) qualifiedColumn() *Name {
	first := p.columnName()
	name := NewName(first.At, first.Name)
	if p.accept(".") {
		name.Table, name.Column = name.Column, p.label("the name of a column").Name
	}
	return name
}

// aliased parses the AS and the alias that must follow e.
func (p *parser) aliased(e Expr) SelectItem {
	p.expect("as")
	return SelectItem{Expr: e, Alias: p.label("an alias").Name, End: p.previousEnd}
}
