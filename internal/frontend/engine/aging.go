package engine

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/plan"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/sys/errkind"
)

func columnRef(columns []types.Column, position int) catalog.ColumnRef {
	return catalog.ColumnRef{Position: position, ID: types.ColumnID(columns, position)}
}

func agingOf(planned plan.Aging, columns []types.Column) catalog.Aging {
	a := catalog.Aging{TTL: ttlOf(planned.TTL, columns)}
	if p := planned.Partitioning; p != nil {
		a.Partitioning = &catalog.Partitioning{Column: columnRef(columns, p.Column), Key: p.Key, Text: p.Text}
	}
	return a
}

func ttlOf(planned *plan.TTL, columns []types.Column) *catalog.TTL {
	if planned == nil {
		return nil
	}
	return &catalog.TTL{Column: columnRef(columns, planned.Column), Months: planned.Months, Micros: planned.Micros}
}

func (x *execution) setTTL(ctx context.Context, t *catalog.Table, planned *plan.TTL) error {
	if err := x.catalog.SetTTL(ctx, t, ttlOf(planned, t.Columns)); err != nil {
		return err
	}
	if x.mayCompact(t) {
		x.removeFormer(ctx, t)
	}
	x.storeSummariesAgain(ctx, t)
	return nil
}

// removeFormer has the nodes remove the rows that a former TTL has expired, so that the table
// takes rows as old again. If they cannot, they do that later by themselves.
func (x *execution) removeFormer(ctx context.Context, t *catalog.Table) {
	nodes := t.Nodes()
	if now, err := x.catalog.OutlineIn(ctx, t.Folder); err == nil && now != nil && len(now.Former) > 0 {
		x.removeExpired(ctx, t)
	}
	x.sweep(ctx, t.Folder, nodes)
}

// mayCompact reports whether the statement would see a compaction of t, as a transaction does not.
func (x *execution) mayCompact(t *catalog.Table) bool { return !x.inTransaction() && !t.Temporary }

func (x *execution) removeExpired(ctx context.Context, t *catalog.Table) {
	for _, node := range x.picker.Live(t.Nodes()) {
		_, err := rpc.Call[rpc.Compacted](ctx, x.Conn(), node, rpc.OpCompact, &rpc.Table{Folder: t.Folder})
		x.warn(ctx, "removing expired rows failed", err)
	}
}

// despiteExpired runs a change that meets every stored row. If a value stops it that may be an
// expired row's, it has those rows removed, and runs it once more.
func (x *execution) despiteExpired(ctx context.Context, t *catalog.Table, change func() error) error {
	err := change()
	isOfValue := errors.Is(err, errkind.Query) || errors.Is(err, catalog.ErrHasNull)
	if !isOfValue || !x.mayCompact(t) || len(t.Horizons(x.now).ReachingAny(t.Tally())) == 0 {
		return err
	}
	x.removeExpired(ctx, t)
	return change()
}

// LiveRows returns how many rows a query would find in a table or a projection. It asks the nodes
// only about extents that have both expired rows and others.
func (e *Engine) LiveRows(ctx context.Context, t *catalog.Table) (int64, error) {
	x := e.newExecution()
	defer x.close()
	return x.liveRows(ctx, t)
}

// liveRows returns, with an error, the most rows that there can be.
func (x *execution) liveRows(ctx context.Context, t *catalog.Table) (int64, error) {
	rows, _ := t.Totals()
	horizons := t.Horizons(x.now)
	if len(horizons.ReachingAny(t.Tally())) == 0 {
		return rows, nil
	}
	reached, err := x.list(ctx, t, catalog.Having(horizons.Reach))
	if err != nil {
		return rows, err
	}
	mixed, err := x.list(ctx, reached, horizons.Unexpired())
	if err != nil {
		return rows, err
	}
	stored, _ := mixed.Totals()
	rows -= reached.Tally().LiveRows() - stored
	if stored == 0 {
		return rows, nil
	}
	// It stands for a table of its own, so that the positions of a projection's columns stay as they are.
	mixed.Definition = nil
	s := &plan.Scan{}
	x.hideExpired(s, mixed)
	live, _, err := x.countRows(ctx, mixed, fragment.Fragment{Columns: s.Columns, Filter: s.Filter})
	if err != nil {
		return rows, fmt.Errorf("counting the rows of table %q that have not expired: %w", t.Name, err)
	}
	return rows - stored + live, nil
}

// AgingClauses returns the PARTITION BY and the TTL of a table, as far as it has them.
func AgingClauses(t *catalog.Table) (clauses []string) {
	if t.Partitioning != nil {
		clauses = append(clauses, "PARTITION BY ("+t.Partitioning.SQL(t.Columns)+")")
	}
	if t.TTL != nil {
		clauses = append(clauses, ttlClause(t))
	}
	return clauses
}

func ttlClause(t *catalog.Table) string {
	clause := "TTL " + types.QuoteName(t.Columns[t.TTL.Column.Position].Name)
	if t.TTL.Months == 0 && t.TTL.Micros == 0 {
		return clause
	}
	packed, _ := t.TTL.Interval().Pack()
	return clause + " + INTERVAL '" + formatValue(types.Of(types.Interval), types.Value{Int: packed}) + "'"
}

// PartitionKey returns the text of an extent's partition, which is NULL for the key NULL and for none.
func PartitionKey(t *catalog.Table, e catalog.Extent) types.Value {
	if t.Partitioning == nil || e.Partition == nil || e.Partition.Null {
		return types.Value{Null: true}
	}
	return types.TextValue(formatValue(t.Partitioning.Key.Type, *e.Partition))
}

func formatValue(t types.Type, value types.Value) string {
	v := vector.New(t)
	v.AppendValue(value)
	return string(literal.Format(nil, v, 0))
}

// describePruning says, for EXPLAIN, how much is left to read of a table that has bounds.
func (x *execution) describePruning(ctx context.Context, t, pruned *catalog.Table) string {
	parts := AgingClauses(t)
	if t.Partitioning != nil {
		parts = append(parts, fmt.Sprintf("%d%s partitions", len(catalog.ByPartition(pruned.Extents)), x.ofAllPartitions(ctx, t)))
	}
	parts = append(parts, fmt.Sprintf("%d of %d extents", len(pruned.Extents), t.Tally().Extents))
	return strings.Join(parts, ", ")
}

// ofAllPartitions is empty for a tree, whose partitions cannot be counted without reading it all.
func (x *execution) ofAllPartitions(ctx context.Context, t *catalog.Table) string {
	if t.IsTree() {
		return ""
	}
	whole, err := x.whole(ctx, t)
	if err != nil {
		return ""
	}
	return fmt.Sprintf(" of %d", len(catalog.ByPartition(whole.Extents)))
}
