package expr

import (
	"errors"

	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/sys/errkind"
)

// fault records that a row could not be computed. Such a row is NULL in its vector
// and the fault travels up with it, to become an error only if it reaches a result.
// That is how CASE, COALESCE, AND and OR work on whole vectors and yet raise nothing
// for rows that they do not need.
type fault struct {
	at    *node // nil for a sound row
	cause error
}

var (
	errRange        = errors.New("the result is out of range")
	errDivideByZero = errors.New("division by zero")
)

func (n *node) fail(row int, cause error) { n.setFault(row, fault{at: n, cause: cause}) }

func (n *node) setFault(row int, f fault) {
	if len(n.faults) == 0 {
		n.faults = vector.Sized(n.faults, n.rows())
		clear(n.faults)
	}
	n.faults[row] = f
	n.out.SetNull(row)
}

func (n *node) failed(row int) bool { return len(n.faults) != 0 && n.faults[row].at != nil }

func (n *node) inheritFaults(arg *node) {
	for row, f := range arg.faults {
		if f.at != nil {
			n.setFault(row, f)
		}
	}
}

// inheritFaultsIn is inheritFaults for the rows of mask, from which it clears them.
func (n *node) inheritFaultsIn(arg *node, mask vector.Bitmap) {
	if arg.round != n.program.round {
		return
	}
	for row, f := range arg.faults {
		if f.at != nil && mask.Has(row) {
			n.setFault(row, f)
			mask.Clear(row)
		}
	}
}

// firstFault returns the first row that failed, or -1.
func (n *node) firstFault() int {
	for row, f := range n.faults {
		if f.at != nil {
			return row
		}
	}
	return -1
}

// explain shows the operation that failed with the values that it was given.
func (f fault) explain(row int) error {
	shown := &Expr{Op: f.at.Op, Type: f.at.Type}
	for _, arg := range f.at.args {
		if arg.round == f.at.round {
			shown.Args = append(shown.Args, NewConst(arg.Type, arg.value.Value(row)))
		} else {
			shown.Args = append(shown.Args, arg.Expr)
		}
	}
	if errors.Is(f.cause, errRange) {
		return errkind.Query.Errorf("cannot compute %s: %w for %s", shown.Format(nil), f.cause, shown.Type)
	}
	return errkind.Query.Errorf("cannot compute %s: %w", shown.Format(nil), f.cause)
}
