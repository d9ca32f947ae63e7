package engine

import (
	"context"
	"errors"
	"fmt"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/plan"
)

func (x *execution) define(ctx context.Context, statement plan.Definition) error {
	switch s := statement.(type) {
	case *plan.CreateTable:
		t := &catalog.Table{Name: s.Name, Columns: s.Columns}
		t.Layout, t.Replicas = s.Layout, s.Replicas
		return ignoreIf(x.create(ctx, t, s.As), catalog.ErrTableExists, s.IfNotExists)
	case *plan.CreateCategory:
		t := &catalog.Table{Kind: types.Category, Name: s.Name, Columns: s.Columns, StorageOptions: catalog.StorageOptions{Replicas: s.Replicas}}
		return ignoreIf(x.create(ctx, t, s.As), catalog.ErrTableExists, s.IfNotExists)
	case *plan.CreateView:
		view := &catalog.Table{Kind: types.View, Name: s.Name, Columns: s.Columns, Text: s.Text}
		return ignoreIf(x.catalog.Create(ctx, view, s.OrReplace), catalog.ErrTableExists, s.IfNotExists)
	case *plan.Drop:
		return ignoreIf(x.withTable(ctx, s.Name, func(t *catalog.Table) error { return x.drop(ctx, t, s.Kind) }), catalog.ErrNoTable, s.IfExists)
	case *plan.AddColumn:
		err := x.withTable(ctx, s.Table, func(t *catalog.Table) error { return x.catalog.AddColumn(ctx, t, s.Column) })
		return ignoreIf(err, catalog.ErrHasColumn, s.IfNotExists)
	default:
		return fmt.Errorf("cannot run a %T", statement)
	}
}

// create makes a table or a category, with the rows of a query unless that is nil.
func (x *execution) create(ctx context.Context, t *catalog.Table, as *plan.Query) (err error) {
	if t, err = x.withReplicas(ctx, t); err != nil {
		return err
	}
	if as == nil {
		return x.catalog.Create(ctx, t, false)
	}
	if old, err := x.table(ctx, t.Name); err == nil {
		return fmt.Errorf("%s %q %w", old.Kind, old.Name, catalog.ErrTableExists)
	} else if !errors.Is(err, catalog.ErrNoTable) {
		return err
	}
	rows := &plan.Insert{Query: as}
	if t.Kind == types.Category {
		if rows.Rows, err = x.gather(ctx, as); err != nil {
			return err
		}
		if err := plan.CheckCategory(t.Columns, rows.Rows); err != nil {
			return fmt.Errorf("category %q: %w", t.Name, err)
		}
	}
	return x.insert(ctx, t, true, rows)
}

func (x *execution) drop(ctx context.Context, t *catalog.Table, kind types.RelationKind) error {
	if t.Kind != kind {
		return fmt.Errorf("%q is a %s, not a %s", t.Name, t.Kind, kind)
	}
	if err := x.catalog.Drop(ctx, t); err != nil {
		return err
	}
	x.sweep(ctx, t.Folder, replica.NodesOf(t.AllExtents()))
	return nil
}
