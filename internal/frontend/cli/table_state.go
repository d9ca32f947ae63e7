package cli

import (
	"context"
	"fmt"
	"strings"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/sys/escape"
)

// liveRows returns the rows that a query would find. While a node is down, some that have
// expired may be among them.
func liveRows(ctx context.Context, e *engine.Engine, t *catalog.Table) int64 {
	rows, err := e.LiveRows(ctx, t)
	if err != nil {
		e.Log.Warn("a count of rows may be too high", "error", err)
	}
	return rows
}

// agingOptions returns the clauses of a table that use one of its columns.
func agingOptions(t *catalog.Table, position int) []string {
	using := *t
	if t.Partitioning != nil && t.Partitioning.Column.Position != position {
		using.Partitioning = nil
	}
	if t.TTL != nil && t.TTL.Column.Position != position {
		using.TTL = nil
	}
	return engine.AgingClauses(&using)
}

// positionLines says how far a table has followed each stream.
func positionLines(t *catalog.Table) (lines []string) {
	for _, source := range t.Sources() {
		at := t.Positions[source]
		stream, subject, filtered := strings.Cut(escape.Escape(source), " ")
		if filtered {
			stream += " on " + subject
		}
		lines = append(lines, fmt.Sprintf("followed %s up to sequence %d, with %s set aside", stream, at.Sequence, count(at.Rejected, "message")))
	}
	return lines
}
