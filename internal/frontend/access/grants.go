package access

import (
	"context"
	"maps"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/frontend/sql"
)

func (c command) grant(ctx context.Context, s *sql.Grant) error {
	objects, err := c.objectsOf(ctx, s)
	if err != nil {
		return err
	}
	gone, err := c.goneTables(ctx)
	if err != nil {
		return err
	}
	return c.change(ctx, func(p *policy) error {
		for id := range gone {
			delete(p.Grants, id)
		}
		for _, name := range s.Grantees {
			grantee, err := c.resolve(p, name)
			if err != nil {
				return err
			}
			for _, id := range objects {
				privileges := p.Grants[id][grantee] | s.Privileges
				if s.Revoke {
					privileges &^= s.Privileges
				}
				p.setGrant(id, grantee, privileges)
			}
		}
		return nil
	})
}

// goneTables finds the grants on tables that have been dropped, once room is short. They allow nothing.
func (s *Store) goneTables(ctx context.Context) (map[string]grants, error) {
	before, err := s.current(ctx)
	if err != nil || len(before.record.Text) < catalog.MaxAccessText/2 {
		return nil, err
	}
	tables, err := s.catalog.Outlines(ctx)
	if err != nil {
		return nil, err
	}
	gone := maps.Clone(before.Grants)
	delete(gone, schemaID)
	for _, t := range tables {
		delete(gone, t.ID())
	}
	return gone, nil
}

// objectsOf returns the IDs of what a grant is on, if the user may grant on all of them.
func (c command) objectsOf(ctx context.Context, s *sql.Grant) (ids []string, _ error) {
	if len(s.Tables) == 0 {
		if err := c.rights.CheckSuperuser("grant or revoke on the schema or all its tables"); err != nil || !s.AllTables {
			return []string{schemaID}, err
		}
		tables, err := c.catalog.Outlines(ctx)
		for _, t := range tables {
			ids = append(ids, t.ID())
		}
		return ids, err
	}
	for _, name := range s.Tables {
		t, err := c.table(ctx, s, name)
		if err != nil {
			return nil, err
		}
		if err := c.rights.CheckOwner(t); err != nil {
			return nil, s.ErrorAt(name.At, err)
		}
		ids = append(ids, t.ID())
	}
	return ids, nil
}

func (c command) table(ctx context.Context, s sql.Statement, name sql.Ident) (*catalog.Table, error) {
	t, err := c.catalog.Outline(ctx, name.Name)
	if err != nil {
		return nil, s.ErrorAt(name.At, err)
	}
	return t, nil
}

func (c command) setOwner(ctx context.Context, s *sql.SetOwner) error {
	t, err := c.table(ctx, s, s.Table)
	if err != nil {
		return err
	}
	now, err := c.current(ctx)
	if err != nil {
		return err
	}
	owner, err := c.resolveCreated(now.policy, s.Owner)
	if err != nil {
		return err
	}
	return c.catalog.SetOwner(ctx, t, owner)
}
