package engine

import (
	"context"
	"sync"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/plan"
	"github.com/scand-db/scand/internal/frontend/settings"
	"github.com/scand-db/scand/internal/frontend/sql"
)

// sessionSettings is safe for concurrent use.
type sessionSettings struct {
	postgres bool

	mu               sync.Mutex
	current, initial settings.Values
	// In a transaction, these are what current becomes at its end.
	inTransaction              bool
	afterCommit, afterRollback settings.Values
}

// Build plans a statement under the settings.
func (s *sessionSettings) Build(ctx context.Context, statement sql.Statement, c plan.Catalog) (plan.Statement, error) {
	values := s.get()
	parameters, _ := ctx.Value(parametersKey{}).([]types.Type)
	return plan.Settings{Zone: values.Zone(), Values: values, Postgres: s.postgres, Parameters: parameters}.Build(ctx, statement, c)
}

func (s *sessionSettings) get() settings.Values {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.current
}

// apply returns the new value, and whether the change outlasts the statement.
func (s *sessionSettings) apply(c settings.Change) (value string, lasts bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	changed := s.current.With(c, s.initial)
	lasts = s.inTransaction || !c.Local
	if lasts {
		s.current = changed
	}
	if s.inTransaction && !c.Local {
		s.afterCommit = s.afterCommit.With(c, s.initial)
	}
	return changed.Text(c.Name), lasts
}

// savedSettings is what a savepoint keeps.
type savedSettings struct{ current, afterCommit settings.Values }

func (s *sessionSettings) save() savedSettings {
	s.mu.Lock()
	defer s.mu.Unlock()
	return savedSettings{current: s.current, afterCommit: s.afterCommit}
}

func (s *sessionSettings) restore(saved savedSettings) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.current = saved.current
	s.afterCommit = saved.afterCommit
}

// resetAll leaves the modes of an open transaction as they are.
func (s *sessionSettings) resetAll() {
	for entry := range s.get().All() {
		if entry.Name != settings.Isolation && entry.Name != settings.ReadOnly {
			s.apply(settings.Change{Name: entry.Name, Reset: true})
		}
	}
}

// Settings returns the values that the session's settings have now.
func (s *Session) Settings() settings.Values { return s.settings.get() }

// SetDefault gives a setting the value that it starts with, and has again after RESET.
func (s *Session) SetDefault(name, value string) error {
	change, err := settings.NewChange(name, value)
	if err != nil {
		return err
	}
	s.settings.mu.Lock()
	defer s.settings.mu.Unlock()
	s.settings.initial = s.settings.initial.With(change, settings.Values{})
	s.settings.current = s.settings.initial
	return nil
}

// beginSettings notes the start of a transaction.
func (s *Session) beginSettings() {
	s.settings.mu.Lock()
	defer s.settings.mu.Unlock()
	s.settings.inTransaction = true
	s.settings.afterCommit = s.settings.current
	s.settings.afterRollback = s.settings.current
}

// endSettings undoes a transaction's SET LOCAL, and unless it was committed its SET too.
func (s *Session) endSettings(committed bool) {
	s.settings.mu.Lock()
	defer s.settings.mu.Unlock()
	s.settings.inTransaction = false
	s.settings.current = s.settings.afterRollback
	if committed {
		s.settings.current = s.settings.afterCommit
	}
}
