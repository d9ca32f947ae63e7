package engine

import (
	"context"
	"errors"
	"fmt"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/plan"
	"github.com/scand-db/scand/internal/query/summary"
	"github.com/scand-db/scand/internal/sys/errkind"
	"github.com/scand-db/scand/internal/sys/warning"
)

// A materialized view has two records: its own, which is a view's, and its table's, which has the
// summary. The name is made first and dropped last. A kill between the two thus leaves a view that
// is computed from the table, which REFRESH completes and DROP removes.

func (x *execution) changeSummary(ctx context.Context, statement plan.SummaryStatement) error {
	switch s := statement.(type) {
	case *plan.CreateSummary:
		return x.createSummary(ctx, s)
	case *plan.RefreshSummary:
		return x.withTable(ctx, s.Name, func(view *catalog.Table) error { return x.storeSummary(ctx, view, true) })
	case *plan.DropSummary:
		return ignoreIf(x.dropSummary(ctx, s.Name), catalog.ErrNoTable, s.IfExists)
	default:
		return fmt.Errorf("cannot run a %T", statement)
	}
}

func (x *execution) createSummary(ctx context.Context, s *plan.CreateSummary) error {
	if err := x.withTable(ctx, s.Table, x.checkSummarized); err != nil {
		return err
	}
	view := &catalog.Table{Kind: types.MaterializedView, Name: s.View.Name, Columns: s.View.Columns, Text: s.View.Text}
	view.Zone = s.Zone
	err := x.catalog.Create(ctx, view, false)
	existed := s.View.IfNotExists && errors.Is(err, catalog.ErrTableExists)
	if err != nil && !existed {
		return err
	}
	stored, err := x.catalog.Outline(ctx, view.Name)
	switch {
	case err != nil:
		return err
	case existed && stored.Kind == view.Kind && stored.Text == view.Text:
		return x.storeSummary(ctx, stored, false)
	case existed:
		return nil
	}
	if err = x.storeSummary(ctx, stored, true); err != nil && !errors.Is(err, catalog.ErrUncertain) {
		_ = x.catalog.Drop(context.WithoutCancel(ctx), stored) // if it stays, it is as after a kill
	}
	return err
}

// checkSummarized fails unless the statement may give a table a summary, which every load then pays for.
func (x *execution) checkSummarized(t *catalog.Table) error {
	if x.catalog.InTransaction() {
		return catalog.ErrInTransaction
	}
	if t.Temporary {
		return fmt.Errorf("table %q is temporary, and cannot have a materialized view", t.Name)
	}
	return x.rights().CheckOwner(t)
}

func checkMaterialized(view *catalog.Table) error {
	if view.Kind != types.MaterializedView {
		return errkind.Query.Errorf("%q is a %s, not a %s", view.Name, view.Kind, types.MaterializedView)
	}
	return nil
}

// storeSummary builds the summary of a materialized view. If the table has one of that name, it is replaced or else kept.
func (x *execution) storeSummary(ctx context.Context, view *catalog.Table, replaces bool) error {
	if err := checkMaterialized(view); err != nil {
		return err
	}
	name, b, err := plan.DefineSummary(ctx, x.newPlanCatalog(ctx), view.Text, view.Zone)
	if err != nil {
		return fmt.Errorf("in materialized view %q: %w", view.Name, err)
	}
	t, err := x.table(ctx, name)
	if err != nil {
		return err
	}
	if err := x.checkSummarized(t); err != nil {
		return err
	}
	if replaces && t.SummaryNamed(view.Name) != nil {
		if err := x.removeSummary(ctx, t, view.Name); err != nil {
			return err
		}
	}
	keepTimes(b, t)
	p := catalog.Projection{Name: view.Name}
	p.Summary, p.Columns = b.Finish(t.Columns)
	p.Layout = p.Summary.Layout()
	if err := types.ValidateColumns(p.Summary.Columns); err != nil {
		return fmt.Errorf("the summary of %s cannot be stored: %w", p, err)
	}
	return ignoreIf(x.buildProjection(ctx, t, p), catalog.ErrHasProjection, true) // which is then kept
}

