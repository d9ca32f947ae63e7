// Package sql parses SQL text into syntax trees, and points errors at that text. It
// knows nothing of tables, of functions or of what an expression's type is.
package sql

// Pos is an offset in bytes into the text of a script.
type Pos int

// Statement is what the parser makes of the text up to a semicolon.
type Statement interface {
	// Text returns the statement as it was written, without its semicolon.
	Text() string
	// Pos returns where the statement starts.
	Pos() Pos
	// ErrorAt wraps err in an *Error that points at a place in the statement.
	ErrorAt(at Pos, err error) error

	setSource(s source)
}

// Ident is the name of a table or a column, without its quotes.
type Ident struct {
	At   Pos
	Name string
}

// Select is a query. Its rows come from one of Items, Set, Values and Inner. Clauses
// that were left out are zero.
type Select struct {
	source
	At   Pos
	With []CommonTable

	Distinct   bool
	DistinctOn []Expr
	Items      []SelectItem
	From       Source
	Sample     *Sample // of the rows of From
	Where      Expr
	GroupBy    *Grouping
	Having     Expr
	Qualify    Expr

	Set    *SetOperation
	Values [][]Expr
	Inner  *Select // in parentheses, with clauses that would clash with those around it

	OrderBy  []OrderItem
	Limit    Expr
	Offset   Expr
	WithTies bool // Limit also lets through the rows that tie with the last
}

// CommonTable is a query that WITH names.
type CommonTable struct {
	Ident
	Columns   []Ident
	Query     *Select
	Recursive bool // Query may read itself
}

// SetOperation is UNION, INTERSECT or EXCEPT, with Op spelled so.
type SetOperation struct {
	At          Pos
	Op          string
	All, ByName bool
	Left, Right *Select
}

// SelectItem is a result column, or a *Star for several.
type SelectItem struct {
	Expr    Expr
	Alias   string
	End     Pos      // from here on, a name can refer to Alias
	Columns *Columns // if Expr has COLUMNS, and so stands for several
}

// Star is * or table.*.
type Star struct {
	node
	Table   string
	Exclude []*Name
	Replace []SelectItem // each takes the place of the column that its Alias names
	Rename  []SelectItem // each of a *Name
}

// Source is what FROM reads: a *Table or a *Join.
type Source interface{ from() }

func (*Table) from() {}
func (*Join) from()  {}

// Table is a named relation, a call of a table function, a file, a Query in parentheses,
// a Pivot or an Unpivot.
type Table struct {
	Ident
	Schema string // as written before the name, with any dots of its own
	// Call is set for a table function. An argument with a name is a *Named, however it is written.
	Call       *Call
	Ordinality bool // the function's rows are numbered
	File       bool // Name is a path
	Query      *Select
	Pivot      *Pivot
	Unpivot    *Unpivot
	Alias      string
	Columns    []Ident // new names for the first columns
	Sample     *Sample
}

// Join has at most one of On, Using and Natural. With none, it is a cross join.
type Join struct {
	At          Pos
	Kind        JoinKind
	Left, Right Source
	On          Expr
	Using       []Ident
	Natural     bool
	// AsOf matches only the nearest row, and Positional only the row in the same place.
	AsOf, Positional bool
}

// JoinKind is the word before JOIN.
type JoinKind uint8

// The kinds of join.
const (
	InnerJoin JoinKind = iota
	LeftJoin
	RightJoin
	FullJoin
	SemiJoin
	AntiJoin
)

// Grouping is GROUP BY or a part of it, and stands for a list of grouping sets.
type Grouping struct {
	At    Pos
	Kind  GroupingKind
	Key   Expr   // of GroupKey
	Alias string // of a Key that is a *Category
	Parts []*Grouping
}

// GroupingKind says how a Grouping makes its sets.
type GroupingKind uint8

// The kinds of grouping.
const (
	GroupKey    GroupingKind = iota // one set of one key
	GroupList                       // each way of joining one set from every part
	GroupSets                       // the sets of all parts
	GroupRollup                     // each prefix of the parts
	GroupCube                       // each subset of the parts
	GroupAll                        // one set of the result columns that are not aggregates
)

// OrderItem is a key of ORDER BY. Expr is nil for ALL.
type OrderItem struct {
	Expr       Expr
	Descending bool
	NullsFirst bool
	spelling   string // of the direction, in the name of a result column
}

// Explain is EXPLAIN or EXPLAIN ANALYZE.
type Explain struct {
	source
	Query   *Select
	Analyze bool
}
