package plan

import "github.com/scand-db/scand/internal/query/summary"

// Materialized is what a relation has to do with materialized views.
type Materialized struct {
	Zone      string    // of such a view: the one that its text is read in
	Summaries []Summary // of a table: those that are finished
}

// Summary is the stored groups of a materialized view.
type Summary struct {
	Name string
	Rows int64
	summary.Stored
}
