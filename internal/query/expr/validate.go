package expr

import (
	"errors"
	"fmt"

	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/types"
)

// treeSize measures trees against the limits.
type treeSize struct{ depth, nodes, items, bytes int }

// include counts argument i of an operator, with what lies below it.
func (x *treeSize) include(op Op, i int, arg *Expr, below treeSize) {
	x.depth = max(x.depth, below.depth+1)
	x.nodes, x.items, x.bytes = x.nodes+below.nodes, x.items+below.items, x.bytes+below.bytes
	switch {
	case op == In && i > 0:
		x.items++
	case op.isLookup() && i > 0:
		x.items += i % 2
	default:
		x.nodes++
	}
	if arg.Value != nil {
		x.bytes += len(arg.Value.Text)
	}
}

var errTooDeep = fmt.Errorf("the expression is nested more than %d levels deep", MaxDepth)

func (x treeSize) check() error {
	switch {
	case x.depth >= MaxDepth:
		return errTooDeep
	case x.nodes > MaxNodes:
		return fmt.Errorf("the expressions are too large: written out, they have more than %d operators and operands", MaxNodes)
	case x.items > MaxListItems:
		return fmt.Errorf("the IN lists and categories have more than %d items", MaxListItems)
	case x.bytes > MaxConstantBytes:
		return fmt.Errorf("the expressions are too large: written out, they have more than %d MiB of text", MaxConstantBytes>>20)
	}
	return nil
}

// Validate checks that exprs are well formed over columns of the input types, and
// within the limits. It assumes nothing of them.
func Validate(exprs []*Expr, input []types.Type) error {
	v := validator{input: input}
	return v.list("", exprs, 1)
}

type validator struct {
	input []types.Type
	total treeSize
}

func (v *validator) list(parent Op, exprs []*Expr, depth int) error {
	for i, e := range exprs {
		if e == nil {
			return errors.New("an expression is missing")
		}
		if depth > MaxDepth {
			return errTooDeep
		}
		v.total.include(parent, i, e, treeSize{})
		if err := v.total.check(); err != nil {
			return err
		}
		if err := v.list(e.Op, e.Args, depth+1); err != nil {
			return err
		}
		if err := v.node(e); err != nil {
			return err
		}
	}
	return nil
}

// node checks e, given that its arguments are sound.
func (v *validator) node(e *Expr) error {
	if err := e.Type.Validate(); err != nil {
		return err
	}
	switch {
	case (e.Op == Const) != (e.Value != nil):
		return errors.New("constants, and only they, must have a value")
	case e.Op != Const && e.Op != Column:
		return validateOperator(e)
	case len(e.Args) != 0:
		return fmt.Errorf("a %s takes no arguments", e.Op)
	case e.Op == Const && !holds(e.Type, *e.Value):
		return fmt.Errorf("a constant does not fit its type, %s", e.Type)
	case e.Op == Const:
		return nil
	case e.Column < 0 || e.Column >= len(v.input):
		return fmt.Errorf("there is no column %d in an input of %d", e.Column, len(v.input))
	case e.Type != v.input[e.Column]:
		return fmt.Errorf("column %d is %s, not %s", e.Column, v.input[e.Column], e.Type)
	}
	return nil
}

func validateOperator(e *Expr) error {
	o := operators[e.Op]
	if o == nil || o.prepare == nil {
		return fmt.Errorf("unknown operator %.40q", e.Op)
	}
	if err := CheckArity(string(e.Op), len(e.Args), o.least, o.most); err != nil {
		return err
	}
	if e.Op == Cast || e.Op == TryCast {
		return checkCast(e.Args[0].Type, e.Type)
	}
	t, ok := o.result(e.Args)
	if !ok {
		return mismatch(e.Op, e.Args)
	}
	if t != e.Type {
		return fmt.Errorf("%s gives %s, not %s", e.Op, t, e.Type)
	}
	return nil
}

// holds reports whether v is a value of type t, with its other fields zero.
func holds(t types.Type, v types.Value) bool {
	switch {
	case v.Null:
		return v == types.Value{Null: true}
	case t.IsBytes():
		check := checks[t.Kind]
		return v == types.Value{Text: v.Text} && len(v.Text) <= types.MaxText && (check == nil || check(t, v.Text))
	case t.IsFloat():
		return v.Int == int128.Int{} && v.Text == ""
	}
	return v == types.Value{Int: v.Int} && rangeOf(t).has(v.Int)
}