func (x *execution) removeSummary(ctx context.Context, t *catalog.Table, name string) error {
	if err := x.catalog.DropSummary(ctx, t, name); err != nil {
		return err
	}
	x.sweep(ctx, t.Folder, t.Nodes())
	return nil
}

// dropSummary looks in all tables, since one may have been restored without its views, or renamed since.
func (x *execution) dropSummary(ctx context.Context, name string) error {
	if x.catalog.InTransaction() {
		return catalog.ErrInTransaction
	}
	view, missing := x.table(ctx, name)
	if ignoreIf(missing, catalog.ErrNoTable, true) != nil {
		return missing
	}
	if missing == nil {
		if err := checkMaterialized(view); err != nil {
			return err
		}
	}
	tables, err := x.catalog.Outlines(ctx)
	if err != nil {
		return err
	}
	for _, t := range tables {
		if t.SummaryNamed(name) == nil || view == nil && x.rights().CheckOwner(t) != nil {
			continue
		}
		if err := x.removeSummary(ctx, t, name); err != nil {
			return err
		}
		missing = nil
	}
	if view == nil {
		return missing
	}
	return x.catalog.Drop(ctx, view)
}

// materializedViews returns those whose summaries t has.
func (x *execution) materializedViews(ctx context.Context, t *catalog.Table) (views []*catalog.Table, _ error) {
	for _, p := range t.Projections {
		if p.Summary == nil {
			continue
		}
		view, err := x.catalog.Outline(ctx, p.Name)
		if ignoreIf(err, catalog.ErrNoTable, true) != nil {
			return nil, err
		}
		if err == nil && view.Kind == types.MaterializedView {
			views = append(views, view)
		}
	}
	return views, nil
}

// storeSummariesAgain builds those that a table had before it was replaced, or got another TTL. That
// has been committed, and the views are right without their summaries, so a failure is only a warning.
func (x *execution) storeSummariesAgain(ctx context.Context, before *catalog.Table) {
	views, err := x.materializedViews(ctx, before)
	if err != nil {
		warning.Of(ctx).Add(fmt.Sprintf("the materialized views of table %q are computed from its rows until they are refreshed: %v", before.Name, err))
	}
	for _, view := range views {
		err := replica.RetryIfStale(func() error {
			delete(x.tables, types.FoldName(before.Name))
			return x.storeSummary(ctx, view, false)
		})
		if err != nil {
			warning.Of(ctx).Add(fmt.Sprintf("%q is computed from the table's rows until REFRESH MATERIALIZED VIEW succeeds: %v", view.Name, err))
		}
	}
}

// dropMaterializedViews removes the names of those of a table that has been dropped.
func (x *execution) dropMaterializedViews(ctx context.Context, t *catalog.Table) error {
	views, err := x.materializedViews(ctx, t)
	for i := 0; i < len(views) && err == nil; i++ {
		err = x.catalog.Drop(ctx, views[i])
	}
	return err
}

// materialized tells the planner of t's summaries, or of its zone if it is a materialized view.
func (x *execution) materialized(t *catalog.Table) plan.Materialized {
	m := plan.Materialized{Zone: t.Zone}
	if !t.HasSummaries() {
		return m
	}
	for _, projection := range t.WithProjections()[1:] {
		if p := projection.Definition; p.Summary != nil && p.Builder == "" {
			rows, _ := projection.Totals()
			stored := summary.Stored{Definition: p.Summary, Inputs: p.Columns, Expiry: x.expiryOf(t)}
			m.Summaries = append(m.Summaries, plan.Summary{Name: p.Name, Rows: rows, Stored: stored})
		}
	}
	return m
}
