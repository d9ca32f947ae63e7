package session

import (
	"context"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/sql"
)

// AppendRecords adds rows with all of a table's columns, in a commit of their own. If one of
// the table's recent commits had the same key, unless that is empty, it fails with catalog.ErrRepeated.
func (s *Session) AppendRecords(ctx context.Context, table, key string, open engine.Input) (engine.Stats, error) {
	return s.run(ctx, "-- append to "+sql.QuoteName(table), appends, func(ctx context.Context, _ exchanger) (stats engine.Stats, _ error) {
		err := s.engine.Do(ctx, func(e *engine.Engine) error {
			t, err := e.Table(ctx, table)
			if err != nil {
				return err
			}
			next, err := open(t.Columns)
			if err != nil {
				return err
			}
			added, err := e.AppendRecords(ctx, t, &catalog.IdempotencyKey{Request: key}, next)
			stats.Rows = added.Rows
			return err
		})
		return stats, err
	})
}
