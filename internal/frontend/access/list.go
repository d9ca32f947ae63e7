package access

import (
	"cmp"
	"context"
	"slices"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/frontend/sql"
)

// Role describes a user or a role.
type Role struct {
	Name                          string
	Login, Superuser, HasPassword bool
	MemberOf                      []string // names, of direct memberships
	Limits                        Limits   // its own
}

// Grant describes the privileges of one grantee on a table, or on the schema if Table is nil.
type Grant struct {
	Grantee    string
	Table      *catalog.Table
	Privileges sql.Privilege
	IsOwner    bool
}

// policyOf returns the policy that some rights come from, or the current one.
func (s *Store) policyOf(ctx context.Context, r *Rights) (*policy, error) {
	if r != nil {
		return r.policy, nil
	}
	now, err := s.current(ctx)
	if err != nil {
		return nil, err
	}
	return now.policy, nil
}

// Roles lists by name all users and roles to a superuser, and to another user itself and its roles.
func (s *Store) Roles(ctx context.Context, viewer *Rights) (roles []Role, _ error) {
	p, err := s.policyOf(ctx, viewer)
	if err != nil {
		return nil, err
	}
	for id, r := range p.Roles {
		if !viewer.IsSuperuser() && !viewer.roles[id] {
			continue
		}
		listed := Role{Name: r.Name, Login: r.Login, Superuser: r.Superuser, HasPassword: r.Verifier != nil, Limits: r.Limits}
		for _, group := range r.MemberOf {
			listed.MemberOf = append(listed.MemberOf, p.nameOf(group))
		}
		slices.Sort(listed.MemberOf)
		roles = append(roles, listed)
	}
	slices.SortFunc(roles, func(a, b Role) int { return cmp.Compare(a.Name, b.Name) })
	return roles, nil
}

// Grants lists, by grantee, the privileges on the schema and on some tables. A user sees those
// that it has, and all on the tables that it owns.
func (s *Store) Grants(ctx context.Context, viewer *Rights, tables []*catalog.Table) (all []Grant, _ error) {
	p, err := s.policyOf(ctx, viewer)
	if err != nil {
		return nil, err
	}
	add := func(id string, g Grant) {
		g.Grantee = p.nameOf(id)
		if g.Grantee != "" && (viewer.IsSuperuser() || viewer.roles[id] || g.Table != nil && viewer.owns(g.Table)) {
			all = append(all, g)
		}
	}
	for id, privileges := range p.Grants[schemaID] {
		add(id, Grant{Privileges: privileges})
	}
	for _, t := range tables {
		add(t.Owner, Grant{Table: t, Privileges: sql.AllOnTable, IsOwner: true})
		for id, privileges := range p.Grants[t.ID()] {
			if id != t.Owner {
				add(id, Grant{Table: t, Privileges: privileges})
			}
		}
	}
	slices.SortStableFunc(all, func(a, b Grant) int { return cmp.Compare(a.Grantee, b.Grantee) })
	return all, nil
}
