package sql

import (
	"github.com/scand-db/scand/internal/data/calendar"
	"github.com/scand-db/scand/internal/data/types"
)

// Expr is an expression: a *Call, a *Star, or a pointer to one of the types in this file.
type Expr interface {
	// Pos returns the place that an error in the expression points at.
	Pos() Pos
	depth() int
	parameterNumber() int
}

type node struct {
	at        Pos
	height    int // of the tree below
	parameter int // the number of the parameter that this is the value of, or 0
}

func (n node) Pos() Pos { return n.at }

func (n node) depth() int { return n.height }

func (n node) parameterNumber() int { return n.parameter }

// Name refers to a column or to an alias. Table is empty unless it was written.
type Name struct {
	node
	Table, Column string
	Lambda        *Lambda // if the first part is a parameter of it
}

// NewName returns a Name that the text implies at some place, as a * does.
func NewName(at Pos, column string) *Name { return &Name{node: node{at: at}, Column: column} }

// Literal is a constant. The Text of a number is as written, with its sign; that of a
// string is without quotes; the others are "true", "false" and "NULL".
type Literal struct {
	node
	Kind LiteralKind
	Text string
}

// LiteralKind tells the forms of Literal apart.
type LiteralKind uint8

// The kinds of literal.
const (
	Null LiteralKind = iota
	Boolean
	Number
	String
)

// Unary is -x, +x, NOT x, x IS NULL or x IS NOT NULL, with Op spelled so.
type Unary struct {
	node
	Op string
	X  Expr
}

// Binary is arithmetic, ||, a comparison, IS DISTINCT FROM or IS NOT DISTINCT FROM.
// Equality is spelled = and !=.
type Binary struct {
	node
	Op          string
	Left, Right Expr
}

// Logic is a chain of AND or of OR.
type Logic struct {
	node
	Op    string
	Terms []Expr
}

// Between is x BETWEEN lo AND hi.
type Between struct {
	node
	X, Lo, Hi Expr
}

// In is x IN (list).
type In struct {
	node
	X    Expr
	List []Expr
}

// Like is [NOT] LIKE or ILIKE. Args are the text, the pattern and perhaps an escape character.
type Like struct {
	node
	Args            []Expr
	Not, IgnoreCase bool
}

// Case has conditions in its Whens, or values to compare if it has an Operand.
type Case struct {
	node
	Operand Expr
	Whens   []When
	Else    Expr // a NULL if none was written
}

// When is a branch of a Case.
type When struct{ When, Then Expr }

// Cast is CAST, TRY_CAST, :: or a typed literal, such as DATE '2000-01-01'.
type Cast struct {
	node
	X        Expr
	Type     types.Type
	Spelling string // of the type, in the name of a result column
	Try      bool
	Typed    bool // it is a typed literal
	// Unconstrained says that the type is NUMERIC, or a list of that, without a precision.
	Unconstrained bool
}

// Interval is INTERVAL amount unit. INTERVAL 'text' is a Cast.
type Interval struct {
	node
	Amount Expr
	Unit   calendar.Unit
}

// Named is an argument with a name, as in f(name := X).
type Named struct {
	node
	Name string
	X    Expr
}

// Field is X.Name. The first two parts of a path, such as t.s.a, are a Name.
type Field struct {
	node
	X      Expr
	Name   string
	inPath bool
}

// Slice is X[From:To:Step]. What was left out is nil.
type Slice struct {
	node
	X, From, To, Step Expr
}

// Any is X Op ANY (List), which ALL becomes too.
type Any struct {
	node
	X, List Expr
	Op      string
}

// Lambda is lambda Parameters: Body.
type Lambda struct {
	node
	Parameters []string
	Body       Expr
	inside     int // how deep other lambdas lie in Body
}

// Spelled means X, but was written in a way that gives a result column another name.
type Spelled struct {
	node
	X        Expr
	template string
	operands []Expr
}

// Subquery is (query), EXISTS (query), ARRAY (query), or X Op ANY (query), which IN and ALL become too.
type Subquery struct {
	node
	Query  *Select
	Exists bool
	Array  bool
	X      Expr
	Op     string
	text   string // of Query
}

// Category is CATEGORY(X TO Name.Level [ROUND DOWN]).
type Category struct {
	node
	X           Expr
	Name, Level Ident
	RoundDown   bool
}

// Walk visits e and then the expressions inside it, but not those of subqueries. e may be nil.
func Walk(e Expr, visit func(Expr)) {
	if e == nil {
		return
	}
	visit(e)
	for _, operand := range operandsOf(e) {
		Walk(operand, visit)
	}
}

func operandsOf(e Expr) []Expr {
	switch e := e.(type) {
	case *Unary:
		return []Expr{e.X}
	case *Binary:
		return []Expr{e.Left, e.Right}
	case *Logic:
		return e.Terms
	case *Between:
		return []Expr{e.X, e.Lo, e.Hi}
	case *In:
		return append([]Expr{e.X}, e.List...)
	case *Like:
		return e.Args
	case *Case:
		operands := []Expr{e.Operand}
		for _, w := range e.Whens {
			operands = append(operands, w.When, w.Then)
		}
		return append(operands, e.Else)
	case *Cast:
		return []Expr{e.X}
	case *Interval:
		return []Expr{e.Amount}
	case *Call:
		return e.operands()
	case *Named:
		return []Expr{e.X}
	case *Field:
		return []Expr{e.X}
	case *Slice:
		return []Expr{e.X, e.From, e.To, e.Step}
	case *Any:
		return []Expr{e.X, e.List}
	case *Lambda:
		return []Expr{e.Body}
	case *Spelled:
		return []Expr{e.X}
	case *Subquery:
		return []Expr{e.X}
	case *Category:
		return []Expr{e.X}
	}
	return nil
}
