package session

import (
	"fmt"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/sql"
)

// Result is what a statement took.
type Result struct {
	engine.Stats
	// Tag is PostgreSQL's for the command, such as INSERT 0 3.
	Tag string
	// Writes says that the statement is of a kind that changes things.
	Writes bool

	isCommitted bool
}

// Failure returns an error that arose in sending the statement's result, or nil. After a
// commit it gets the one code which does not tell a program that it may safely try again.
func (r Result) Failure(err error) error {
	if err == nil || !r.isCommitted {
		return err
	}
	return unreturnedError{err}
}

type unreturnedError struct{ cause error }

func (e unreturnedError) Error() string {
	return "the change was committed, but its rows could not be returned: " + e.cause.Error()
}

func (unreturnedError) Unwrap() error { return catalog.ErrUncertain }

// tag takes the status that the session had before the statement.
func tag(statement sql.Statement, status engine.TransactionStatus, rows int64) string {
	command := sql.Command(statement)
	if create, ok := statement.(*sql.CreateTable); ok && create.As != nil {
		command = "SELECT"
	}
	switch command {
	case "INSERT":
		return fmt.Sprint("INSERT 0 ", rows)
	case "SELECT", "UPDATE", "DELETE", "MERGE", "COPY":
		return fmt.Sprint(command, " ", rows)
	case "COMMIT":
		if status == engine.FailedTransaction {
			return "ROLLBACK"
		}
	}
	return command
}
