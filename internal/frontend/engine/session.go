package engine

import (
	"cmp"
	"context"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/access"
	"github.com/scand-db/scand/internal/frontend/plan"
	"github.com/scand-db/scand/internal/frontend/source"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/sys/memory"
	"github.com/scand-db/scand/internal/sys/safely"
)

// Session is what the statements of one script, connection or request share. It runs one
// statement at a time, besides queries whose Output is waiting for a reader.
type Session struct {
	*workspace
	options  SessionOptions
	settings sessionSettings
}

// SessionOptions is what a session starts with.
type SessionOptions struct {
	// Principal is whose rights the statements have. Without one they have all.
	Principal *access.Principal
	// Postgres has the catalog described in PostgreSQL's terms.
	Postgres bool
	// PID is the number by which PostgreSQL's clients know the session.
	PID int32
	// Host, unless nil, knows the statements of other sessions.
	Host Host
}

// Host is what runs a session among others.
type Host interface {
	// Statements describes those that run or, with finished, those that have run lately.
	Statements(ctx context.Context, finished bool) ([]source.Record, error)
	// Kill ends a running statement.
	Kill(ctx context.Context, id string) error
}

// NewSession starts a session.
func (e *Engine) NewSession(o SessionOptions) *Session {
	return &Session{workspace: e.newWorkspace().actFor(o.Principal), options: o, settings: sessionSettings{postgres: o.Postgres}}
}

type parametersKey struct{}

// Describe plans a statement without running it, and returns the columns of its result, or
// nil if it has none. Parameters, unless nil, says that the statement's parameters have no
// values yet. Its zero types are filled in where the statement tells them. An error leaves
// an open transaction as it is.
func (s *Session) Describe(ctx context.Context, statement sql.Statement, parameters []types.Type) ([]types.Column, error) {
	if _, ok := statement.(*sql.Transaction); ok { // which may end one that has failed
		return nil, nil
	}
	var planned plan.Statement
	var invalid error
	err := s.Do(ctx, func(e *Engine) error {
		ctx, release := memory.WithScratch(context.WithValue(ctx, parametersKey{}, parameters), e.limited().pool)
		defer release()
		x := e.newExecution()
		x.session = s
		defer x.close()
		invalid = safely.Run(func() (err error) {
			planned, err = x.plan(ctx, statement)
			return err
		})
		return nil
	})
	if err := cmp.Or(err, invalid); err != nil {
		return nil, err
	}
	return resultColumns(planned), nil
}

func resultColumns(statement plan.Statement) []types.Column {
	switch s := statement.(type) {
	case *plan.Query:
		return s.Columns
	case *plan.Explain:
		if s.Analyze {
			return profileColumns
		}
		return planColumns
	case plan.Change:
		return s.Result()
	case *plan.ShowGlobal:
		return s.Result()
	case *plan.Set:
		if len(s.Columns) > 0 {
			return s.Columns
		}
	}
	return nil
}
