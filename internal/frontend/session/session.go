package session

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/access"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/errcode"
	"github.com/scand-db/scand/internal/frontend/settings"
	"github.com/scand-db/scand/internal/frontend/sql"
)

var (
	// ErrReadOnly is the cause when a session may only read.
	ErrReadOnly = errors.New("only statements that change nothing can run here")
	// ErrEnough ends a query as a success, from an Output or as the cause that ends the context.
	ErrEnough = engine.ErrUnwanted

	errOfConnection = errors.New("cursors, PREPARE and COPY with STDIN or STDOUT are supported only over PostgreSQL's protocol")
)

// Output is engine.Output with the statement's context, which KILL and the timeouts end.
type Output func(ctx context.Context, columns []types.Column) (emit func(*vector.Batch) error, _ error)

// Input is engine.Input with the statement's context.
type Input func(ctx context.Context, columns []types.Column) (engine.Records, error)

// Options says who has a session, and through what.
type Options struct {
	// Principal is whose rights the statements have. Without one they have all, as far as the
	// process's login to NATS goes.
	Principal         *access.Principal
	Protocol, Address string
	// Postgres has the catalog described in PostgreSQL's terms.
	Postgres bool
	// ReadOnly refuses whatever changes anything outside the session.
	ReadOnly bool
	// OneRequest refuses what would only matter to later statements, such as SET and BEGIN.
	OneRequest bool
	// ID, unless empty, is that of the session's one statement in system.queries, of up to MaxID bytes.
	ID string
	// PID is the session's number in pg_stat_activity. If it is 0, the session gets a new one.
	PID int32
}

// NewPID returns a random number above 0, so that sessions on different frontends seldom share one.
func NewPID() int32 { return 1 + rand.Int32N(math.MaxInt32) }

// Session is what the statements of one connection, script or request share. It runs one
// statement at a time, besides queries whose Output is waiting for a reader. Every error
// of a statement is an *errcode.Error.
type Session struct {
	server  *Server
	options Options
	engine  *engine.Session
}

// Open starts a session, which the caller must close.
func (s *Server) Open(o Options) *Session {
	o.PID = cmp.Or(o.PID, NewPID())
	session := &Session{server: s, options: o}
	session.engine = s.engine.NewSession(engine.SessionOptions{Principal: o.Principal, Postgres: o.Postgres, PID: o.PID, Host: host{session}})
	return session
}

// Close rolls an open transaction back, and drops the temporary tables. No statement may be running.
func (s *Session) Close() { s.engine.Close() }

// Settings returns the values that the session's settings have now.
func (s *Session) Settings() settings.Values { return s.engine.Settings() }

// SetDefault gives a setting the value that it starts with, and has again after RESET.
func (s *Session) SetDefault(name, value string) error {
	if err := s.engine.SetDefault(name, value); err != nil {
		return errcode.New(errcode.BadRequest, "%w", err)
	}
	return nil
}

// TransactionStatus says whether the session is in a transaction.
func (s *Session) TransactionStatus() engine.TransactionStatus { return s.engine.TransactionStatus() }

// Fail marks the open transaction, if there is one, as failed. It is for an error that the
// session has not seen, such as one of syntax.
func (s *Session) Fail() { s.engine.Fail() }

// Describe returns the columns of a statement's result, or nil if it has none. It does not run it.
func (s *Session) Describe(ctx context.Context, statement sql.Statement) (columns []types.Column, _ error) {
	err := s.planning(ctx, func(ctx context.Context) (err error) {
		columns, err = s.engine.Describe(ctx, statement, nil)
		return err
	})
	if err != nil {
		s.Fail()
	}
	return columns, err
}

// Execute runs a statement when its turn has come.
func (s *Session) Execute(ctx context.Context, statement sql.Statement, out Output) (Result, error) {
	status, effect := s.TransactionStatus(), effectOf(statement)
	result := Result{Writes: effect == writes || effect == makesTemporary}
	var err error
	result.Stats, err = s.run(ctx, statement.Text(), effect, func(ctx context.Context, awaiting exchanger) (engine.Stats, error) {
		if _, ok := statement.(sql.OfConnection); ok {
			return engine.Stats{}, statement.ErrorAt(statement.Pos(), errOfConnection)
		}
		ctx, stop := context.WithCancelCause(ctx)
		defer stop(nil)
		o := &output{ctx: ctx, stop: stop, out: out, awaiting: awaiting}
		stats, err := s.engine.Execute(ctx, statement, o.open)
		// A change gives its rows only once it has been made.
		result.isCommitted = result.Writes && status == engine.Idle && (o.isOpen || err == nil)
		if errors.Is(context.Cause(ctx), ErrEnough) && (o.isOpen || !result.Writes) {
			return stats, nil
		}
		return stats, result.Failure(err)
	})
	result.Tag = tag(statement, status, result.Rows)
	return result, err
}

// output is between a statement and its client.
type output struct {
	ctx      context.Context
	stop     context.CancelCauseFunc
	out      Output
	awaiting exchanger
	isOpen   bool
}

func (o *output) open(columns []types.Column) (func(*vector.Batch) error, error) {
	o.isOpen = true
	var emit func(*vector.Batch) error
	err := o.await(func() (err error) {
		emit, err = o.out(o.ctx, columns)
		return err
	})
	return func(b *vector.Batch) error { return o.await(func() error { return emit(b) }) }, err
}

func (o *output) await(exchange func() error) error {
	err := o.awaiting(exchange)
	if errors.Is(err, ErrEnough) {
		o.stop(ErrEnough)
	}
	return err
}

// Append adds a client's rows to some columns of a table, or to all if none is named. The
// statement is what the client has sent to ask for that.
func (s *Session) Append(ctx context.Context, statement sql.Statement, table string, columns []string, open Input) (Result, error) {
	stats, err := s.run(ctx, statement.Text(), writes, func(ctx context.Context, awaiting exchanger) (engine.Stats, error) {
		return s.engine.Insert(ctx, table, columns, func(columns []types.Column) (engine.Records, error) {
			next, err := open(ctx, columns)
			return func(b *vector.Batch) (more bool, _ error) {
				err := awaiting(func() (err error) {
					more, err = next(b)
					return err
				})
				return more, err
			}, err
		})
	})
	return Result{Stats: stats, Tag: fmt.Sprint("COPY ", stats.Rows)}, err
}
