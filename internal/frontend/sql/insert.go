package sql

// Insert has either Rows or Query. Without Columns it fills all, in order.
type Insert struct {
	source
	Table   Ident
	Columns []Ident
	Rows    [][]Expr
	Query   *Select
}

func (p *parser) insert() *Insert {
	if p.at("or") {
		p.refuse("INSERT OR …")
	}
	p.expect("into")
	s := &Insert{Table: p.tableName()}
	if !p.atSubquery() {
		s.Columns = p.columnNames()
	}
	switch {
	case p.accept("values"):
		p.tokenLimit = MaxValuesTokens
		s.Rows = p.rows()
	case p.atQuery():
		s.Query = p.query()
	case p.at("by"):
		p.refuse("INSERT BY NAME or BY POSITION")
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
		row := append(make([]Expr, 0, width), p.expr())
		for p.accept(",") {
			row = append(row, p.expr())
		}
		p.expect(")")
		width = len(row)
		return row
	})
}
