package pgwire

import (
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/sql"
)

// implicit is the transaction that PostgreSQL puts around the statements of a simple query, and
// around those before a Sync. Ours can write to only one table. So it begins with a write, and
// commits before a statement that it could not hold, which would otherwise be refused.
type implicit struct {
	table string // folded, and empty before the first write
	// begun is false while no write has had to wait for others, and within the client's own transaction.
	begun bool
}

// tableWrittenBy returns the folded name of the table whose rows a statement changes, if it does.
// Definitions do not count, since one may change the table's materialized views too.
func tableWrittenBy(statement sql.Statement) string {
	var table sql.Ident
	switch s := statement.(type) {
	case *sql.Insert:
		table = s.Table
	case *sql.Update:
		table = s.Table.Ident
	case *sql.Delete:
		table = s.Table.Ident
	case *sql.Merge:
		table = s.Table.Ident
	case *sql.Copy:
		if s.Query == nil {
			table = s.Table
		}
	case *sql.ClientCopy:
		if s.Query() == nil {
			table = s.Table
		}
	}
	return types.FoldName(table.Name)
}

// mayFollow reports whether a statement belongs to the transaction of an earlier write to a table.
func mayFollow(table string, statement sql.Statement) bool {
	if table == "" {
		return true
	}
	if written := tableWrittenBy(statement); written != "" {
		return written == table
	}
	switch s := statement.(type) {
	case *sql.Transaction:
		return s.Action == sql.Rollback && s.Savepoint == ""
	case nil, *sql.Select, *sql.Explain, *sql.Set, *sql.ShowGlobal, sql.OfConnection:
		return true
	}
	return false
}

// joinImplicit precedes the run of a portal.
func (c *conn) joinImplicit(p *portal) error {
	if !mayFollow(c.implicit.table, p.statement) {
		if err := c.commitImplicit(); err != nil {
			return err
		}
	}
	if err := c.writeInserts(); err != nil {
		return err
	}
	table := tableWrittenBy(p.statement)
	if table == "" {
		return nil
	}
	c.implicit.table = table
	if p.isLast { // alone, it waits for other writers where a transaction would fail
		return nil
	}
	return c.beginImplicit()
}

func (c *conn) beginImplicit() error {
	if c.session.TransactionStatus() != engine.Idle {
		return nil
	}
	err := c.runCommand("BEGIN")
	c.implicit.begun = err == nil
	return err
}

func (c *conn) commitImplicit() error {
	if err := c.runPending(); err != nil {
		return err
	}
	return c.endImplicit("COMMIT")
}

// abandonImplicit follows an error.
func (c *conn) abandonImplicit() {
	c.dropPending()
	_ = c.endImplicit("ROLLBACK") // if that fails, ReadyForQuery shows a failed transaction
}

func (c *conn) endImplicit(command string) error {
	begun := c.implicit.begun
	c.implicit = implicit{}
	if !begun || c.session.TransactionStatus() == engine.Idle {
		return nil
	}
	return c.runCommand(command)
}

func (c *conn) runCommand(text string) error {
	statement, err := sql.Parse(text)
	if err != nil {
		return err
	}
	return c.runQuietly(statement)
}
