package sql

// Change is a statement that changes or removes rows.
type Change interface {
	Statement
	target() *Target
}

// Target is what every change has.
type Target struct {
	With      []CommonTable
	Table     Table
	Returning []SelectItem
}

func (t *Target) target() *Target { return t }

// Delete is DELETE, or TRUNCATE, which has no Where.
type Delete struct {
	source
	Target
	Using Source
	Where Expr
}

// Update is UPDATE.
type Update struct {
	source
	Target
	Set   []Assignment
	From  Source
	Where Expr
}

// Assignment gives a column a value, or its default if Value is nil.
type Assignment struct {
	Column Ident
	Value  Expr
}

// atChange also looks past the queries of a WITH.
func (p *parser) atChange() bool {
	key := p.token.key
	switch key {
	case "with":
		key = p.afterWith()
	case "truncate":
		return true
	}
	return key == "delete" || key == "update" || key == "merge"
}

// afterWith returns the key of the token that follows the queries of the WITH at hand.
func (p *parser) afterWith() string {
	ahead, depth, closed := p.lexer, 0, false
	for t := ahead.next(); t.kind != tokenEnd && t.kind != tokenInvalid && t.key != ";"; t = ahead.next() {
		switch {
		case closed && t.key != "as" && t.key != ",":
			return t.key
		case t.key == "(":
			depth++
		case t.key == ")":
			depth--
		}
		closed = t.key == ")" && depth == 0
	}
	return ""
}

func (p *parser) change() (s Change) {
	if p.accept("truncate") {
		p.accept("table")
		return &Delete{Target: Target{Table: Table{Ident: p.tableName()}}}
	}
	with := p.with()
	switch {
	case p.accept("update"):
		s = p.update()
	case p.accept("merge"):
		s = p.merge()
	default:
		s = p.delete()
	}
	s.target().With = with
	if p.accept("returning") {
		s.target().Returning = list(p, p.selectItem)
	}
	p.resolveWindows()
	return s
}

func (p *parser) delete() *Delete {
	p.expect("delete", "from")
	s := &Delete{Target: p.target()}
	if p.accept("using") {
		s.Using = p.from()
	}
	s.Where = p.clause("where")
	return s
}

func (p *parser) target() Target {
	t := Table{Ident: p.tableName()}
	if !p.at("set") {
		t.Alias = p.alias()
	}
	return Target{Table: t}
}

func (p *parser) update() *Update {
	s := &Update{Target: p.target()}
	p.expect("set")
	s.Set = p.assignments()
	if p.accept("from") {
		s.From = p.from()
	}
	s.Where = p.clause("where")
	return s
}

// assignments parses the list after SET.
func (p *parser) assignments() (all []Assignment) {
	for _, some := range list(p, p.assignment) {
		all = append(all, some...)
	}
	return all
}

// assignment parses a = x, or (a, b) = (x, y).
func (p *parser) assignment() (some []Assignment) {
	columns := p.columnNames()
	if columns == nil {
		column := p.columnName()
		if p.at(".") {
			p.failAt(column.At, "SET takes the name of a column alone, without its table or a field")
		}
		p.expect("=")
		return []Assignment{{Column: column, Value: p.exprOrDefault()}}
	}
	p.expect("=")
	if p.atSubquery() {
		p.refuse("assigning a list of columns from a subquery")
	}
	p.accept("row")
	values := parenthesized(p, p.exprOrDefault)
	if len(values) != len(columns) {
		p.failAt(columns[0].At, "there are %d columns for %d values", len(columns), len(values))
		return nil
	}
	for i, column := range columns {
		some = append(some, Assignment{Column: column, Value: values[i]})
	}
	return some
}
