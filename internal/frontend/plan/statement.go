package plan

// Statement is a planned statement. The names of tables in it are as the text spells them.
type Statement interface{ statement() }

// Explain shows a query's plan, and with Analyze what running it took.
type Explain struct {
	Query   *Query
	Analyze bool
}

func (*Query) statement()   {}
func (*Explain) statement() {}
