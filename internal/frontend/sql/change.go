package sql

// Change is a statement that changes or removes rows.
type Change interface {
	Statement
	change()
}

func (*Delete) change() {}

// Delete is DELETE, or TRUNCATE, which has no Where.
type Delete struct {
	source
	From  Table
	Where Expr
}

func (p *parser) atChange() bool { return p.at("delete") || p.at("truncate") }

func (p *parser) change() Change {
	if p.accept("truncate") {
		p.accept("table")
		return &Delete{From: Table{Ident: p.tableName()}}
	}
	p.expect("delete", "from")
	return &Delete{From: Table{Ident: p.tableName(), Alias: p.alias()}, Where: p.clause("where")}
}
