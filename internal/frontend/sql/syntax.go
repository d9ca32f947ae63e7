// Package sql parses SQL text into syntax trees, and points errors at that text. It
// knows nothing of tables, of functions or of what an expression's type is.
package sql

import "github.com/scand-db/scand/internal/data/types"

// Pos is an offset in bytes into the text of a script.
type Pos int

// Statement is one of *Select, *Explain, *CreateTable, *CreateView, *CreateCategory,
// *CreateProjection, *Drop, *DropProjection, *Insert, *Delete, *AddColumn, *AlterStorage,
// *SetDefaultReplicas and *ShowDefaultReplicas.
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

// CreateTable has either Columns or As.
type CreateTable struct {
	source
	Table       Ident
	IfNotExists bool
	Columns     []ColumnDef
	As          *Select
	StorageOptions
}

// ColumnDef defines a column. Codec's name is empty if none was given.
type ColumnDef struct {
	Ident
	Type    types.Type
	Codec   Ident
	Bloom   bool
	NotNull bool
}

// CreateView is CREATE VIEW. Definition is the text of As.
type CreateView struct {
	source
	Name                   Ident
	Columns                []Ident
	As                     *Select
	Definition             string
	OrReplace, IfNotExists bool
}

// CreateCategory is CREATE CATEGORY. Its levels go from the top to the lowest.
type CreateCategory struct {
	source
	Name        Ident
	Levels      []ColumnDef
	Replicas    int64
	As          *Select
	IfNotExists bool
}

// Drop is DROP TABLE, DROP VIEW or DROP CATEGORY.
type Drop struct {
	source
	Kind     types.RelationKind
	Name     Ident
	IfExists bool
}

// Insert has either Rows or Query. Without Columns it fills all, in order.
type Insert struct {
	source
	Table   Ident
	Columns []Ident
	Rows    [][]Expr
	Query   *Select
}

// Delete is DELETE, or TRUNCATE, which has no Where.
type Delete struct {
	source
	From  Table
	Where Expr
}

// AddColumn is ALTER TABLE … ADD COLUMN.
type AddColumn struct {
	source
	Table       Ident
	Column      ColumnDef
	IfNotExists bool
}
