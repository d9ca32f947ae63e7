package pgwire

import (
	"fmt"

	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/pgvalue"
	"github.com/scand-db/scand/internal/frontend/sql"
)

// runOwn runs one of the statements that the session knows nothing of.
func (c *conn) runOwn(statement sql.OfConnection, p *portal, limit int64) error {
	p.spent = true
	switch s := statement.(type) {
	case *sql.Declare:
		query, err := prepareCursor(p.origin, s, nil)
		if err != nil {
			return err
		}
		bound, err := query.bound(nil)
		if err != nil {
			return err
		}
		return c.declare(s, bound)
	case *sql.Fetch:
		return c.fetch(s, p, limit)
	case *sql.Close:
		return c.closeCursor(s, p)
	case *sql.Prepare:
		return c.prepareNamed(s, p.origin)
	case *sql.Execute:
		target, err := c.target(s)
		if err != nil {
			return err
		}
		p.statement, p.origin, p.declare = target.statement, target.origin, target.declare
		p.spent = false
		return c.run(p, limit)
	case *sql.Deallocate:
		return c.deallocate(s)
	case *sql.ClientCopy:
		return c.copy(s)
	}
	return failf(notSupported, "%s is not supported", sql.Command(statement))
}

// declare runs the query up to its first rows, so that it reads the tables as they are now.
func (c *conn) declare(s *sql.Declare, query *portal) error {
	if err := c.commitImplicit(); err != nil {
		return err
	}
	if !s.Hold && c.session.TransactionStatus() == engine.Idle {
		return failf(noTransaction, "a cursor needs a transaction, or WITH HOLD")
	}
	cursor := &portal{statement: query.statement, origin: origin{before: -1}, size: query.size, hold: s.Hold}
	cursor.committed = c.session.TransactionStatus() == engine.Idle
	if s.Binary {
		cursor.formats = []int16{int16(pgvalue.Binary)}
	}
	if err := c.keepPortal(s.Name, cursor); err != nil {
		return err
	}
	e := c.executionOf(cursor)
	defer c.attend(e)()
	if !c.hasRows(e) && e.err != nil {
		c.closePortal(s.Name)
		return query.locate(e.err)
	}
	c.complete("DECLARE CURSOR")
	return nil
}

func (c *conn) fetch(s *sql.Fetch, p *portal, limit int64) error {
	cursor, err := c.findPortal(s.Name)
	if err != nil {
		return err
	}
	if _, isQuery := cursor.statement.(*sql.Select); !isQuery || cursor.declare != nil {
		return failf(wrongState, "portal %.64q is not a query", s.Name)
	}
	e := c.executionOf(cursor)
	if s.Move {
		defer c.attend(e)()
		rows, err := c.pump(e, s.Rows, func(*vector.Batch) error { return nil })
		if err == nil {
			c.complete(fmt.Sprint("MOVE ", rows))
		}
		return unplaced(err)
	}
	if p.of == nil { // a Bind message chooses the formats itself
		p.formats = cursor.formats
	}
	rows, err := c.sendRows(p, e, min(limit, s.Rows-p.fetched))
	p.fetched += rows
	switch {
	case err != nil:
		return unplaced(err)
	case rows == limit && p.fetched < s.Rows:
		p.spent = false
		c.send(&pgproto3.PortalSuspended{})
	default:
		c.complete(fmt.Sprint("FETCH ", rows))
	}
	return nil
}

// unplaced keeps an error in another statement's text from being given a position.
func unplaced(err error) error {
	if err == nil {
		return nil
	}
	return failureOf(err)
}

func (c *conn) closeCursor(s *sql.Close, p *portal) error {
	if s.Name == "" {
		c.closePortals(func(other *portal) bool { return other != p })
		c.complete("CLOSE CURSOR ALL")
		return nil
	}
	if _, err := c.findPortal(s.Name); err != nil {
		return err
	}
	c.closePortal(s.Name)
	c.complete("CLOSE CURSOR")
	return nil
}

func (c *conn) prepareNamed(s *sql.Prepare, from origin) error {
	p, err := prepare(from.within(s.Body), s.Types)
	if err == nil {
		err = c.infer(p)
	}
	if err != nil {
		return err
	}
	p.before = -1
	if err := c.keepStatement(s.Name, p); err != nil {
		return err
	}
	c.complete("PREPARE")
	return nil
}

// target returns the statement that an EXECUTE runs.
func (c *conn) target(s *sql.Execute) (*portal, error) {
	p, err := c.findStatement(s.Name)
	if err != nil {
		return nil, err
	}
	if !isPlanned(p.Statement) {
		return nil, failf(notSupported, "EXECUTE of a statement such as %.64q is not supported", s.Name)
	}
	target, err := p.bound(s.Values)
	if err != nil {
		return nil, unplaced(err)
	}
	target.before = -1
	return target, nil
}

func (c *conn) deallocate(s *sql.Deallocate) error {
	if s.Name == "" {
		c.dropStatements()
		c.complete("DEALLOCATE ALL")
		return nil
	}
	if _, err := c.findStatement(s.Name); err != nil {
		return err
	}
	c.dropStatement(s.Name)
	c.complete("DEALLOCATE")
	return nil
}
