package engine

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/plan"
	"github.com/scand-db/scand/internal/frontend/sql"
)

// A view is bound from its text at each use, so it follows a change of its table in the table's
// own commit. This file refuses the changes after which a view would fail, or read other columns.

// dependentView is a view that may read a table, with what it means now.
type dependentView struct {
	*catalog.Table
	shape plan.ViewShape
}

// columnChange is what an ALTER does to a column.
type columnChange struct {
	column     plan.StoredColumn
	name, verb string
	retypes    bool // so expressions over the column may be built otherwise
}

func changeOf(t *catalog.Table, position int, verb string) *columnChange {
	column := plan.StoredColumn{Table: types.FoldName(t.Name), ID: types.ColumnID(t.Columns, position)}
	return &columnChange{column: column, name: t.Columns[position].Name, verb: verb}
}

// viewsOver returns the views that name t, or such a view. It leaves out those that fail as it is.
func (x *execution) viewsOver(ctx context.Context, t *catalog.Table) (views []dependentView, _ error) {
	rest, err := x.catalog.Outlines(ctx)
	if err != nil {
		return nil, err
	}
	rest = slices.DeleteFunc(rest, func(v *catalog.Table) bool {
		return !v.Kind.IsView() || v.ID() == t.ID() || t.Temporary && !v.Temporary
	})
	for read := []*catalog.Table{t}; len(read) > 0; read = read[1:] {
		// A name has its quotes doubled, if it has any.
		name, _, _ := strings.Cut(types.FoldName(read[0].Name), `"`)
		rest = slices.DeleteFunc(rest, func(v *catalog.Table) bool {
			mentions := strings.Contains(types.FoldName(v.Text), name)
			if mentions {
				read = append(read, v)
			}
			return mentions
		})
		if read[0] == t {
			continue
		}
		if shape, err := x.shapeOf(ctx, read[0], t); err == nil {
			views = append(views, dependentView{read[0], shape})
		}
	}
	return views, context.Cause(ctx)
}

// shapeOf binds a view, with some tables in the place of those of their names.
func (x *execution) shapeOf(ctx context.Context, view *catalog.Table, tables ...*catalog.Table) (plan.ViewShape, error) {
	trial := x.newExecution()
	defer trial.close()
	for _, t := range tables {
		bare := *t
		bare.StorageOptions = catalog.StorageOptions{} // which may refer to columns that t no longer has
		trial.tables[types.FoldName(t.Name)] = &bare
	}
	return plan.ShapeOf(ctx, trial.newPlanCatalog(ctx), &plan.Relation{Kind: view.Kind, Columns: view.Columns, Text: view.Text, Aliases: view.Aliases})
}

// takesNewColumns reports whether a view that has just been planned would grow with its tables, as it does by a *.
func (x *execution) takesNewColumns(ctx context.Context, view *catalog.Table) bool {
	var grown []*catalog.Table
	for _, t := range x.tables {
		if t.Kind != types.Table {
			continue
		}
		if columns, err := t.WithColumn(types.Named(rand.Text(), types.Integer)); err == nil {
			grown = append(grown, withColumns(t, columns))
		}
	}
	if len(grown) == 0 {
		return false
	}
	shape, err := x.shapeOf(ctx, view, grown...)
	return err != nil || len(shape.Columns) != len(view.Columns)
}

// withViewsFollowing runs commit, which puts after in the place of t. Without a change, no view blocks it.
func (x *execution) withViewsFollowing(ctx context.Context, t, after *catalog.Table, change *columnChange, commit func() error) error {
	views, err := x.viewsOver(ctx, t)
	if err != nil {
		return err
	}
	tables := []*catalog.Table{after}
	for _, v := range views {
		noted := *v.Table
		noted.Aliases = &v.shape.Aliases
		tables = append(tables, &noted)
	}
	shapes := make([]plan.ViewShape, len(views))
	for i, v := range views {
		shapes[i], err = x.shapeOf(ctx, tables[1+i], tables...)
		if err == nil && !change.keepsMeaning(v.shape, shapes[i]) {
			err = errors.New("it would read other columns")
		}
		if err != nil && change != nil {
			return x.blockedBy(v.Table, change, err)
		}
	}
	for i := range views {
		if err := x.noteAliases(ctx, &views[i], shapes[i].Columns); err != nil {
			return err
		}
	}
	if err := commit(); err != nil {
		return err
	}
	for i, v := range views {
		x.refreshView(ctx, v.Table, shapes[i].Columns)
	}
	return nil
}

// blockedBy tells the cause, which may quote the view's text, only to a user who may read the view.
func (x *execution) blockedBy(view *catalog.Table, change *columnChange, cause error) error {
	detail := ""
	if x.rights().Check(sql.MaySelect, view) == nil {
		detail = " (" + cause.Error() + ")"
	}
	return fmt.Errorf("column %q %w %s, since %s %q would break%s; drop the view first", change.name, catalog.ErrInUse, change.verb, view.Kind, view.Name, detail)
}

// keepsMeaning reports whether a view reads the same columns as before, but for the one that changes.
func (c *columnChange) keepsMeaning(before, after plan.ViewShape) bool {
	if c == nil || c.retypes {
		return true
	}
	others := func(reads []plan.StoredColumn) []plan.StoredColumn {
		return slices.DeleteFunc(slices.Clone(reads), func(read plan.StoredColumn) bool { return read == c.column })
	}
	own := before.Aliases
	return len(after.Sources) >= own && slices.Equal(before.Sources[:own], after.Sources[:own]) && slices.Equal(others(before.Reads), others(after.Reads))
}

// noteAliases stores how many names are a view's own, unless that can still be told once the view has other columns.
func (x *execution) noteAliases(ctx context.Context, v *dependentView, columns []types.Column) error {
	if v.Aliases != nil || plan.HasNamesOf(columns, v.Columns) {
		return nil
	}
	if x.catalog.InTransaction() {
		return fmt.Errorf("%s %q must follow the change, so %w", v.Kind, v.Name, catalog.ErrInTransaction)
	}
	noted := *v.Table
	noted.Aliases = &v.shape.Aliases
	v.Table = &noted
	return x.catalog.SetViewColumns(ctx, v.Table, v.Columns, v.Aliases)
}

// refreshView stores the columns that a view has now. Only listings show those, so it may fail, as it does in a transaction.
func (x *execution) refreshView(ctx context.Context, view *catalog.Table, columns []types.Column) {
	for i, c := range columns {
		if at := types.FindColumn(view.Columns, c.Name); at >= 0 {
			columns[i].Comment = view.Columns[at].Comment
		}
	}
	if len(columns) > 0 && !slices.Equal(columns, view.Columns) {
		_ = x.catalog.SetViewColumns(ctx, view, columns, view.Aliases)
	}
}
