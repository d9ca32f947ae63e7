package pgwire

import (
	"errors"
	"io"

	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/scand-db/scand/internal/frontend/sql"
)

// query runs the statements of a simple query until one fails. None runs if any is malformed.
func (c *conn) query(m *pgproto3.Query) error {
	if err := c.commitImplicit(); err != nil {
		return err
	}
	c.dropStatement("")
	c.closePortal("")
	size := treeSize(len(m.String))
	if err := c.hold(size); err != nil {
		return err
	}
	defer c.release(size)
	from := origin{text: m.String}
	statements, err := parseScript(from)
	if err != nil {
		return err
	}
	if len(statements) == 0 {
		c.send(&pgproto3.EmptyQueryResponse{})
	}
	for i, statement := range statements {
		isLast := i+1 == len(statements) || !mayFollow(tableWrittenBy(statement), statements[i+1])
		if err := c.runWhole(&portal{statement: statement, origin: from, owes: owesColumns, isLast: isLast}); err != nil {
			return err
		}
	}
	return c.commitImplicit()
}

func (c *conn) runWhole(p *portal) error {
	defer p.stop()
	if err := c.run(p, sql.AllRows); err != nil {
		return err
	}
	return c.flushIfFull()
}

func parseScript(from origin) (statements []sql.Statement, _ error) {
	script := sql.NewScript(from.text)
	for {
		statement, err := script.Next()
		if errors.Is(err, io.EOF) {
			return statements, nil
		}
		if err != nil {
			return nil, from.locateSyntax(err)
		}
		statements = append(statements, statement)
	}
}
