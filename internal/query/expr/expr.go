// Package expr holds typed scalar expressions and evaluates them a vector at a
// time. It knows nothing of SQL text, tables or aggregation.
package expr

import (
	"maps"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/sys/warning"
)

// Limits on the expressions of one Program. A subexpression counts each time that
// it occurs, as it does in a message.
const (
	// MaxDepth bounds recursion here and in the decoder of messages.
	MaxDepth = 1000
	// MaxNodes bounds a Program's memory: each node may hold a vector.
	MaxNodes = 50_000
	// MaxListItems bounds the constants of In and the keys of Lookup, which hold no vectors.
	MaxListItems = 500_000
	// MaxConstantBytes bounds the text of all constants.
	MaxConstantBytes = 64 << 20
)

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

// The other operators that have syntax of their own. Functions are named by their
// SQL names, and are found with Function.
const (
	// Exact numbers need not share a scale. Add and Subtract also count in days.
	Add        Op = "+"
	Subtract   Op = "-"
	Multiply   Op = "*"
	Divide     Op = "/"
	Quotient   Op = "//"
	Remainder  Op = "%"
	Negate     Op = "negate"
	Complement Op = "~"       // of the bits
	Average    Op = "average" // an exact sum over a count, divided in extended precision

	IsDistinct Op = "is_distinct"
	Like       Op = "like"  // text, pattern, and perhaps an escape character
	ILike      Op = "ilike" // the same, for text that is in lower case and a pattern that is made so
	Join       Op = "||"
	Case       Op = "case" // pairs of a condition and a result, then the result otherwise
	Cast       Op = "cast"
	TryCast    Op = "try_cast"
	AddMonths  Op = "add_months"       // to a TIMESTAMP
	AddMicros  Op = "add_microseconds" // to a TIMESTAMP
)

// Expr is a node of an expression tree. Every conversion in it is explicit.
type Expr struct {
	Op     Op           `msgpack:"op"`
	Type   types.Type   `msgpack:"type"`
	Args   []*Expr      `msgpack:"args,omitempty"`
	Column int          `msgpack:"column,omitempty"` // a position in the input, for Column
	Value  *types.Value `msgpack:"value,omitempty"`  // for Const

	// These matter only while a tree is being built, and are not sent.
	origin   origin
	open     string // of a partial: the Param of its type, with no kind where there are only NULLs
	below    treeSize
	warnings *warning.List // of a string literal; see WarningTo
}

// origin is what the typing rules know of an expression beyond its Type.
type origin uint8

const (
	declared origin = iota
	untyped         // a NULL or a string literal, which takes the type that its place asks for
	numeral         // an integer literal, which takes the type of another integer if it fits that
	whole           // a DECIMAL(38,0) that stands where DuckDB has a HUGEINT, as a sum of integers does
	partial         // a nested value, such as [], whose type is open in places
)

// NewColumn refers to a position in the input.
func NewColumn(position int, t types.Type) *Expr {
	return &Expr{Op: Column, Type: t, Column: position}
}

// NewConst returns a constant of type t.
func NewConst(t types.Type, v types.Value) *Expr { return &Expr{Op: Const, Type: t, Value: &v} }

// Null returns the literal NULL, an INTEGER unless its place asks for another type.
func Null() *Expr { return nullOf(integer).from(untyped) }

// String returns a string literal, a VARCHAR unless its place asks for another type.
func String(text string) *Expr { return NewConst(varchar, types.Value{Text: text}).from(untyped) }

// Bool returns TRUE or FALSE.
func Bool(b bool) *Expr { return NewConst(boolean, types.IntValue(bit(b))) }

// BigInt returns a BIGINT constant.
func BigInt(n int64) *Expr { return NewConst(bigint, types.IntValue(n)) }

// Numeral marks a constant as an integer literal.
func Numeral(e *Expr) *Expr { return e.from(numeral) }

// Whole marks a DECIMAL(38,0) as an integer too large for BIGINT, such as a sum of
// integers, so that it is divided and combined as one.
func Whole(e *Expr) *Expr { return e.from(whole) }

// IsWhole reports whether e is an integer of any size, as opposed to a DECIMAL.
func (e *Expr) IsWhole() bool { return isInteger(e.Type) || e.origin == whole }

// IsStringLiteral reports whether e is text that takes the type that its place asks for.
func (e *Expr) IsStringLiteral() bool { return e.origin == untyped && !e.IsNull() }

// IsNull reports whether e is a constant NULL.
func (e *Expr) IsNull() bool { return e.Op == Const && e.Value.Null }

// As returns a reference to a position in the input that holds the value of e.
func (e *Expr) As(position int) *Expr {
	column := NewColumn(position, e.Type)
	if e.origin == whole || e.origin == partial {
		column.origin, column.open = e.origin, e.open
	}
	return column
}

// Columns lists the positions in the input that e reads, in order.
func (e *Expr) Columns() []int {
	used := map[int]bool{}
	e.noteColumns(used)
	return slices.Sorted(maps.Keys(used))
}

func (e *Expr) noteColumns(used map[int]bool) {
	if e.Op == Column {
		used[e.Column] = true
	}
	for _, arg := range e.Args {
		arg.noteColumns(used)
	}
}

// Renumber returns a copy of e that reads position(c) wherever e reads c.
func (e *Expr) Renumber(position func(column int) int) *Expr {
	c := &Expr{Op: e.Op, Type: e.Type, Value: e.Value}
	if e.Op == Column {
		c.Column = position(e.Column)
	}
	for _, arg := range e.Args {
		c.Args = append(c.Args, arg.Renumber(position))
	}
	return c
}

func (e *Expr) from(o origin) *Expr {
	c := *e
	c.origin = o
	return &c
}

func nullOf(t types.Type) *Expr { return NewConst(t, types.Value{Null: true}) }

func bit(b bool) int64 {
	if b {
		return 1
	}
	return 0
}
