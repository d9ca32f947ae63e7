package sql

// CreateIndex is CREATE INDEX on columns, without UNIQUE. Such an index changes no answer.
type CreateIndex struct {
	source
	Table   Ident
	Columns []Ident
}

func (p *parser) createIndex() *CreateIndex {
	p.accept("concurrently")
	if p.ifNotExists() || !p.at("on") {
		p.name("the name of an index")
	}
	p.expect("on")
	s := &CreateIndex{Table: p.tableName()}
	if p.accept("using") {
		p.label("a kind of index")
	}
	s.Columns = parenthesized(p, p.indexedColumn)
	return s
}

func (p *parser) indexedColumn() Ident {
	if p.at("(") || p.peek().key == "(" {
		p.refuse("an index on an expression")
	}
	name := p.columnName()
	if !p.accept("asc") {
		p.accept("desc")
	}
	return name
}
