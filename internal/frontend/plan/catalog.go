package plan

import (
	"time"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/source"
	"github.com/scand-db/scand/internal/query/fragment"
)

// Catalog is what planning needs to know. Relation is cheap. The others ask the
// nodes, which takes a millisecond or a few, so only joins, categories and large groupings use them.
type Catalog interface {
	// Relation looks up a table, a view or a category, which share their names.
	Relation(name string) (*Relation, error)
	// Statistics describes each of a table's columns.
	Statistics(table string) ([]Statistics, error)
	// Selectivity estimates from a sample the share of rows that pass a scan's filter.
	Selectivity(s *Scan) (float64, error)
	// Prefetch gets ready, all at once, for some calls of the three above.
	Prefetch(Questions) error
	// Unique reports whether no two rows of a table have the same value in a column,
	// and none has NULL. It is no estimate: answers depend on it.
	Unique(table string, c fragment.Column) (bool, error)
	// JoinMemory returns the bytes that the build sides of one pipeline may take on the
	// nodes, as far as the calls so far have shown.
	JoinMemory() int64
	// JoinShape returns the shape that joins must take where they can.
	JoinShape() Shape
	// Members returns the rows of a category.
	Members(category string) (*vector.Batch, error)
	// Source returns the rows of a table function, or of a relation whose name has a schema.
	Source(source.Call) (source.Source, error)
}

// Clock is a Catalog that has the one instant of the whole statement, since rows expire by it too.
type Clock interface{ Now() time.Time }

// Questions is the arguments of calls that are to come.
type Questions struct {
	Relations, Statistics []string
	Selectivities         []*Scan
	// Filters are conditions that the statement puts on tables with partitions or a TTL. The
	// statistics of such a table then come only from the extents that one of them leaves.
	Filters []*Scan
	// Columns has, by the folded name of a table, the positions of those that the statement reads.
	// Statistics may omit the others, until they are named too.
	Columns map[string][]int
}

// Shape is a way to chain joins. The empty one leaves the choice to the planner.
type Shape string

// The shapes that can be asked for.
const (
	RightDeep Shape = "right-deep" // one pipeline probes a table of each other relation
	LeftDeep  Shape = "left-deep"  // each join's result is the table that the next relation probes
)

// Relation is a table, a view or a category. A category can be read like a table.
type Relation struct {
	Kind    types.RelationKind
	Columns []types.Column
	Rows    int64
	Aging   []int  // the positions of the columns that its partitions and its TTL read
	Text    string // of a view: its SELECT
	Aliases *int   // of a view: see catalog.Attributes
	Materialized
	MayRead ReadCheck // nil allows it
}

// Statistics is what the footers say of a column.
type Statistics struct {
	Min, Max types.Value // NULL if the column has nothing else
	Nulls    int64
	Bytes    int64 // as stored
	// Distinct estimates the distinct values, and TextBytes their lengths in all rows together.
	// Both are 0 if the footers do not say.
	Distinct, TextBytes float64
	IsOmitted           bool // see Questions.Columns
}
