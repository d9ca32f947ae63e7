package expr

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// Call applies an operator to arguments by the rules of SQL. It inserts implicit
// conversions, folds constants and puts conditions in the form that a scan can
// reason about, so the result may have another operator.
func Call(op Op, args ...*Expr) (*Expr, error) {
	o := operators[op]
	if o == nil || op == Cast || op == TryCast {
		return nil, fmt.Errorf("the operator %.40s is not supported", op)
	}
	if err := CheckArity(string(op), len(args), o.least, o.most); err != nil {
		return nil, err
	}
	e, err := o.call(op, slices.Clone(args))
	if errors.Is(err, errMismatch) {
		return nil, mismatch(op, args)
	}
	if err != nil {
		return nil, err
	}
	return keepWhole(e, args), nil
}

func (o *operator) call(op Op, args []*Expr) (*Expr, error) {
	for _, overload := range overloads {
		if rewrite := overload(op, args); rewrite != nil {
			return rewrite(op, args)
		}
	}
	if o.convert != nil {
		if err := o.convert(args); err != nil {
			return nil, err
		}
	}
	if o.rewrite != nil {
		return o.rewrite(op, args)
	}
	return apply(op, args...)
}

// apply makes a node of arguments that need no conversion.
func apply(op Op, args ...*Expr) (*Expr, error) {
	t, ok := operators[op].result(args)
	if !ok {
		return nil, errMismatch
	}
	return finish(&Expr{Op: op, Type: t, Args: args})
}

// maxFoldedGrowth is how many bytes longer than its arguments folded text may be.
// Without a limit, nested calls of replace would make huge plans of short statements.
const maxFoldedGrowth = 1024

// withoutTime has ended, so an evaluation under it stops at its first pause. A costly constant
// is left to be computed when the statement runs, in turns and within its memory.
var withoutTime = func() context.Context {
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	return ctx
}()

// finish checks a new node against the limits, and folds it if it is constant.
func finish(e *Expr) (*Expr, error) {
	constant := true
	for i, arg := range e.Args {
		if arg.IsNull() && operators[e.Op].mode == strict {
			return nullOf(e.Type), nil
		}
		e.below.include(e.Op, i, arg, arg.below)
		constant = constant && arg.Op == Const
	}
	if err := e.below.check(); err != nil {
		return nil, err
	}
	// A constant that fails stays as it is: it may lie in a branch that no row takes.
	if constant {
		if folded, err := fold(e); err == nil && len(folded.Value.Text) <= e.below.bytes+maxFoldedGrowth {
			return folded, nil
		}
	}
	return e, nil
}

// Evaluate returns the value of an expression that reads no columns, as a constant.
func Evaluate(ctx context.Context, e *Expr) (*Expr, error) {
	if e.Op == Const {
		return e, nil
	}
	p, err := Compile(ctx, []*Expr{e}, nil)
	if err != nil {
		return nil, err
	}
	defer p.Release()
	out, err := p.Eval(&vector.Batch{Rows: 1})
	if err != nil {
		return nil, err
	}
	return NewConst(e.Type, out.Columns[0].Value(0)), nil
}

// term is an expression yet to be built, so that a rewrite can nest calls and check
// for an error once.
type term func() (*Expr, error)

func given(e *Expr) term { return func() (*Expr, error) { return e, nil } }

func call(op Op, terms ...term) term { return func() (*Expr, error) { return callOn(op, terms...) } }

func converted(x term, t types.Type) term {
	return func() (*Expr, error) {
		e, err := x()
		if err != nil {
			return nil, err
		}
		return Convert(e, t)
	}
}

func callOn(op Op, terms ...term) (_ *Expr, err error) {
	args := make([]*Expr, len(terms))
	for i, t := range terms {
		if args[i], err = t(); err != nil {
			return nil, err
		}
	}
	return Call(op, args...)
}
