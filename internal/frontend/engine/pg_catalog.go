package engine

import (
	"strings"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/pgcatalog"
	"github.com/scand-db/scand/internal/frontend/source"
)

// database returns what pg_catalog and information_schema describe to the statement.
func (p *planCatalog) database() *pgcatalog.Database {
	if p.listing.database != nil {
		return p.listing.database
	}
	system := map[string][]types.Column{}
	for name, r := range systemRelations {
		system[strings.TrimPrefix(name, "system.")] = r.columns
	}
	d := &pgcatalog.Database{
		User: p.principal.Name(), Superuser: p.rights().IsSuperuser(), MayCreate: p.rights().CheckCreate() == nil,
		Tables: p.describedTables, Roles: p.describedRoles, System: system,
		Statements: func() ([]source.Record, error) { return p.statementRecords(false) },
	}
	if p.session != nil {
		d.Postgres, d.Settings = p.session.options.Postgres, p.session.Settings()
		d.PID = p.session.options.PID
	}
	p.listing.database = d
	return d
}

func (p *planCatalog) describedTables() ([]pgcatalog.Table, error) {
	tables, err := p.listTables()
	if err != nil {
		return nil, err
	}
	grants, err := p.users.Grants(p.ctx, p.rights(), tables)
	if err != nil {
		return nil, err
	}
	grantsOn := map[*catalog.Table][]pgcatalog.Grant{}
	for _, g := range grants {
		grantsOn[g.Table] = append(grantsOn[g.Table], pgcatalog.Grant{Grantee: g.Grantee, Privileges: g.Privileges, IsOwner: g.IsOwner})
	}
	described := make([]pgcatalog.Table, len(tables))
	for i, t := range tables {
		rows, bytes := t.Totals()
		described[i] = pgcatalog.Table{
			Name: t.Name, Kind: t.Kind, Columns: t.Columns, Query: t.Text, Comment: t.Comment, Temporary: t.Temporary,
			Rows: rows, Bytes: bytes, Privileges: p.rights().On(t), Grants: grantsOn[t],
		}
	}
	return described, nil
}

func (p *planCatalog) describedRoles() (described []pgcatalog.Role, _ error) {
	roles, err := p.users.Roles(p.ctx, p.rights())
	for _, r := range roles {
		described = append(described, pgcatalog.Role{Name: r.Name, Admin: r.Superuser, CanLogIn: r.Login, MemberOf: r.MemberOf})
	}
	return described, err
}
