package pgwire

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/pgtype"
	"github.com/scand-db/scand/internal/frontend/pgvalue"
	"github.com/scand-db/scand/internal/frontend/sql"
)

// debt is what a portal must send before its rows.
type debt uint8

const (
	owesNothing     debt = iota
	owesColumns          // a RowDescription, if it has a result
	owesDescription      // that, or else NoData
)

// portal is a statement with its values, and how far it has run. A cursor is one too.
type portal struct {
	statement sql.Statement // nil if it is empty
	origin
	of *prepared // nil in a simple query
	// declare, unless nil, makes a cursor of the statement.
	declare *sql.Declare
	formats []int16
	owes    debt
	told    []pgtype.OID
	size    int64
	// isLast says that no statement follows that could share its implicit transaction.
	isLast bool

	execution *execution
	fetched   int64 // by a FETCH that was suspended
	spent     bool
	// hold keeps a cursor after its transaction, once that has been committed.
	hold, committed bool
}

func (p *portal) stop() {
	if p.execution != nil {
		p.execution.stop()
	}
}

func (c *conn) keepPortal(name string, p *portal) error {
	switch {
	case c.portals[name] != nil:
		return failf(cursorExists, "cursor %.64q already exists", name)
	case name != "" && len(c.portals) >= maxPortals:
		return failf(limitExceeded, "a connection has at most %d cursors and portals; close some", maxPortals)
	}
	p.size += int64(len(name) + 2*len(p.formats))
	if err := c.hold(p.size); err != nil {
		return err
	}
	c.portals[strings.Clone(name)] = p
	return nil
}

func (c *conn) findPortal(name string) (*portal, error) {
	if p := c.portals[name]; p != nil {
		return p, nil
	}
	return nil, failf(noCursor, "cursor %.64q does not exist", name)
}

func (c *conn) closePortal(name string) {
	if p := c.portals[name]; p != nil {
		p.stop()
		c.release(p.size)
		delete(c.portals, name)
	}
}

func (c *conn) closePortals(matches func(*portal) bool) {
	for name, p := range c.portals {
		if matches(p) {
			c.closePortal(name)
		}
	}
}

// endPortals closes those that end with a transaction, except the one that ends it.
func (c *conn) endPortals(except *portal, commits bool) {
	c.closePortals(func(p *portal) bool {
		p.committed = p.committed || p.hold && commits
		return p != except && !p.committed
	})
}

// run runs a portal, or goes on with it, until it has sent so many rows.
func (c *conn) run(p *portal, limit int64) error {
	if err := c.joinImplicit(p); err != nil {
		return err
	}
	aborted := c.session.TransactionStatus() == engine.FailedTransaction
	own, isOwn := p.statement.(sql.OfConnection)
	switch {
	case p.statement == nil:
		c.send(&pgproto3.EmptyQueryResponse{})
		return nil
	case p.spent:
		return failf(wrongState, "the portal has run already")
	case aborted && (isOwn || p.execution != nil):
		return engine.ErrAborted
	case p.declare != nil:
		p.spent = true
		return c.declare(p.declare, p)
	case isOwn:
		return p.locate(c.runOwn(own, p, limit))
	}
	switch s := p.statement.(type) {
	case *sql.Transaction:
		if s.Action == sql.Commit || s.Action == sql.Rollback && s.Savepoint == "" {
			c.endPortals(p, s.Action == sql.Commit && !aborted)
		}
	case *sql.Discard:
		if s.What == "ALL" && c.session.TransactionStatus() == engine.Idle {
			c.closePortals(func(other *portal) bool { return other != p })
			c.dropStatements()
		}
	}
	return p.locate(c.runPlanned(p, limit))
}

func (c *conn) runPlanned(p *portal, limit int64) error {
	resumed := p.execution != nil
	e := c.executionOf(p)
	rows, err := c.sendRows(p, e, limit)
	p.spent = err != nil || e.columns == nil
	switch {
	case errors.Is(err, engine.ErrRolledBack): // which PostgreSQL's clients learn from the tag
		c.warn([]string{engine.ErrRolledBack.Error()})
		c.complete(string(sql.Rollback))
	case err != nil:
		return err
	case rows == limit:
		c.send(&pgproto3.PortalSuspended{})
	case resumed && sql.Command(p.statement) == "SELECT":
		c.complete(fmt.Sprint("SELECT ", rows))
	default:
		c.complete(e.result.Tag)
	}
	return nil
}

func (c *conn) executionOf(p *portal) *execution {
	if p.execution == nil {
		p.execution = c.startStatement(p.statement)
	}
	return p.execution
}

// sendRows sends rows of an execution as those of a portal, which for FETCH is not its own.
func (c *conn) sendRows(p *portal, e *execution, limit int64) (rows int64, err error) {
	defer c.attend(e)()
	defer func() {
		if err != nil {
			e.abort(err)
		}
	}()
	if !c.hasRows(e) && e.err != nil {
		return 0, c.finish(e)
	}
	if err := c.announce(p, e.columns); err != nil {
		return 0, err
	}
	formats, err := formatsFor(p.formats, len(e.columns))
	if err != nil && e.columns != nil {
		return 0, err
	}
	encoder := pgvalue.NewRows(e.columns, formats)
	return c.pump(e, limit, func(b *vector.Batch) (err error) {
		c.out, err = encoder.Append(c.out, 'D', b)
		return rangeError(err)
	})
}

func rangeError(err error) error {
	if err == nil {
		return nil
	}
	return failf(timeOverflow, "%v", err)
}

// announce describes a result, or else checks that it is as the client was told.
func (c *conn) announce(p *portal, columns []types.Column) error {
	owes, told := p.owes, p.told
	p.owes = owesNothing
	if told == nil && p.of != nil {
		told = p.of.told
	}
	switch {
	case owes == owesDescription, owes == owesColumns && columns != nil:
		return c.sendDescription(p, columns)
	case told != nil && !slices.Equal(told, oidsOf(columns)):
		return errResultChanged
	}
	return nil
}
