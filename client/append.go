package client

import (
	"context"
	"errors"
	"fmt"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/errcode"
	"github.com/scand-db/scand/internal/frontend/sql"
)

// Append adds rows to a table, all or none, and returns how many it added. A row has a
// value for each column, in the table's order. Each call is one commit, so gather
// thousands of rows for it where you can.
//
// An id makes the call safe to repeat after any error: if one of the table's last 65,536
// appends had the same id, it adds nothing and returns 0. An empty id is never a repeat.
func (c *Client) Append(ctx context.Context, table, id string, rows [][]any) (added int64, _ error) {
	err := c.do(ctx, func(ctx context.Context) error {
		t, err := c.engine.Table(ctx, table)
		if err != nil {
			return err
		}
		var at int64
		outcome, err := c.engine.AppendRecords(ctx, t, &catalog.IdempotencyKey{Request: id}, func(dst *vector.Batch) (bool, error) {
			if at == int64(len(rows)) {
				return false, nil
			}
			at++
			return true, errcode.InRow(at, appendRow(dst, t.Columns, rows[at-1]))
		})
		added = outcome.Rows
		if errors.Is(err, catalog.ErrRepeated) {
			return nil
		}
		return err
	})
	return added, err
}

func appendRow(dst *vector.Batch, columns []types.Column, row []any) error {
	if len(row) != len(columns) {
		return fmt.Errorf("expected %d values, found %d", len(columns), len(row))
	}
	for i, v := range dst.Columns {
		p, err := parameterOf(row[i])
		if err == nil && p.Kind == sql.Null {
			v.AppendNull()
		} else if err == nil {
			err = literal.AppendExact(v, []byte(p.Text))
		}
		if err != nil {
			return fmt.Errorf("column %q: %w", columns[i].Name, err)
		}
	}
	dst.Rows++
	return nil
}
