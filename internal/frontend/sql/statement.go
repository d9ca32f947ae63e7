package sql

import (
	"strings"
)

func (p *parser) statement() Statement {
	switch key := p.token.key; {
	case p.atTransaction():
		return p.transaction()
	case p.atAccess():
		return p.accessStatement()
	case p.atConnection():
		return p.connection()
	case p.atSetting():
		return p.settingStatement()
	case p.atChange(): // which may begin with WITH
		return p.change()
	case p.atQuery():
		return p.query()
	case p.accept("copy"):
		return p.copy()
	case p.accept("explain"):
		analyze := p.accept("analyze") || p.accept("analyse")
		if p.token.kind == tokenWord && !p.atQuery() {
			p.refuse("EXPLAIN of anything but SELECT")
		}
		return &Explain{Analyze: analyze, Query: p.query()}
	case p.atSummary():
		return p.summary()
	case p.acceptPair("create", "projection"):
		return p.createProjection()
	case p.acceptPair("create", "index"):
		return p.createIndex()
	case p.accept("create"):
		return p.create()
	case p.acceptPair("drop", "projection"):
		return p.dropProjection()
	case p.accept("drop"):
		return p.drop()
	case p.accept("insert"):
		return p.insert()
	case p.accept("comment"):
		return p.comment()
	case p.accept("alter"):
		return p.alter()
	case unsupportedStatements[key]:
		p.refuse(strings.ToUpper(key))
	default:
		p.expected("a statement, such as SELECT")
	}
	return nil
}

func (p *parser) tableName() Ident {
	if p.token.kind == tokenString {
		p.refuse("a file in place of a table")
	}
	name := p.name("the name of a table")
	if IsTableSchema(name.Name) && p.accept(".") {
		name = p.label("the name of a table")
	}
	if p.at(".") {
		p.refuse("a schema other than main or public")
	}
	return name
}

func (p *parser) ifNotExists() bool {
	found := p.acceptPair("if", "not")
	if found {
		p.expect("exists")
	}
	return found
}

// columnNames parses names in parentheses, if there are any.
func (p *parser) columnNames() []Ident {
	if !p.at("(") {
		return nil
	}
	return parenthesized(p, p.columnName)
}

func (p *parser) columnName() Ident { return p.name("the name of a column") }
