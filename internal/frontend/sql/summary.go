package sql

// Summary is a statement about a materialized view.
type Summary interface {
	Statement
	summary()
}

func (*CreateSummary) summary()  {}
func (*RefreshSummary) summary() {}
func (*DropSummary) summary()    {}

// CreateSummary is CREATE MATERIALIZED VIEW.
type CreateSummary struct {
	source
	View *CreateView
}

// RefreshSummary is REFRESH MATERIALIZED VIEW.
type RefreshSummary struct {
	source
	Name Ident
}

// DropSummary is DROP MATERIALIZED VIEW.
type DropSummary struct {
	source
	Name     Ident
	IfExists bool
}

func (p *parser) atSummary() bool {
	return p.atPair("create", "materialized") || p.atPair("drop", "materialized") || p.atPair("refresh", "materialized")
}

func (p *parser) summary() Summary {
	if p.acceptPair("create", "materialized") {
		p.expect("view")
		return &CreateSummary{View: p.createView(false, false)}
	}
	if p.acceptPair("refresh", "materialized") {
		p.expect("view")
		return &RefreshSummary{Name: p.tableName()}
	}
	p.acceptPair("drop", "materialized")
	p.expect("view")
	return &DropSummary{IfExists: p.acceptPair("if", "exists"), Name: p.tableName()}
}
