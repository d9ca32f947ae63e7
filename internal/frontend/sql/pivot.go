package sql

// Pivot makes a column of each of Using, for each way to take one value from every key.
type Pivot struct {
	From    Source
	On      []PivotKey
	Using   []SelectItem // count(*) if there are none
	GroupBy []*Name      // if there are none, the columns that On and Using do not read
}

// PivotKey is an expression, or several that are matched together. Its values are
// those of In, or else of Query, or else all that it has.
type PivotKey struct {
	Exprs []Expr
	In    []Tuple
	Query *Select
}

// Tuple is some expressions, and perhaps a name for them.
type Tuple struct {
	Exprs   []Expr
	Alias   string
	Columns *Columns // in place of the rest: it stands for a tuple of each column
}

// Unpivot makes a row of each of On, with its name in the column Name and its expressions in Values.
type Unpivot struct {
	From         Source
	On           []Tuple
	Name         string
	Values       []Ident
	IncludeNulls bool
}

// simplePivot parses what follows PIVOT at the start of a query.
func (p *parser) simplePivot() *Pivot {
	v := &Pivot{From: p.joins(new(int))}
	if p.accept("on") {
		v.On = list(p, p.pivotKey)
	}
	if p.accept("using") {
		v.Using = list(p, p.pivotAggregate)
	}
	p.pivotGroups(v)
	return v
}

// standardPivot parses what follows a relation and PIVOT.
func (p *parser) standardPivot(from Source) *Pivot {
	p.expect("(")
	v := &Pivot{From: from, Using: list(p, p.pivotAggregate)}
	p.expect("for")
	v.On = []PivotKey{p.pivotKey()}
	for p.atName() || p.at("(") {
		v.On = append(v.On, p.pivotKey())
	}
	p.pivotGroups(v)
	p.expect(")")
	return v
}

func (p *parser) pivotAggregate() SelectItem { return SelectItem{Expr: p.expr(), Alias: p.alias()} }

func (p *parser) pivotGroups(v *Pivot) {
	if p.acceptPair("group", "by") {
		v.GroupBy = list(p, p.qualifiedColumn)
	}
}

func (p *parser) pivotKey() PivotKey {
	var key PivotKey
	if p.atTuple() {
		key.Exprs = parenthesized(p, p.expr)
	} else {
		key.Exprs = []Expr{p.exprAbove(levelMatch)}
	}
	switch {
	case !p.accept("in"):
	case p.atSubquery():
		key.Query = p.subquery(p.token.at, nil, "").Query
	default:
		key.In = parenthesized(p, p.tuple)
	}
	return key
}

// tuple parses an expression or several in parentheses, and an alias.
func (p *parser) tuple() Tuple {
	var t Tuple
	switch {
	case p.atStar():
		return Tuple{Columns: &Columns{At: p.token.at, Star: p.star()}}
	case p.atPair("columns", "("):
		return Tuple{Columns: p.columnsCall()}
	case p.atTuple():
		t.Exprs = parenthesized(p, p.expr)
	default:
		t.Exprs = []Expr{p.expr()}
	}
	if p.at("as") && p.peek().kind == tokenString {
		p.advance()
		t.Alias = p.advance().text
	} else {
		t.Alias = p.alias()
	}
	return t
}

// simpleUnpivot parses what follows UNPIVOT at the start of a query.
func (p *parser) simpleUnpivot() *Unpivot {
	u := &Unpivot{Name: "name", Values: []Ident{{At: p.token.at, Name: "value"}}, From: p.joins(new(int))}
	p.expect("on")
	u.On = list(p, p.tuple)
	if !p.accept("into") {
		return u
	}
	p.expect("name")
	u.Name = p.columnName().Name
	if !p.accept("values") {
		p.expect("value")
	}
	if p.at("(") {
		u.Values = p.columnNames()
	} else {
		u.Values = list(p, p.columnName)
	}
	return u
}

// standardUnpivot parses what follows a relation and UNPIVOT.
func (p *parser) standardUnpivot(from Source) *Unpivot {
	u := &Unpivot{From: from, IncludeNulls: !p.acceptPair("exclude", "nulls") && p.acceptPair("include", "nulls")}
	p.expect("(")
	u.Values = oneOrMore(p, p.columnName)
	p.expect("for")
	u.Name = p.columnName().Name
	p.expect("in")
	u.On = parenthesized(p, p.tuple)
	p.expect(")")
	return u
}
