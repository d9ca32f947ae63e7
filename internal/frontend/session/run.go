package session

import (
	"context"
	"errors"

	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/errcode"
	"github.com/scand-db/scand/internal/frontend/settings"
	"github.com/scand-db/scand/internal/frontend/sql"
)

// effect is what a statement can change. It decides where the statement may run, and its lane.
type effect int

const (
	writes effect = iota
	makesTemporary
	appends
	reads
	sets      // the session's settings
	transacts // begins or ends a transaction
	kills
)

func effectOf(statement sql.Statement) effect {
	switch s := statement.(type) {
	case *sql.CreateTable:
		if s.Temporary {
			return makesTemporary
		}
	case *sql.CreateView:
		if s.Temporary {
			return makesTemporary
		}
	case *sql.Select, *sql.Explain, *sql.ShowGlobal:
		return reads
	case *sql.Set, *sql.Discard:
		return sets
	case *sql.Kill:
		return kills
	case *sql.Transaction:
		return transacts
	}
	return writes
}

func (e effect) lane() Lane {
	switch e {
	case writes, makesTemporary, reads:
		return Statements
	case appends:
		return Appends
	}
	return Immediate
}

func (s *Session) allow(e effect) error {
	changes := e == writes || e == makesTemporary || e == appends
	switch {
	case s.options.OneRequest && e == sets:
		return errcode.New(errcode.BadRequest, "a setting would end with its request; give each request its time_zone or timeout_ms")
	case s.options.OneRequest && e == transacts:
		return errcode.New(errcode.BadRequest, "a transaction would end with its request; here each statement commits by itself")
	case s.options.OneRequest && e == makesTemporary:
		return errcode.New(errcode.BadRequest, "a temporary table or view would end with its request; use WITH")
	case s.options.ReadOnly && (changes || e == kills):
		return errcode.New(errcode.Denied, "%w", ErrReadOnly)
	case changes && s.Settings().IsOn(settings.ReadOnly):
		return errcode.New(errcode.Denied, "%w", engine.ErrReadOnly)
	}
	return nil
}

// permit counts a statement against its user's limit, unless it is one that may be needed to get below that.
func (s *Session) permit(ctx context.Context, e effect) (release func(), _ error) {
	if err := s.options.Principal.Refresh(ctx); err != nil {
		return nil, err
	}
	if err := s.allow(e); err != nil {
		return nil, err
	}
	if e.lane() == Immediate {
		return func() {}, nil
	}
	return s.options.Principal.Admit()
}

// exchanger runs an exchange with the client.
type exchanger func(exchange func() error) error

// work is a statement whose turn has come.
type work func(ctx context.Context, awaiting exchanger) (engine.Stats, error)

// run takes a statement through its checks, its wait, its limits and the history. Any error
// fails the open transaction.
func (s *Session) run(ctx context.Context, text string, e effect, do work) (engine.Stats, error) {
	r := s.newRunning(text)
	stats, failure := s.inTurn(ctx, r, e, do)
	if failure != nil && e == reads && errors.Is(failure, ErrEnough) {
		failure = nil
	}
	s.server.finish(r, stats, failure)
	if s.Settings().Text(settings.ClientMinMessages) == "error" {
		stats.Warnings = nil
	}
	if failure == nil {
		return stats, nil
	}
	// The engine has failed a query's own transaction. One that a cursor holds may end in a later one.
	if e != reads || !r.started.Load() {
		s.Fail()
	}
	return stats, failure
}

func (s *Session) inTurn(ctx context.Context, r *running, e effect, do work) (stats engine.Stats, _ *errcode.Error) {
	release, err := s.permit(ctx, e)
	if err != nil {
		return stats, errcode.Of(ctx, err)
	}
	defer release()
	// Whoever has taken a turn for the statement also knows when it waits for the client.
	awaiting := exchanger(func(exchange func() error) error { return exchange() })
	turn, taken := ctx.Value(turnKey{}).(*Turn)
	if !taken {
		if turn, err = s.server.Admit(ctx, e.lane(), r.size); err != nil {
			return stats, errcode.Of(ctx, err)
		}
		defer turn.Leave()
		ctx = turn.ctx
		awaiting = turn.Awaiting
	}
	s.limitTime(turn)
	r.cancel = turn.cancel
	s.server.history.enter(r)
	err = turn.Wait()
	if err == nil {
		r.started.Store(true)
		stats, err = do(ctx, awaiting)
	}
	if err != nil {
		return stats, errcode.Of(ctx, err)
	}
	return stats, nil
}

func (s *Session) limitTime(turn *Turn) {
	turn.Limit(s.Settings().Duration(settings.StatementTimeout), "the statement took longer than its statement_timeout of")
	turn.Limit(s.options.Principal.Rights().Limits().Time, "the statement took longer than its user's limit of")
}

// planning gives work that runs no statement the rights and the time limits of one.
func (s *Session) planning(ctx context.Context, do func(context.Context) error) error {
	if err := s.options.Principal.Refresh(ctx); err != nil {
		return errcode.Of(ctx, err)
	}
	turn, err := s.server.Admit(ctx, Immediate, 0)
	if err != nil {
		return err
	}
	defer turn.Leave()
	s.limitTime(turn)
	if err := do(turn.ctx); err != nil {
		return errcode.Of(turn.ctx, err)
	}
	return nil
}
