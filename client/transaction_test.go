package client_test

import (
	"database/sql"
	"testing"

	"github.com/scand-db/scand/client"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

func TestTransactions(t *testing.T) {
	t.Parallel()
	ctx := t.Context()
	c, err := client.Embed(ctx, t.TempDir(), &client.Options{Memory: 128 << 20})
	fixture.Must(t, err)
	defer c.Close()
	db := c.DB()
	db.SetMaxOpenConns(1)
	_, err = db.ExecContext(ctx, "CREATE TABLE t (n INTEGER)")
	fixture.Must(t, err)
	inserting := func(n int) *sql.Tx {
		tx, err := db.BeginTx(ctx, nil)
		fixture.Must(t, err)
		_, err = tx.ExecContext(ctx, "INSERT INTO t VALUES (?)", n)
		fixture.Must(t, err)
		return tx
	}
	fixture.Must(t, inserting(1).Rollback())

	var n int
	tx := inserting(2)
	fixture.Must(t, tx.QueryRowContext(ctx, "FROM range(1000000000000)").Scan(&n)) // which closes the rows early
	fixture.Must(t, tx.Commit())

	tx = inserting(4)
	if _, err := tx.ExecContext(ctx, "SELEC"); err == nil || tx.Commit() == nil {
		t.Error("a transaction with a failed statement was committed")
	}

	tx, err = db.BeginTx(ctx, &sql.TxOptions{ReadOnly: true})
	fixture.Must(t, err)
	if _, err := tx.ExecContext(ctx, "DELETE FROM t"); err == nil {
		t.Error("a read-only transaction has deleted")
	}
	fixture.Must(t, tx.Rollback())

	// A bare BEGIN must not take in what the pool's next user writes.
	for _, statement := range []string{"BEGIN", "INSERT INTO t VALUES (8)", "ROLLBACK"} {
		_, _ = db.ExecContext(ctx, statement)
	}
	if err := db.QueryRowContext(ctx, "SELECT sum(n) FROM t").Scan(&n); err != nil || n != 10 {
		t.Errorf("the sum is %d: %v", n, err)
	}
}
