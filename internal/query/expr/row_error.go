package expr

import (
	"errors"

	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/sys/errkind"
)

// rowError records that a row could not be computed. Such a row is NULL in its vector
// and the error travels up with it, to fail the query only if it reaches a result.
// That is how CASE, COALESCE, AND and OR work on whole vectors and yet raise nothing
// for rows that they do not need.
type rowError struct {
	at    *node // nil for a sound row
	cause error
}

var (
	errRange        = errors.New("the result is out of range")
	errDivideByZero = errors.New("division by zero")
)

func (n *node) fail(row int, cause error) { n.setError(row, rowError{at: n, cause: cause}) }

func (n *node) setError(row int, f rowError) {
	if len(n.rowErrors) == 0 {
		n.rowErrors = vector.Zeroed(n.rowErrors, n.rows())
	}
	n.rowErrors[row] = f
	n.out.SetNull(row)
}

func (n *node) failed(row int) bool { return len(n.rowErrors) != 0 && n.rowErrors[row].at != nil }

func (n *node) inheritErrors(arg *node) {
	for row, f := range arg.rowErrors {
		if f.at != nil {
			n.setError(row, f)
		}
	}
}

// inheritErrorsIn is inheritErrors for the rows of mask, from which it clears them.
func (n *node) inheritErrorsIn(arg *node, mask vector.Bitmap) {
	if arg.round != n.program.round {
		return
	}
	for row, f := range arg.rowErrors {
		if f.at != nil && mask.Has(row) {
			n.setError(row, f)
			mask.Clear(row)
		}
	}
}

// firstError returns the first row that failed, or -1.
func (n *node) firstError() int {
	for row, f := range n.rowErrors {
		if f.at != nil {
			return row
		}
	}
	return -1
}

// maxMessage is how many characters are shown of the message that error is called with.
const maxMessage = 1000

// explain shows the operation that failed with the values that it was given.
func (f rowError) explain(row int) error {
	shown := &Expr{Op: f.at.Op, Type: f.at.Type}
	for _, arg := range f.at.args {
		if arg.round == f.at.round {
			shown.Args = append(shown.Args, NewConst(arg.Type, arg.value.Value(row)))
		} else {
			shown.Args = append(shown.Args, arg.Expr)
		}
	}
	if errors.Is(f.cause, errRaised) {
		return errkind.Query.Errorf("%.*s", maxMessage, shown.Args[0].Value.Text)
	}
	if errors.Is(f.cause, errRange) {
		return errkind.Query.Errorf("cannot compute %s: %w for %s", shown.Format(nil), f.cause, shown.Type)
	}
	return errkind.Query.Errorf("cannot compute %s: %w", shown.Format(nil), f.cause)
}
