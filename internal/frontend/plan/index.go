package plan

import "github.com/scand-db/scand/internal/frontend/sql"

// CreateIndex does nothing. Tools such as pandas ask for an index unbidden, and stop if it is refused.
type CreateIndex struct{}

func (*CreateIndex) statement() {}

func (p *planner) createIndex(s *sql.CreateIndex) (*CreateIndex, error) {
	r, err := p.catalog.Relation(s.Table.Name)
	if err != nil {
		return nil, withPos(s.Table.At, err)
	}
	for _, name := range s.Columns {
		if _, err := positionOf(name, r.Columns, r.Kind.String()); err != nil {
			return nil, err
		}
	}
	return &CreateIndex{}, nil
}
