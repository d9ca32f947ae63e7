package sql

import "strings"

// DESCRIBE, SUMMARIZE and SHOW are queries of all the columns of a Table whose Call has
// one of these names. The first two have their subject as its Query.
const (
	Describe   = "DESCRIBE"
	Summarize  = "SUMMARIZE"
	ShowTables = "SHOW TABLES"
)

// startsDescription has the first words of those queries.
var startsDescription = wordSet("describe desc summarize show")

func (p *parser) description() *Select {
	first := p.advance()
	t := &Table{Ident: Ident{At: first.at}, Call: &Call{node: node{at: first.at}, Name: Describe}}
	if first.key == "summarize" {
		t.Call.Name = Summarize
	}
	switch {
	case first.key == "show" && p.accept("tables"):
		t.Call.Name = ShowTables
		if p.at("from") {
			p.refuse("SHOW TABLES FROM")
		}
	case first.key == "show" && (p.at("all") || p.at("databases") || p.at("schemas") || p.at("variables") || p.at("create")):
		p.refuse("SHOW " + strings.ToUpper(p.token.key))
	case p.token.kind == tokenEnd || p.at(";"):
		p.expected("a table or a query")
	case !p.accept("table") && p.atQuery():
		t.Query = p.query()
	default:
		t.Query = &Select{At: p.token.at, Items: everything(p.token.at), From: p.relation(new(int))}
	}
	return &Select{At: first.at, Items: everything(first.at), From: t}
}
