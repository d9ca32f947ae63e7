// Package expr holds typed scalar expressions and evaluates them a vector at a
// time. It knows nothing of SQL text, tables or aggregation.
package expr

import "github.com/scand-db/scand/internal/types"

// Op names an operator or a function. The names are sent to nodes, so a name
// never changes its meaning.
type Op string

// The operators that a scan can reason about.
const (
	Column Op = "column"
	Const  Op = "const"

	And Op = "and" // of two or more arguments
	Or  Op = "or"  // of two or more arguments
	Not Op = "not"

	// The two sides of a comparison share a representation: both text, both DOUBLE,
	// or both integral with the same unit. A constant stands on the right.
	Eq Op = "="
	Ne Op = "<>"
	Lt Op = "<"
	Le Op = "<="
	Gt Op = ">"
	Ge Op = ">="

	In        Op = "in" // the first argument, among constants that share its representation
	IsNull    Op = "is_null"
	IsNotNull Op = "is_not_null"
)

// Expr is a node of an expression tree. Every conversion in it is explicit.
type Expr struct {
	Op     Op           `msgpack:"op"`
	Type   types.Type   `msgpack:"type"`
	Args   []*Expr      `msgpack:"args,omitempty"`
	Column int          `msgpack:"column,omitempty"` // a position in the input, for Column
	Value  *types.Value `msgpack:"value,omitempty"`  // for Const
}
