package backup

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/sql"
)

// choose returns the tables that a restore is to create, under the names that they are to have.
func (r *Repository) choose(ctx context.Context, c *catalog.Catalog, m *manifest, o Restoring) (chosen []savedTable, _ error) {
	wanted, err := r.wanted(m, o)
	if err != nil {
		return nil, err
	}
	views := map[string]bool{} // the materialized ones that will be there
	for _, t := range wanted {
		old, err := c.Outline(ctx, t.Name)
		isView := t.Kind == types.MaterializedView
		switch {
		case errors.Is(err, catalog.ErrNoTable):
			chosen = append(chosen, t)
			views[types.FoldName(t.Name)] = isView
		case err != nil:
			return nil, err
		case isView && old.Kind == t.Kind && old.Text == t.Text && old.Zone == t.Attributes.Zone:
			views[types.FoldName(t.Name)] = true
		case !o.SkipExisting:
			return nil, fmt.Errorf("%s %q already exists, so nothing was restored; drop it, restore one table --as another name, or pass --skip-existing", old.Kind, old.Name)
		}
	}
	for i := range chosen {
		r.dropOrphans(&chosen[i], views)
	}
	return chosen, nil
}

// wanted returns what the options name, with the materialized views of those tables.
func (r *Repository) wanted(m *manifest, o Restoring) (tables []savedTable, _ error) {
	for _, u := range m.Failed {
		if isChosen(u.Name, o.Tables) {
			r.log.Warn("a table could not be read when this generation was taken, so it has that of an earlier one, or none", "table", describe(u))
		}
	}
	names := slices.Clone(o.Tables)
	for _, name := range o.Tables {
		t := m.table(name)
		if t == nil {
			return nil, fmt.Errorf("the backup has no table %q in this generation; --list shows what each one has", name)
		}
		if o.As != "" {
			return renamed(m, *t, o.As)
		}
		for _, view := range m.viewsOf(*t) {
			names = append(names, view.Name)
		}
	}
	return slices.DeleteFunc(slices.Clone(m.Tables), func(t savedTable) bool { return !isChosen(t.Name, names) }), nil
}

// viewsOf returns the materialized views whose summaries a table has.
func (m *manifest) viewsOf(t savedTable) (views []savedTable) {
	for _, name := range summariesOf(t.Design) {
		if view := m.table(name); view != nil && view.Kind == types.MaterializedView {
			views = append(views, *view)
		}
	}
	return views
}

// renamed returns a table under another name, and its materialized views with that name before theirs.
func renamed(m *manifest, t savedTable, name string) ([]savedTable, error) {
	if err := types.ValidateName(name); err != nil {
		return nil, err
	}
	views := m.viewsOf(t)
	if sameName(t.Name, name) {
		t.Name = name
		return append(views, t), nil
	}
	t.Name = name
	t.Design.Projections = slices.Clone(t.Design.Projections)
	for i, p := range t.Design.Projections {
		if p.Summary != nil {
			t.Design.Projections[i].Name = name + "_" + p.Name
		}
	}
	for i, view := range views {
		text, err := sql.Retarget(view.Text, name)
		views[i].Name = name + "_" + view.Name
		views[i].Text = text
		if err := errors.Join(err, types.ValidateName(views[i].Name)); err != nil {
			return nil, fmt.Errorf("in materialized view %q: %w", view.Name, err)
		}
	}
	return append([]savedTable{t}, views...), nil
}

// dropOrphans leaves out each summary whose view will not be there. Dropping the table would
// otherwise drop a view of that name, which belongs to another.
func (r *Repository) dropOrphans(t *savedTable, views map[string]bool) {
	orphans := map[string]bool{}
	t.Design.Projections = slices.DeleteFunc(slices.Clone(t.Design.Projections), func(p catalog.Projection) bool {
		orphans[p.ID] = p.Summary != nil && !views[types.FoldName(p.Name)]
		if orphans[p.ID] {
			r.log.Warn("a materialized view is not restored, since the generation lacks it or its name is in use", "view", p.Name)
		}
		return orphans[p.ID]
	})
	all := *t
	t.Extents, t.Sums = nil, nil
	for i, e := range all.Extents {
		if !orphans[e.Projection] {
			t.Extents = append(t.Extents, e)
			t.Sums = append(t.Sums, all.stored(i).sum...)
		}
	}
}
