package sql

// Insert has either Rows or Query. Without Columns it fills all, in order.
type Insert struct {
	source
	Table   Ident
	Columns []Ident
	// Rows has nil for DEFAULT. DEFAULT VALUES is one row without values.
	Rows  [][]Expr
	Query *Select
	// ByName says that the names of Query's columns choose those of the table.
	ByName bool
}

func (p *parser) insert() *Insert {
	if p.at("or") {
		p.refuse("INSERT OR …")
	}
	p.expect("into")
	s := &Insert{Table: p.tableName()}
	s.ByName = p.acceptPair("by", "name")
	if !s.ByName {
		p.acceptPair("by", "position")
	}
	if !s.ByName && !p.atSubquery() {
		s.Columns = p.columnNames()
	}
	switch {
	case s.ByName && (p.at("values") || !p.atQuery()):
		p.expected("a SELECT after BY NAME")
	case s.Columns == nil && p.acceptPair("default", "values"):
		s.Rows = [][]Expr{{}}
	case p.accept("values"):
		p.tokenLimit = MaxValuesTokens
		s.Rows = p.rows()
	case p.atQuery():
		s.Query = p.query()
	default:
		p.expected("VALUES or SELECT")
	}
	if p.at("on") {
		p.refuse("ON CONFLICT")
	}
	return s
}

func (p *parser) rows() [][]Expr {
	width := 0
	return list(p, func() []Expr {
		p.expect("(")
		row := append(make([]Expr, 0, width), p.exprOrDefault())
		for p.accept(",") {
			row = append(row, p.exprOrDefault())
		}
		p.expect(")")
		width = len(row)
		return row
	})
}

// exprOrDefault returns nil for the keyword DEFAULT.
func (p *parser) exprOrDefault() Expr {
	if p.accept("default") {
		return nil
	}
	return p.expr()
}
