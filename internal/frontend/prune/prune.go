// Package prune finds the extents in which a scan's filter can hold, from their partitions and
// bounds in the catalog. It asks no node.
package prune

import (
	"context"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/expr"
)

// By returns what keeps the manifests and extents of t that may have a row for which a filter
// is true. positions has that in t of each of the filter's inputs. It is for one goroutine.
func By(ctx context.Context, t *catalog.Table, filter *expr.Expr, positions []int) func([]*catalog.Contents) (keeps func(int) bool) {
	p := &pruner{
		ctx: ctx, table: t, positions: positions, bounded: t.Bounded(),
		tests: map[*expr.Expr]rangeTest{}, byPartition: map[*expr.Expr]func(vector.Bitmap){},
	}
	return func(contents []*catalog.Contents) func(int) bool {
		p.contents = contents
		kept := vector.Bitmap(nil).Full(len(contents))
		p.keep(filter, kept)
		return kept.Has
	}
}

type pruner struct {
	ctx       context.Context
	table     *catalog.Table
	positions []int
	bounded   []catalog.ColumnRef
	contents  []*catalog.Contents // that are being decided

	// What is worked out once for each condition, which may have many constants.
	tests       map[*expr.Expr]rangeTest
	byPartition map[*expr.Expr]func(kept vector.Bitmap)
}

// keep clears the extents in which e is true for no row. Whatever it cannot decide or compute clears none.
func (p *pruner) keep(e *expr.Expr, kept vector.Bitmap) {
	switch e.Op {
	case expr.And:
		for _, arg := range e.Args {
			p.keep(arg, kept)
		}
	case expr.Or:
		p.keepAny(e.Args, kept)
	default:
		if inputs := e.Columns(); len(inputs) == 1 && !e.IsVolatile() {
			p.keepByColumn(e, p.positions[inputs[0]], kept)
		}
	}
}

func (p *pruner) keepAny(conditions []*expr.Expr, kept vector.Bitmap) {
	unclaimed := append(vector.Bitmap(nil), kept...)
	var claimed vector.Bitmap
	for _, condition := range conditions {
		claimed = append(claimed[:0], unclaimed...)
		p.keep(condition, claimed)
		unclaimed.AndNot(claimed)
	}
	kept.AndNot(unclaimed)
}

func (p *pruner) keepByColumn(e *expr.Expr, position int, kept vector.Bitmap) {
	for _, column := range p.bounded {
		if column.Position == position {
			p.keepByBounds(e, column, kept)
		}
	}
	if by := p.table.Partitioning; by != nil && by.Column.Position == position {
		if p.byPartition[e] == nil {
			p.byPartition[e] = p.partitionTest(e.Renumber(func(int) int { return 0 }), by.Key)
		}
		p.byPartition[e](kept)
	}
}

// each visits the extents that are still kept, and clears those for which keeps is false.
func (p *pruner) each(kept vector.Bitmap, keeps func(*catalog.Contents) bool) {
	for i, c := range p.contents {
		if kept.Has(i) && !keeps(c) {
			kept.Clear(i)
		}
	}
}

// compute evaluates an expression of one column, or returns nil if that fails for some value.
func (p *pruner) compute(e *expr.Expr, values *vector.Vector) *vector.Vector {
	if e.Op == expr.Column || values.Len() == 0 {
		return values
	}
	program, err := expr.Compile(p.ctx, []*expr.Expr{e.Renumber(func(int) int { return 0 })}, []types.Type{values.Type})
	if err != nil {
		return nil
	}
	results := vector.New(e.Type)
	err = program.Each(&vector.Batch{Rows: values.Len(), Columns: []*vector.Vector{values}}, func(out *vector.Batch, _ int) error {
		results.AppendRange(out.Columns[0], 0, out.Rows)
		return nil
	})
	if err != nil {
		return nil
	}
	return results
}
