package engine

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/replica"
)

const (
	// turnPatience is how long a change waits behind one other before it runs beside it. That
	// may be the sorting of a whole table, which would have to start again.
	turnPatience = time.Hour
	// triesPerTurn is for the conflicts with work that began before the line did.
	triesPerTurn = 5
)

// conflictError is the failure of a change whose rows another commit has touched.
type conflictError struct{ table string }

func (e conflictError) Error() string {
	return fmt.Sprintf("table %q %v, so nothing was written; retry the statement", e.table, catalog.ErrConflict)
}

func (conflictError) Unwrap() []error { return []error{catalog.ErrConflict, replica.ErrStale} }

// isConflict reports whether a change has surely not been made, and may succeed if it starts again.
func isConflict(err error) bool {
	return (errors.Is(err, catalog.ErrConflict) || errors.Is(err, replica.ErrStale)) && !errors.Is(err, catalog.ErrUncertain)
}

func (x *execution) inTransaction() bool { return x.workspace.TransactionStatus() != Idle }

// attemptChange makes an attempt at a change of t at once, unless the table has a line. If it has,
// or the attempt meets a conflict, it waits for its turn and makes another, which must read the tables again.
func (x *execution) attemptChange(ctx context.Context, t *catalog.Table, attempt func(inTurn bool) error) (err error) {
	isPrivate := x.inTransaction() || t.Temporary // its version would stay the same
	if isPrivate || !t.HasLine {
		if err = attempt(false); !isConflict(err) {
			return err
		}
	}
	if !isPrivate {
		err = x.inTurn(ctx, t, func() error { return attempt(true) })
	}
	if isConflict(err) {
		return conflictError{t.Name}
	}
	return err
}

// inTurn does some work at the head of t's line. Each try has forgotten what the statement has read.
func (x *execution) inTurn(ctx context.Context, t *catalog.Table, work func() error) error {
	x.picker.Release()
	turn, err := x.catalog.AwaitTurn(ctx, t, turnPatience)
	if err != nil {
		return err
	}
	defer turn.End()
	for range triesPerTurn {
		x.picker.Release()
		clear(x.projections)
		clear(x.tables)
		if err = work(); !isConflict(err) {
			break
		}
	}
	return err
}

// withChange is withTxn for an attempt at a change. In its turn it pauses merges, which would not wait as long as it may take.
func (x *execution) withChange(ctx context.Context, t *catalog.Table, inTurn bool, change func(*txn) error) error {
	if inTurn {
		return x.withTxn(ctx, t, x.catalog.BeginRewrite, change)
	}
	return x.withTxn(ctx, t, x.catalog.Begin, change)
}

// withRewrite is withTxn for work on all of t's rows, which any change spoils. After a first attempt, or if there is
// a line, it takes a turn. The work must read the table again.
func (x *execution) withRewrite(ctx context.Context, t *catalog.Table, write func(*txn) error) error {
	if (x.attempt > 0 || t.HasLine) && !x.inTransaction() && !t.Temporary {
		turn, err := x.catalog.AwaitTurn(ctx, t, turnPatience)
		if err != nil {
			return err
		}
		defer turn.End()
	}
	return x.withTxn(ctx, t, x.catalog.BeginRewrite, write)
}
