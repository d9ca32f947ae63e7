package client

import (
	"context"

	"github.com/scand-db/scand/internal/frontend/errcode"
)

// Error is a failure that scand reports. An error that database/sql makes itself, as when
// it finds that a context has ended, is not one.
type Error struct {
	// Code never changes its meaning, though later releases may add others:
	//
	//	bad_request        an argument or an option is wrong
	//	invalid_sql        the statement has a mistake, at Line and Column
	//	query_error        the statement cannot compute a value, as in a failed cast or an overflow
	//	bad_row            an appended row does not fit the table
	//	permission_denied  the NATS user lacks a right
	//	not_found          there is no such table
	//	already_exists     there is such a table
	//	conflict           another writer came first; run the statement or the transaction again
	//	timeout            the context's deadline has passed
	//	cancelled          the context was cancelled
	//	busy               the nodes have too many requests waiting
	//	unavailable        a node or NATS is out of reach, or the client is closed
	//	uncertain          a change may have been committed; after any other code, it was not
	//	failed             anything else, such as a damaged file
	Code string
	// Message is for people, and may change.
	Message string
	// Line and Column count from 1, and are 0 if the failure has no place in the statement.
	Line, Column int

	ended error
}

func (e *Error) Error() string { return e.Message }

// Unwrap returns the context's error if that is why the work stopped, and otherwise nil.
func (e *Error) Unwrap() error { return e.ended }

func errorOf(ctx context.Context, err error) error {
	if err == nil {
		return nil
	}
	f := errcode.Of(ctx, err)
	e := &Error{Code: string(f.Code), Message: f.Message, Line: f.Line, Column: f.Column}
	if f.Code == errcode.Timeout || f.Code == errcode.Cancelled {
		e.ended = ctx.Err()
	}
	return e
}
