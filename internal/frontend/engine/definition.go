package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/plan"
	"github.com/scand-db/scand/internal/sys/errkind"
)

func (x *execution) define(ctx context.Context, statement plan.Definition) error {
	switch s := statement.(type) {
	case *plan.CreateTable:
		t := &catalog.Table{Name: s.Name, Columns: s.Columns, Replaces: s.OrReplace, Temporary: s.Temporary}
		t.Layout, t.Replicas = s.Layout, s.Replicas
		t.Aging = agingOf(s.Aging, s.Columns)
		return ignoreIf(x.create(ctx, t, s.As), catalog.ErrTableExists, s.IfNotExists)
	case *plan.CreateCategory:
		t := &catalog.Table{Kind: types.Category, Name: s.Name, Columns: s.Columns, StorageOptions: catalog.StorageOptions{Replicas: s.Replicas}}
		return ignoreIf(x.create(ctx, t, s.As), catalog.ErrTableExists, s.IfNotExists)
	case *plan.CreateView:
		return ignoreIf(x.createView(ctx, s), catalog.ErrTableExists, s.IfNotExists)
	case *plan.Drop:
		return ignoreIf(x.withTable(ctx, s.Name, func(t *catalog.Table) error { return x.drop(ctx, t, s.Kind) }), catalog.ErrNoTable, s.IfExists)
	default:
		err := x.alter(ctx, statement)
		if errors.Is(err, catalog.ErrColumnsChanged) {
			return replica.ErrStale // another ALTER came first
		}
		return err
	}
}

func (x *execution) createView(ctx context.Context, s *plan.CreateView) error {
	for _, t := range x.tables {
		if t.Temporary && !s.Temporary {
			return fmt.Errorf("view %q would outlive the temporary %s %q; write CREATE TEMPORARY VIEW", s.Name, t.Kind, t.Name)
		}
	}
	view := &catalog.Table{Kind: types.View, Name: s.Name, Columns: s.Columns, Text: s.Text, Replaces: s.OrReplace, Temporary: s.Temporary}
	if x.takesNewColumns(ctx, view) { // any other keeps a format that earlier releases read
		view.Aliases = &s.Aliases
	}
	return x.create(ctx, view, nil)
}

// create makes a table, a view or a category, with the rows of a query unless that is nil.
func (x *execution) create(ctx context.Context, t *catalog.Table, as *plan.Query) error {
	old, err := x.catalog.Outline(ctx, t.Name)
	switch {
	case errors.Is(err, catalog.ErrNoTable), err == nil && t.Temporary && !old.Temporary:
		return x.store(ctx, t, as)
	case err != nil:
		return err
	case old.Temporary && !t.Temporary: // which hides any stored one, so that the commit must find it
		return x.store(ctx, t, as)
	case !t.Replaces || old.Kind != t.Kind:
		return fmt.Errorf("%s %q %w", old.Kind, old.Name, catalog.ErrTableExists)
	}
	// Followers go on from the version that the query reads, so they neither repeat a message nor miss one.
	t.Positions = cmp.Or(x.tables[types.FoldName(t.Name)], old).Positions
	return x.withViewsFollowing(ctx, old, t, nil, func() error {
		if err := x.store(ctx, t, as); err != nil {
			return err
		}
		x.sweep(ctx, old.Folder, old.Nodes())
		x.storeSummariesAgain(ctx, old)
		return nil
	})
}

func (x *execution) store(ctx context.Context, t *catalog.Table, as *plan.Query) (err error) {
	if t.Kind != types.View {
		if t, err = x.withReplicas(ctx, t); err != nil {
			return err
		}
	}
	if as == nil {
		return x.catalog.Create(ctx, t, false)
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
		return errkind.Query.Errorf("%q is a %s, not a %s", t.Name, t.Kind, kind)
	}
	if t.HasSummaries() && x.inTransaction() {
		return fmt.Errorf("table %q has materialized views, which go with it, so %w", t.Name, catalog.ErrInTransaction)
	}
	if err := x.catalog.Drop(ctx, t); err != nil {
		return err
	}
	x.sweep(ctx, t.Folder, t.Nodes())
	return x.dropMaterializedViews(ctx, t)
}
