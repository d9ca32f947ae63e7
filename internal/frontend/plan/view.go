package plan

import (
	"errors"
	"fmt"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/sql"
)

// maxViewDepth bounds views that read views.
const maxViewDepth = 32

func (p *planner) createView(s *sql.CreateView) (*CreateView, error) {
	if s.OrReplace {
		p.views = []string{types.FoldName(s.Name.Name)}
	}
	r, err := env{p: p}.query(s.As)
	if err == nil {
		err = p.err
	}
	if err == nil {
		r.names, err = renamed(r.names, s.Columns)
	}
	if err != nil {
		return nil, err
	}
	create := &CreateView{Name: s.Name.Name, Text: s.Definition, OrReplace: s.OrReplace, IfNotExists: s.IfNotExists}
	for i, name := range distinctNames(r.names) {
		create.Columns = append(create.Columns, types.Column{Name: name, Type: r.values[i].Type})
	}
	return create, place(s.Name.At, types.ValidateColumns(create.Columns))
}

// view binds the text of a view. An error in it points at the name, since the text is no part of the statement.
func (p *planner) view(name sql.Ident, view *Relation) (result, error) {
	switch {
	case slices.Contains(p.views, types.FoldName(name.Name)):
		return result{}, mistakeAt(name.At, "view %q is defined by way of itself", name.Name)
	case len(p.views) >= maxViewDepth:
		return result{}, mistakeAt(name.At, "views are nested more than %d levels deep", maxViewDepth)
	}
	p.views = append(p.views, types.FoldName(name.Name))
	r, err := p.viewText(view)
	p.views = p.views[:len(p.views)-1]
	if m, ok := errors.AsType[*mistake](err); ok {
		err = m.cause
	}
	if err != nil {
		return r, mistakeAt(name.At, "in view %q: %w", name.Name, err)
	}
	return r, nil
}

func (p *planner) viewText(view *Relation) (result, error) {
	if p.viewTexts[view.Text] == nil {
		parsed, err := sql.NewScript(view.Text).Next()
		query, ok := parsed.(*sql.Select)
		if err != nil || !ok {
			return result{}, errors.New("its text is not a query that this version supports")
		}
		p.viewTexts[view.Text] = query
	}
	r, err := env{p: p}.nested(p.viewTexts[view.Text])
	if err != nil {
		return r, err
	}
	if len(r.names) != len(view.Columns) {
		return r, fmt.Errorf("it was created with %d columns, but its query now gives %d; create it again", len(view.Columns), len(r.names))
	}
	r.names = mapped(view.Columns, func(c types.Column) string { return c.Name })
	return r, nil
}
