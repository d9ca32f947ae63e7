package plan

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"time"

	"github.com/scand-db/scand/internal/data/timezone"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/summary"
)

// A materialized view is a view whose groups are also stored with its table, as a summary. It is bound
// like any view, and so is right with or without that. This file defines the summary; summary_use.go reads it.

// SummaryStatement creates, refreshes or drops a materialized view.
type SummaryStatement interface {
	Statement
	summaryStatement()
}

// CreateSummary creates a materialized view.
type CreateSummary struct {
	View  *CreateView
	Table string
	Zone  string // of the session; empty for UTC
}

// RefreshSummary stores the groups of a materialized view anew.
type RefreshSummary struct{ Name string }

// DropSummary drops a materialized view.
type DropSummary struct {
	Name     string
	IfExists bool
}

func (*CreateSummary) statement()         {}
func (*RefreshSummary) statement()        {}
func (*DropSummary) statement()           {}
func (*CreateSummary) summaryStatement()  {}
func (*RefreshSummary) summaryStatement() {}
func (*DropSummary) summaryStatement()    {}

func (p *planner) summaryStatement(stmt sql.Summary) (Statement, error) {
	switch s := stmt.(type) {
	case *sql.CreateSummary:
		return p.createSummary(s.View)
	case *sql.RefreshSummary:
		return &RefreshSummary{Name: s.Name.Name}, nil
	case *sql.DropSummary:
		return &DropSummary{Name: s.Name.Name, IfExists: s.IfExists}, nil
	}
	return nil, fmt.Errorf("%T cannot be planned", stmt)
}

func (p *planner) createSummary(s *sql.CreateView) (*CreateSummary, error) {
	create := &CreateSummary{Zone: p.session.newOptions().Zone}
	view, err := p.createView(s)
	if err != nil {
		return nil, err
	}
	view.Columns = new(session).columnsInZone(view.Columns)
	create.View = view
	create.Table, _, err = summarized(p.ctx, p.catalog, s.As, create.Zone)
	return create, withPos(s.As.At, err)
}

// DefineSummary returns the table that a materialized view reads, and what its summary must store.
func DefineSummary(ctx context.Context, c Catalog, text, zone string) (table string, _ *summary.Builder, _ error) {
	parsed, _ := sql.NewScript(text).Next()
	query, ok := parsed.(*sql.Select)
	if !ok {
		return "", nil, errors.New("its text is not a query that this version supports")
	}
	table, g, err := summarized(ctx, c, query, zone)
	if err != nil {
		return "", nil, err
	}
	return table, summary.NewBuilder(g), nil
}

// summarized returns the grouping at the bottom of a materialized view's query, and its table.
func summarized(ctx context.Context, c Catalog, query *sql.Select, zone string) (string, summary.Grouping, error) {
	// Each field of the time changes in this, and so does whatever the clock has a part in.
	const later = (400*24+1)*time.Hour + time.Minute + time.Second + time.Microsecond
	now := time.Now()
	table, g, err := newPlanner(ctx, c, &session{now: now}).lowestGrouping(query, zone)
	if err != nil {
		return "", g, err
	}
	_, then, err := newPlanner(ctx, c, &session{now: now.Add(later)}).lowestGrouping(query, zone)
	if err == nil && !reflect.DeepEqual(g, then) {
		err = errors.New("the filter, the keys and the aggregates of a materialized view cannot use the clock, as now() and current_date do; filter the view when you read it, or give the table a TTL")
	}
	return table, g, err
}

func (p *planner) lowestGrouping(query *sql.Select, zone string) (table string, g summary.Grouping, _ error) {
	from, ok := query.From.(*sql.Table)
	if !ok || query.With != nil || from.Query != nil || from.Call != nil || from.Pivot != nil || from.Unpivot != nil || isSourceName(from) {
		return "", g, errors.New("a materialized view reads one table by its name, without joins, subqueries or WITH")
	}
	if r, err := p.catalog.Relation(from.Name); err == nil && r.Kind != types.Table {
		return "", g, errorAt(from.At, "%q is a %s, and a materialized view reads only a table", from.Name, r.Kind)
	}
	r, err := p.bindMaterialized(query, zone)
	if err != nil {
		return "", g, err
	}
	var groups *groupNode
	for inputs := []node{r.node}; len(inputs) > 0; inputs, _ = inputsAndExprs(inputs[0]) {
		if len(inputs) > 1 {
			return "", g, errors.New("a materialized view cannot have a subquery")
		}
		if n, ok := inputs[0].(*groupNode); ok {
			groups = n
		}
	}
	if groups == nil {
		return "", g, errors.New("a materialized view needs GROUP BY or an aggregate; CREATE PROJECTION keeps a copy of rows")
	}
	if p.contains(groups, hasVolatile) {
		return "", g, errors.New("the filter, the keys and the aggregates of a materialized view cannot use random(), uuid() or a sample")
	}
	flat, ok := p.flattened(groups)
	if !ok {
		return "", g, errors.New("a materialized view cannot group the rows of unnest")
	}
	return flat.scan.table, flat.Grouping, p.err
}

// bindView binds the text of a view.
func (p *planner) bindView(view *Relation, query *sql.Select) (result, error) {
	if view.Kind == types.MaterializedView {
		return p.bindMaterialized(query, view.Zone)
	}
	return env{p: p}.nested(query)
}

// bindMaterialized binds a query in the zone that it was written in, so that it has the same groups in every session.
func (p *planner) bindMaterialized(query *sql.Select, zone string) (r result, err error) {
	own := p.session.Zone
	p.session.Zone = nil
	if zone != "" {
		p.session.Zone = timezone.Named(zone)
	}
	r, err = env{p: p, isMaterialized: true}.nested(query)
	p.session.Zone = own
	r.values = slices.Clone(r.values)
	for i := 0; i < len(r.values) && err == nil; i++ {
		r.values[i], err = p.session.inZone(r.values[i], nil)
	}
	return r, err
}

var errNotMergeable = errors.New("cannot stand in a materialized view")

// checkMergeable refuses a call whose result does not follow from states of its rows, taken in any order.
func checkMergeable(a fragment.Aggregate, input *expr.Expr) error {
	switch {
	case a.Function.IsQuantile():
		return fmt.Errorf("%w, since it needs every value; approx_quantile can", errNotMergeable)
	case a.Function.IsHolistic() && !a.Distinct:
		return fmt.Errorf("%w, since it needs every value", errNotMergeable)
	case followsRowOrder(input):
		return fmt.Errorf("%w without an ORDER BY, since a summary does not keep the order of the rows", errNotMergeable)
	}
	return nil
}
