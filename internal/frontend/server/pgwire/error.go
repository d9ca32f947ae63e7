package pgwire

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/frontend/access"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/errcode"
	"github.com/scand-db/scand/internal/frontend/sql"
)

// sqlState is PostgreSQL's code for a kind of error.
type sqlState string

const (
	warningState       sqlState = "01000"
	protocolViolation  sqlState = "08P01"
	notSupported       sqlState = "0A000"
	timeOverflow       sqlState = "22008"
	badValue           sqlState = "22023"
	badText            sqlState = "22P02"
	badBinary          sqlState = "22P03"
	badCopyFormat      sqlState = "22P04"
	noTransaction      sqlState = "25P01"
	failedTransaction  sqlState = "25P02"
	idleInTransaction  sqlState = "25P03"
	noStatement        sqlState = "26000"
	badAuthorization   sqlState = "28000"
	noCursor           sqlState = "34000"
	invalidSQL         sqlState = "42000"
	syntaxError        sqlState = "42601"
	cursorExists       sqlState = "42P03"
	statementExists    sqlState = "42P05"
	tooManyConnections sqlState = "53300"
	limitExceeded      sqlState = "54000"
	wrongState         sqlState = "55000"
	cancelled          sqlState = "57014"
	shutdown           sqlState = "57P01"
	idleSession        sqlState = "57P05"
	internalError      sqlState = "XX000"
)

// failure is an error as a client gets it.
type failure struct {
	state    sqlState
	message  string
	position int    // in the code points of the client's text, from 1
	routine  string // by which drivers know some errors
	fatal    bool   // it ends the connection
}

func (f *failure) Error() string { return f.message }

func failf(state sqlState, format string, args ...any) error {
	return &failure{state: state, message: fmt.Sprintf(format, args...)}
}

func fatal(state sqlState, format string, args ...any) error {
	return &failure{state: state, message: fmt.Sprintf(format, args...), fatal: true}
}

var (
	// errGone is a client that has left, and is told nothing.
	errGone      = fatal(protocolViolation, "the client has closed the connection")
	errSilent    = fatal(protocolViolation, "the client has been silent for too long")
	errShutdown  = fatal(shutdown, "the frontend is shutting down")
	errCancelled = errcode.New(errcode.Cancelled, "the client has cancelled the statement")
	// errResultChanged has PostgreSQL's own words, on which drivers prepare the statement again.
	errResultChanged = &failure{state: notSupported, message: "cached plan must not change result type", routine: "RevalidateCachedQuery"}
)

func isFatal(err error) bool { return err != nil && failureOf(err).fatal }

var statesOfCodes = map[errcode.Code]sqlState{
	errcode.BadRequest: badValue, errcode.InvalidSQL: invalidSQL, errcode.QueryError: "22000", errcode.BadRow: badText,
	errcode.Denied: "42501", errcode.NotFound: "42P01", errcode.Exists: "42P07", errcode.Conflict: "40001",
	errcode.TooLarge: limitExceeded, errcode.Timeout: cancelled, errcode.Cancelled: cancelled,
	errcode.Busy: "53000", errcode.Unavailable: "58000", errcode.Uncertain: "40003",
}

var statesOfCauses = []struct {
	cause error
	state sqlState
}{
	{access.ErrLogin, "28P01"},
	{access.ErrTooManyAttempts, tooManyConnections},
	{access.ErrTooManyConnections, tooManyConnections},
	{access.ErrNoUser, "42704"},
	{access.ErrUserExists, "42710"},
	{catalog.ErrHasColumn, "42701"},
	{catalog.ErrInUse, "2BP01"},
	{catalog.ErrHasNull, "23502"},
	{catalog.ErrInTransaction, "25001"},
	{catalog.ErrSecondTable, notSupported},
	{engine.ErrAborted, failedTransaction},
	{engine.ErrNoTransaction, noTransaction},
	{engine.ErrNoSavepoint, "3B001"},
	{engine.ErrReadOnly, "25006"},
}

// statesOfPhrases refines the broad codes. An error from a node has only its kind and its text.
var statesOfPhrases = []struct {
	phrase string
	state  sqlState
}{
	{"out of memory", "53200"},
	{`the function "`, "42883"},
	{"is not supported", notSupported},
	{"has no column", "42703"},
	{"there is no column", "42703"},
	{"is ambiguous", "42702"},
	{"must be in GROUP BY", "42803"},
	{"there is no setting", "42704"},
	{"is NOT NULL, and", "23502"},
	{"is out of range", "22003"},
	{"division by zero", "22012"},
	{`" is not `, badText},
}

// quotation is where a message has a user's text, which must not choose its code.
var quotation = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|\B'(?:[^']|'')*'`)

func stateOf(e *errcode.Error, message string) sqlState {
	for _, known := range statesOfCauses {
		if errors.Is(e, known.cause) {
			return known.state
		}
	}
	switch e.Code {
	case errcode.InvalidSQL, errcode.QueryError, errcode.Busy, errcode.Failed:
		ownWords := quotation.ReplaceAllLiteralString(message, `""`)
		for _, known := range statesOfPhrases {
			if strings.Contains(ownWords, known.phrase) {
				return known.state
			}
		}
	}
	if state, ok := statesOfCodes[e.Code]; ok {
		return state
	}
	return internalError
}

func failureOf(err error) *failure {
	if f, ok := errors.AsType[*failure](err); ok {
		return f
	}
	message := err.Error()
	if placed, ok := errors.AsType[*sql.Error](err); ok { // clients show the place themselves
		message = placed.Err.Error()
	}
	coded := errcode.Of(context.Background(), err)
	return &failure{state: stateOf(coded, message), message: message, fatal: errors.Is(err, access.ErrLogin)}
}

// origin is the text of a statement, as the parser has had it.
type origin struct {
	text string
	// before counts the code points that precede text in what the client sent. It is
	// negative if the client sent text with an earlier request.
	before int
}

// within returns the origin of a statement inside another, which may outlive a long script.
func (o origin) within(body sql.Body) origin {
	return origin{text: strings.Clone(body.Text), before: o.before + utf8.RuneCountInString(o.text[:body.At])}
}

// locate gives an error its position.
func (o origin) locate(err error) error {
	placed, ok := errors.AsType[*sql.Error](err)
	if !ok || o.before < 0 {
		return err
	}
	rest := o.text
	for range placed.Line - 1 {
		_, rest, _ = strings.Cut(rest, "\n")
	}
	f := *failureOf(err)
	f.position = o.before + utf8.RuneCountInString(o.text[:len(o.text)-len(rest)]) + placed.Column
	return &f
}

// locateSyntax is locate for an error of the parser.
func (o origin) locateSyntax(err error) error {
	f := *failureOf(o.locate(err))
	if f.state == invalidSQL {
		f.state = syntaxError
	}
	return &f
}

func response(err error, severity string) *pgproto3.ErrorResponse {
	f := failureOf(err)
	return &pgproto3.ErrorResponse{
		Severity: severity, SeverityUnlocalized: severity, Code: string(f.state),
		Message: cString(f.message), Position: int32(f.position), Routine: f.routine,
	}
}

// cString keeps a zero byte in users' text from ending its field early.
func cString(text string) string {
	return strings.ToValidUTF8(strings.ReplaceAll(text, "\x00", "\uFFFD"), "\uFFFD")
}
