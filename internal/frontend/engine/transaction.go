package engine

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/settings"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/sys/warning"
)

// control runs BEGIN, COMMIT and their kin.
func (s *Session) control(ctx context.Context, c *sql.Transaction) error {
	t := s.open
	switch {
	case t == nil && c.Action == sql.Begin:
		s.drafts.Begin()
		s.beginSettings()
		s.mu.Lock()
		s.open = &transaction{}
		s.mu.Unlock()
		s.setModes(c)
		return nil
	case t == nil && c.Savepoint != "":
		return ErrNoTransaction
	case t == nil:
		warning.Of(ctx).Add("no transaction is open")
		return nil
	case c.Action == sql.Commit:
		return s.commit(ctx)
	case c.Action == sql.Rollback && c.Savepoint == "":
		s.rollback(ctx)
		return nil
	case c.Action != sql.Rollback && s.TransactionStatus() == FailedTransaction:
		return ErrAborted
	case c.Action == sql.Begin:
		warning.Of(ctx).Add("a transaction is open already")
		return nil
	case c.Action == sql.SetTransaction:
		s.setModes(c)
		return nil
	}
	err := s.controlSavepoint(c)
	if err != nil {
		s.Fail()
	}
	return err
}

func (s *Session) setModes(c *sql.Transaction) {
	switch {
	case c.ReadOnly:
		s.settings.apply(settings.Change{Name: settings.ReadOnly, Value: "on", Local: true})
	case c.ReadWrite:
		s.settings.apply(settings.Change{Name: settings.ReadOnly, Value: "off", Local: true})
	}
}

func (s *Session) controlSavepoint(c *sql.Transaction) error {
	t, name := s.open, types.FoldName(c.Savepoint)
	if c.Action == sql.SetSavepoint {
		if len(t.savepoints) >= maxSavepoints {
			return fmt.Errorf("the transaction has %d savepoints, which is the limit", maxSavepoints)
		}
		t.savepoints = append(t.savepoints, savepoint{name: name, tables: s.drafts.Savepoint(), settings: s.settings.save()})
		return nil
	}
	for at, p := range slices.Backward(t.savepoints) {
		if p.name != name {
			continue
		}
		if c.Action == sql.Release {
			t.savepoints = t.savepoints[:at]
			return nil
		}
		t.savepoints = t.savepoints[:at+1]
		s.drafts.RollbackTo(p.tables)
		s.settings.restore(p.settings)
		s.mu.Lock()
		t.failed = false
		s.mu.Unlock()
		return nil
	}
	return fmt.Errorf("%w %q", ErrNoSavepoint, c.Savepoint)
}

func (s *Session) rollback(ctx context.Context) {
	s.drafts.Rollback()
	s.end()
	s.endSettings(false)
	s.tidy(ctx)
}

func (s *Session) commit(ctx context.Context) error {
	if s.TransactionStatus() == FailedTransaction {
		s.rollback(ctx)
		return ErrRolledBack
	}
	hasWritten := s.drafts.HasWritten()
	err := s.drafts.Commit(ctx)
	s.end()
	s.endSettings(err == nil)
	s.tidy(ctx)
	switch {
	case errors.Is(err, catalog.ErrConflict):
		return fmt.Errorf("%w by another writer, so nothing was committed; retry the transaction", err)
	case err == nil && hasWritten:
		s.engine.maintain(ctx)
	}
	return err
}
