package sql

// maxMergeClauses bounds the branches of the expression that gives each column its value.
const maxMergeClauses = 100

// Merge is MERGE INTO. It has either On or Using, as a join does.
type Merge struct {
	source
	Target
	From    Source
	On      Expr
	Using   []Ident
	Clauses []MergeClause
}

// Match is the rows that a clause of MERGE is for, as WHEN spells them.
type Match string

// A row of the join has both sides, only the source, or only the target.
const (
	Matched            Match = "MATCHED"
	NotMatched         Match = "NOT MATCHED"
	NotMatchedBySource Match = "NOT MATCHED BY SOURCE"
)

// Action is what a clause of MERGE does, as THEN spells it.
type Action string

// The actions.
const (
	UpdateAction Action = "UPDATE"
	InsertAction Action = "INSERT"
	DeleteAction Action = "DELETE"
	ErrorAction  Action = "ERROR"
	NoAction     Action = "DO NOTHING"
)

// MergeClause is a WHEN of MERGE.
type MergeClause struct {
	At        Pos
	Match     Match
	Condition Expr
	Action    Action

	Set     []Assignment // of an UPDATE
	Columns []Ident      // of an INSERT, which without them fills all in order
	Values  []Expr       // of an INSERT, with nil for a default. DEFAULT VALUES has none
	// FromSource takes the source's columns in place of Set or Values: by position, or else ByName.
	FromSource, ByName bool
	Message            Expr // of an ERROR; may be nil
}

// Privileges returns those on its table that the statement needs.
func (s *Merge) Privileges() Privilege {
	byAction := map[Action]Privilege{UpdateAction: MayUpdate, InsertAction: MayInsert, DeleteAction: MayDelete}
	privileges := MaySelect
	for _, c := range s.Clauses {
		privileges |= byAction[c.Action]
	}
	return privileges
}

func (p *parser) merge() *Merge {
	p.expect("into")
	s := &Merge{Target: p.target()}
	p.expect("using")
	s.From = p.joins(new(1))
	s.On, s.Using = p.joinCondition()
	settled := map[Match]bool{}
	for more := true; more; more = p.at("when") {
		c := p.mergeClause()
		switch {
		case settled[c.Match]:
			p.failAt(c.At, "no row can reach this clause, since an earlier WHEN %s has no condition", c.Match)
		case len(s.Clauses) == maxMergeClauses:
			p.failAt(c.At, "MERGE has at most %d clauses", maxMergeClauses)
		}
		settled[c.Match] = c.Condition == nil
		s.Clauses = append(s.Clauses, c)
	}
	return s
}

func (p *parser) mergeClause() MergeClause {
	c := MergeClause{At: p.token.at}
	p.expect("when")
	c.Match = p.mergeMatch()
	c.Condition = p.clause("and")
	p.expect("then")
	at := p.token.at
	p.mergeAction(&c)
	switch {
	case c.Match == NotMatched && (c.Action == UpdateAction || c.Action == DeleteAction):
		p.failAt(at, "WHEN NOT MATCHED has no row of the table to %s; WHEN NOT MATCHED BY SOURCE does", c.Action)
	case c.Match == NotMatchedBySource && c.FromSource:
		p.failAt(at, "WHEN NOT MATCHED BY SOURCE has no row of the source to take values from")
	}
	return c
}

func (p *parser) mergeMatch() Match {
	isMatched := !p.accept("not")
	p.expect("matched")
	switch {
	case isMatched:
		return Matched
	case p.acceptPair("by", "source"):
		return NotMatchedBySource
	}
	p.acceptPair("by", "target")
	return NotMatched
}

func (p *parser) mergeAction(c *MergeClause) {
	switch {
	case p.accept("update"):
		c.Action = UpdateAction
		p.mergeUpdate(c)
	case p.accept("insert"):
		c.Action = InsertAction
		p.mergeInsert(c)
	case p.accept("delete"):
		c.Action = DeleteAction
	case p.acceptPair("do", "nothing"):
		c.Action = NoAction
	case p.accept("error"):
		c.Action = ErrorAction
		if p.token.kind != tokenEnd && !p.at(";") && !p.at("when") && !p.at("returning") {
			c.Message = p.expr()
		}
	default:
		p.expected("UPDATE, INSERT, DELETE, DO NOTHING or ERROR")
	}
}

func (p *parser) mergeUpdate(c *MergeClause) {
	switch {
	case p.acceptPair("set", "*"):
		c.FromSource = true
	case p.accept("set"):
		c.Set = p.assignments()
	default:
		p.sourceOrder(c)
	}
}

func (p *parser) mergeInsert(c *MergeClause) {
	switch {
	case p.acceptPair("default", "values"):
	case p.at("(") || p.at("values"):
		c.Columns = p.columnNames()
		p.expect("values")
		c.Values = parenthesized(p, p.exprOrDefault)
	default:
		p.sourceOrder(c)
		p.accept("*")
	}
}

func (p *parser) sourceOrder(c *MergeClause) {
	c.FromSource = true
	if !p.acceptPair("by", "position") {
		c.ByName = p.acceptPair("by", "name")
	}
}
