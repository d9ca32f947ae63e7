// Package errcode gives errors the codes by which programs tell them apart, alike
// for every protocol and the Go client.
package errcode

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"

	"github.com/nats-io/nats.go"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/natsconn/permission"
	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/frontend/access"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/ingest"
	"github.com/scand-db/scand/internal/frontend/source"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/sys/errkind"
	"github.com/scand-db/scand/transport"
)

// Code is a kind of failure. Programs rely on these, so one is never renamed.
type Code string

// The codes, which docs/reference/protocol.md explains.
const (
	BadRequest  Code = "bad_request"
	InvalidSQL  Code = "invalid_sql"
	QueryError  Code = "query_error"
	BadRow      Code = "bad_row"
	Denied      Code = "permission_denied"
	Login       Code = "login_failed"
	NotFound    Code = "not_found"
	Exists      Code = "already_exists"
	Conflict    Code = "conflict"
	TooLarge    Code = "too_large"
	Timeout     Code = "timeout"
	Cancelled   Code = "cancelled"
	Busy        Code = "busy"
	Unavailable Code = "unavailable"
	Uncertain   Code = "uncertain"
	Failed      Code = "failed"
)

// statusCancelled is the usual number for a request that its client has left. HTTP has none.
const statusCancelled = 499

var statuses = map[Code]int{
	BadRequest: http.StatusBadRequest, InvalidSQL: http.StatusBadRequest, BadRow: http.StatusBadRequest, QueryError: http.StatusBadRequest,
	Login: http.StatusUnauthorized, Denied: http.StatusForbidden, NotFound: http.StatusNotFound, Exists: http.StatusConflict, Conflict: http.StatusConflict,
	TooLarge: http.StatusRequestEntityTooLarge, Timeout: http.StatusRequestTimeout, Cancelled: statusCancelled,
	Busy: http.StatusTooManyRequests, Unavailable: http.StatusServiceUnavailable,
}

// Status returns the HTTP status that fits the code.
func (c Code) Status() int { return cmp.Or(statuses[c], http.StatusInternalServerError) }

// Error is a failure as a program sees it.
type Error struct {
	Code    Code   `json:"code"`
	Message string `json:"message"`
	// Line and Column, from 1, are the place of an error in SQL.
	Line   int `json:"line,omitempty"`
	Column int `json:"column,omitempty"`

	cause error
}

func (e *Error) Error() string { return e.Message }

// Unwrap returns the error that e describes.
func (e *Error) Unwrap() error { return e.cause }

// New is fmt.Errorf for an error that has a code.
func New(code Code, format string, args ...any) error {
	cause := fmt.Errorf(format, args...)
	return &Error{Code: code, Message: cause.Error(), cause: cause}
}

// InRow returns the error, if any, of an append whose row, counted from 1, does not fit.
func InRow(row int64, err error) error {
	if err == nil {
		return nil
	}
	return New(BadRow, "row %d: %v; nothing was appended", row, err)
}

// causes is in order of precedence.
var causes = []struct {
	err  error
	code Code
}{
	{catalog.ErrUncertain, Uncertain},
	{permission.ErrRefused, Denied},
	{source.ErrDenied, Denied},
	{access.ErrDenied, Denied},
	{access.ErrLogin, Login},
	{access.ErrTooManyAttempts, Busy},
	{access.ErrTooManyConnections, Busy},
	{access.ErrNoUser, NotFound},
	{access.ErrUserExists, Exists},
	{catalog.ErrColumnsChanged, Conflict},
	{nats.ErrAuthorization, Denied},
	{catalog.ErrNoTable, NotFound},
	{catalog.ErrTableExists, Exists},
	{catalog.ErrHasColumn, InvalidSQL}, // as when the planner finds it
	{catalog.ErrInUse, InvalidSQL},
	{catalog.ErrHasNull, QueryError},
	{catalog.ErrConflict, Conflict},
	{engine.ErrReadOnly, Denied},
	{catalog.ErrInTransaction, BadRequest},
	{catalog.ErrSecondTable, BadRequest},
	{errkind.Query, QueryError},
	{errkind.Busy, Busy},
	{errkind.Unavailable, Unavailable},
	{errkind.Peer, Unavailable},
	{errkind.Behind, Unavailable},
	{transport.ErrDown, Unavailable},
	{replica.ErrTooFewNodes, Unavailable},
	{replica.ErrStale, Unavailable},
	{context.DeadlineExceeded, Unavailable}, // of a request to the catalog
	{nats.ErrTimeout, Unavailable},
	{nats.ErrNoResponders, Unavailable},
	{nats.ErrNoServers, Unavailable},
	{nats.ErrConnectionClosed, Unavailable},
}

// Of describes the error of work that ran under ctx. If that has ended, its cause
// takes the place of the error, unless a change may have been committed.
func Of(ctx context.Context, err error) *Error {
	if ctx.Err() != nil && !errors.Is(err, catalog.ErrUncertain) {
		return ofEnded(ctx)
	}
	e := &Error{Code: Failed, Message: err.Error(), cause: err}
	if coded, ok := errors.AsType[*Error](err); ok {
		e.Code = coded.Code
		e.Line, e.Column = coded.Line, coded.Column
		return e
	}
	if _, ok := errors.AsType[*ingest.RowError](err); ok {
		e.Code = BadRow
	}
	if sqlErr, ok := errors.AsType[*sql.Error](err); ok {
		e.Code, e.Line, e.Column = InvalidSQL, sqlErr.Line, sqlErr.Column
		if errors.Is(err, errkind.Query) { // the planner has computed a constant
			return e
		}
	}
	for _, cause := range causes {
		if errors.Is(err, cause.err) {
			e.Code = cause.code
			break
		}
	}
	return e
}

func ofEnded(ctx context.Context) *Error {
	cause := context.Cause(ctx)
	e := &Error{Code: Cancelled, Message: cause.Error(), cause: cause}
	if coded, ok := errors.AsType[*Error](cause); ok {
		e.Code = coded.Code
	} else if errors.Is(ctx.Err(), context.DeadlineExceeded) {
		e.Code = Timeout
	}
	return e
}
