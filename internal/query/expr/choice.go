package expr

import (
	"slices"

	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// This file has the operators that take each row from one of their arguments.

var chooses = typing{least: 3, most: unlimited, convert: convertCase, result: caseType}

// isCondition tells the conditions of a Case from its results.
func isCondition(i int, args []*Expr) bool { return i%2 == 0 && i != len(args)-1 }

func convertCase(args []*Expr) error {
	// DuckDB starts from the ELSE, which decides the scale where 38 digits are too few.
	results := []*Expr{args[len(args)-1]}
	for i := 1; i < len(args); i += 2 {
		if err := convertAll(args[i-1:i], boolean); err != nil {
			return err
		}
		results = append(results, args[i])
	}
	if err := unify(results); err != nil {
		return err
	}
	args[len(args)-1] = results[0]
	for i, result := range results[1:] {
		args[2*i+1] = result
	}
	return nil
}

func caseType(args []*Expr) (types.Type, bool) {
	t := args[1].Type
	for i, arg := range args {
		if isCondition(i, args) && arg.Type != boolean || !isCondition(i, args) && arg.Type != t {
			return t, false
		}
	}
	return t, len(args)%2 == 1
}

func rewriteCase(op Op, args []*Expr) (*Expr, error) {
	var kept []*Expr
	for ; len(args) > 2; args = args[2:] {
		if args[0].Op != Const {
			kept = append(kept, args[:2]...)
		} else if args[0].Value.Int.Lo != 0 {
			args = args[1:2]
			break
		}
	}
	if len(kept) == 0 {
		return args[0].from(declared), nil
	}
	return apply(op, append(kept, args[0])...)
}

func rewriteIf(_ Op, args []*Expr) (*Expr, error) { return operators[Case].call(Case, args) }

func rewriteNullIf(_ Op, args []*Expr) (*Expr, error) {
	equal, err := operators[Eq].call(Eq, slices.Clone(args))
	if err != nil || args[0].IsNull() {
		return args[0], err
	}
	return rewriteCase(Case, []*Expr{equal, nullOf(args[0].Type), args[0]})
}

func rewriteCoalesce(op Op, args []*Expr) (*Expr, error) {
	t := args[0].Type
	args = slices.DeleteFunc(args, (*Expr).IsNull)
	switch {
	case len(args) == 0:
		return nullOf(t), nil
	case len(args) == 1 || args[0].Op == Const:
		return args[0].from(declared), nil
	}
	return apply(op, args...)
}

func prepareCase(n *node) {
	labels := labelsOf(n.Args)
	n.run = func() {
		if labels != nil {
			n.out.ResizeCoded(labels, n.rows())
		}
		clear(n.out.Ints)
		clear(n.out.Spans)
		n.masks[0] = n.masks[0].Full(n.rows())
		pending := n.masks[0]
		for i := 0; i < len(n.args) && !isEmpty(pending); i += 2 {
			n.masks[1] = append(n.masks[1][:0], pending...)
			chosen, result := n.masks[1], n.args[i]
			if isCondition(i, n.Args) {
				n.args[i].decide(chosen)
				pending.AndNot(chosen)
				n.inheritErrorsIn(n.args[i], chosen)
				result = n.args[i+1]
			}
			switch {
			case isEmpty(chosen), isZero(result.Expr):
			case labels == nil:
				n.take(result, chosen)
			case result.IsNull():
				eachRow(chosen, n.out.SetNull)
			default:
				eachRow(chosen, func(row int) { n.out.Ints[row] = int64(i / 2) })
			}
		}
	}
}

// isZero reports whether e is the integer that the rows of a Case start as.
func isZero(e *Expr) bool { return e.Op == Const && e.Type.IsIntegral() && *e.Value == types.Value{} }

// labelsOf returns the results of a Case as a dictionary, if all are constant text.
func labelsOf(args []*Expr) *vector.Dictionary {
	labels := &vector.Dictionary{Values: vector.Vector{Type: args[1].Type}}
	for i, arg := range args {
		if isCondition(i, args) {
			continue
		}
		if arg.Op != Const || !arg.Type.IsBytes() {
			return nil
		}
		labels.Values.AppendText([]byte(arg.Value.Text))
	}
	labels.Renew()
	return labels
}

// take copies some rows of an argument, with their NULLs and errors.
func (n *node) take(arg *node, rows vector.Bitmap) {
	out, v := &n.out, arg.eval()
	switch {
	case n.Type.IsBytes():
		eachRow(rows, func(row int) { n.setText(row, append(out.Data, v.Text(row)...)) })
	case n.Type.IsFloat():
		eachRow(rows, func(row int) { out.Floats[row] = v.Floats[row] })
	case v.IsWide() || out.IsWide():
		eachRow(rows, func(row int) { out.SetInt128(row, v.Int128(row)) })
	default:
		kernel.Blend(out.Ints, v.Ints, rows)
	}
	if !v.HasNulls() {
		return
	}
	eachRow(rows, func(row int) {
		if arg.failed(row) {
			n.setError(row, arg.rowErrors[row])
		} else if v.Nulls[row] {
			out.SetNull(row)
		}
	})
}

func prepareCoalesce(n *node) {
	n.run = func() {
		n.masks[0] = n.masks[0].Full(n.rows())
		pending := n.masks[0]
		for i, arg := range n.args {
			if isEmpty(pending) {
				return
			}
			n.masks[1] = append(n.masks[1][:0], pending...)
			switch v := arg.eval(); {
			case i == len(n.args)-1:
			case len(arg.rowErrors) == 0:
				n.masks[1].ClearFlagged(v.Nulls)
			default:
				retain(n.masks[1], func(row int) bool { return !v.IsNull(row) || arg.failed(row) })
			}
			n.take(arg, n.masks[1])
			pending.AndNot(n.masks[1])
		}
	}
}

// prepareExtreme makes least, for a sign of -1, or greatest. Both pass over NULLs.
func prepareExtreme(sign int) func(*node) {
	return func(n *node) {
		var best []*node
		n.run = func() {
			best = vector.Sized(best, n.rows())
			for row := range best {
				best[row] = n.extremeAt(row, sign)
			}
			for _, arg := range n.args {
				n.masks[0] = n.masks[0].Full(n.rows())
				retain(n.masks[0], func(row int) bool { return best[row] == arg })
				n.take(arg, n.masks[0])
			}
		}
	}
}

func (n *node) extremeAt(row, sign int) *node {
	best := n.args[0]
	for _, arg := range n.args[1:] {
		if best.value.IsNull(row) || !arg.value.IsNull(row) && vector.Compare(arg.value, row, best.value, row) == sign {
			best = arg
		}
	}
	return best
}
