package sql

// CreateProjection is CREATE PROJECTION.
type CreateProjection struct {
	source
	Name, Table Ident
	Columns     []Ident
	Order       *Layout
	IfNotExists bool
}

// DropProjection is DROP PROJECTION.
type DropProjection struct {
	source
	Name, Table Ident
	IfExists    bool
}

func (p *parser) createProjection() *CreateProjection {
	s := &CreateProjection{IfNotExists: p.ifNotExists(), Name: p.name("the name of a projection")}
	p.expect("on")
	s.Table, s.Columns = p.tableName(), parenthesized(p, p.columnName)
	if !p.at("order") && !p.at("cluster") {
		p.expected("ORDER BY")
	}
	s.Order = p.layout()
	return s
}

func (p *parser) dropProjection() *DropProjection {
	s := &DropProjection{IfExists: p.acceptPair("if", "exists"), Name: p.name("the name of a projection")}
	p.expect("on")
	s.Table = p.tableName()
	return s
}
