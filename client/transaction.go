package client

import (
	"context"
	"database/sql"
	"database/sql/driver"

	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/errcode"
)

func (c *conn) Begin() (driver.Tx, error) { return c.BeginTx(context.Background(), driver.TxOptions{}) }

func (c *conn) BeginTx(ctx context.Context, o driver.TxOptions) (driver.Tx, error) {
	if level := sql.IsolationLevel(o.Isolation); level > sql.LevelSnapshot {
		return nil, errorOf(ctx, errcode.New(errcode.BadRequest, "a transaction reads one snapshot, which is less than the level %s", level))
	}
	begin := "BEGIN"
	if o.ReadOnly {
		begin += " READ ONLY"
	}
	if _, err := c.ExecContext(ctx, begin, nil); err != nil {
		return nil, err
	}
	return transaction{c}, nil
}

// IsValid keeps a connection out of the pool if a bare BEGIN has left it in a transaction,
// which would take in the statements of others and never commit them.
func (c *conn) IsValid() bool { return c.session.TransactionStatus() == engine.Idle }

type transaction struct{ *conn }

func (t transaction) Commit() error {
	ctx := context.Background()
	if t.session.TransactionStatus() != engine.FailedTransaction {
		_, err := t.ExecContext(ctx, "COMMIT", nil)
		return err
	}
	if err := t.Rollback(); err != nil {
		return err
	}
	return errorOf(ctx, errcode.New(errcode.Failed, "the transaction was rolled back, since one of its statements failed"))
}

func (t transaction) Rollback() error {
	_, err := t.ExecContext(context.Background(), "ROLLBACK", nil)
	return err
}
