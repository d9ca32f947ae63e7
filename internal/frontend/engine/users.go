package engine

import (
	"context"
	"slices"
	"strings"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/plan"
	"github.com/scand-db/scand/internal/frontend/source"
)

func init() {
	systemRelations["system.users"] = systemRelation{
		slices.Concat(
			source.Named(types.Text, "name"),
			source.Named(types.Boolean, "login superuser has_password"),
			source.Named(types.Text, "member_of"),
			source.Named(types.BigInt, "max_memory statement_timeout_ms max_concurrent_queries connection_limit"),
		),
		userRecords,
	}
	systemRelations["system.grants"] = systemRelation{
		slices.Concat(source.Named(types.Text, "grantee privilege table_name"), source.Named(types.Boolean, "is_owner")),
		grantRecords,
	}
}

func (x *execution) changeAccess(ctx context.Context, s *plan.Access) error {
	if x.inTransaction() {
		return catalog.ErrInTransaction
	}
	return x.users.Execute(ctx, x.principal, s.Access)
}

func userRecords(p *planCatalog) (records []source.Record, _ error) {
	roles, err := p.users.Roles(p.ctx, p.rights())
	for _, role := range roles {
		r := source.Record{
			"name": types.TextValue(role.Name), "member_of": types.TextValue(strings.Join(role.MemberOf, ", ")),
			"login": flagValue(role.Login), "superuser": flagValue(role.Superuser), "has_password": flagValue(role.HasPassword),
		}
		for name, limit := range map[string]int64{
			"max_memory": role.Limits.Memory, "statement_timeout_ms": role.Limits.Time.Milliseconds(),
			"max_concurrent_queries": role.Limits.Statements, "connection_limit": role.Limits.Connections,
		} {
			if limit > 0 {
				r[name] = types.IntValue(limit)
			}
		}
		records = append(records, r)
	}
	return records, err
}

func grantRecords(p *planCatalog) (records []source.Record, _ error) {
	tables, err := p.listTables()
	if err != nil {
		return nil, err
	}
	grants, err := p.users.Grants(p.ctx, p.rights(), tables)
	for _, g := range grants {
		for _, privilege := range g.Privileges.Names() {
			r := source.Record{"grantee": types.TextValue(g.Grantee), "privilege": types.TextValue(privilege), "is_owner": flagValue(g.IsOwner)}
			if g.Table != nil {
				r["table_name"] = types.TextValue(g.Table.Name)
			}
			records = append(records, r)
		}
	}
	return records, err
}
