package prune

import (
	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/expr"
)

// partitionTest takes a condition and a key that both read the column as input 0.
func (p *pruner) partitionTest(e, key *expr.Expr) func(kept vector.Bitmap) {
	if onKey := overKey(e, key, &expr.Numbering{}); onKey != nil {
		return func(kept vector.Bitmap) { p.keepByKey(onKey, key.Type, kept) }
	}
	var wanted map[types.Value]bool
	if (e.Op == expr.Eq || e.Op == expr.In) && comparesWithConstants(e) && e.Args[0].Op == expr.Column {
		wanted = p.partitionsOf(e.Args[1:], key)
	}
	return func(kept vector.Bitmap) {
		p.each(kept, func(c *catalog.Contents) bool { return wanted == nil || c.Partition == nil || wanted[*c.Partition] })
	}
}

// overKey returns e as an expression of the key, or nil if it reads the column in any other way.
func overKey(e, key *expr.Expr, numbers *expr.Numbering) *expr.Expr {
	switch {
	case e.Op == expr.Const:
		return e
	case numbers.Of(e) == numbers.Of(key):
		return expr.NewColumn(0, key.Type)
	case e.Op == expr.Column:
		return nil
	}
	over := &expr.Expr{Op: e.Op, Type: e.Type, Value: e.Value}
	for _, arg := range e.Args {
		arg = overKey(arg, key, numbers)
		if arg == nil {
			return nil
		}
		over.Args = append(over.Args, arg)
	}
	return over
}

// keepByKey decides a condition on the key, which is the same for all the rows of an extent.
func (p *pruner) keepByKey(e *expr.Expr, key types.Type, kept vector.Bitmap) {
	keys := vector.New(key)
	p.each(kept, func(c *catalog.Contents) bool {
		if c.Partition != nil {
			keys.AppendValue(*c.Partition)
		}
		return true
	})
	holds := p.compute(e, keys)
	if holds == nil {
		return
	}
	row := -1
	p.each(kept, func(c *catalog.Contents) bool {
		if c.Partition == nil {
			return true
		}
		row++
		return !holds.IsNull(row) && holds.Ints[row] != 0
	})
}

// partitionsOf returns the keys of the rows with some values in the column, or nil if it cannot tell.
func (p *pruner) partitionsOf(constants []*expr.Expr, key *expr.Expr) map[types.Value]bool {
	// Values of other types can be equal and yet have different keys, as 0.0 and -0.0 may.
	t := p.table.Columns[p.table.Partitioning.Column.Position].Type
	if t.Kind == types.Interval || !t.IsIntegral() && t.Kind != types.Text {
		return nil
	}
	values := vector.New(t)
	for _, c := range constants {
		values.AppendValue(*c.Value)
	}
	keys := p.compute(key, values)
	if keys == nil {
		return nil
	}
	wanted := map[types.Value]bool{}
	for row := range keys.Len() {
		wanted[keys.Value(row)] = true
	}
	return wanted
}
