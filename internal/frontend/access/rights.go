package access

import (
	"fmt"
	"strings"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/frontend/sql"
)

// Rights is what one role may do under one version of the policy. Nil allows everything.
type Rights struct {
	policy      *policy
	id, name    string
	isSuperuser bool
	roles       map[string]bool // whose rights it has, with itself
	limits      Limits
}

// rightsOf takes the ID of a role that exists. A limit that the role lacks is the tightest of its roles'.
func (p *policy) rightsOf(id string) *Rights {
	own := p.Roles[id]
	r := &Rights{policy: p, id: id, name: own.Name, isSuperuser: own.Superuser, roles: p.rolesOf(id)}
	for other := range r.roles {
		if group := p.Roles[other]; group != nil {
			r.limits = combine(r.limits, group.Limits, tighter)
		}
	}
	r.limits = combine(own.Limits, r.limits, firstSet)
	return r
}

func (r *Rights) userID() string {
	if r == nil {
		return ""
	}
	return r.id
}

// IsSuperuser reports whether everything is allowed.
func (r *Rights) IsSuperuser() bool { return r == nil || r.isSuperuser }

// Limits returns those of the user.
func (r *Rights) Limits() Limits {
	if r == nil {
		return Limits{}
	}
	return r.limits
}

// owns counts a temporary table, which only the session that made it can reach.
func (r *Rights) owns(t *catalog.Table) bool {
	return r.IsSuperuser() || t.Temporary || r.roles[t.Owner]
}

func (r *Rights) granted(id string) (privileges sql.Privilege) {
	on := r.policy.Grants[id]
	for role := range r.roles {
		privileges |= on[role]
	}
	return privileges
}

// On returns the privileges on a table.
func (r *Rights) On(t *catalog.Table) sql.Privilege {
	if r.owns(t) {
		return sql.AllOnTable
	}
	privileges := r.granted(t.ID())
	if r.roles[readAll] {
		privileges |= sql.MaySelect
	}
	if r.roles[writeAll] {
		privileges |= sql.MayInsert | sql.MayUpdate | sql.MayDelete
	}
	return privileges
}

// Sees reports whether a table and its columns may be listed, which any privilege allows.
func (r *Rights) Sees(t *catalog.Table) bool { return r.On(t) != 0 }

// Check fails unless the user has all of some privileges on a table.
func (r *Rights) Check(needed sql.Privilege, t *catalog.Table) error {
	if lacking := needed &^ r.On(t); lacking != 0 {
		return fmt.Errorf("%w for %s %q: user %q lacks %s", ErrDenied, t.Kind, t.Name, r.name, strings.Join(lacking.Names(), " and "))
	}
	return nil
}

// CheckOwner fails unless the user may alter a table, drop it and grant privileges on it.
func (r *Rights) CheckOwner(t *catalog.Table) error {
	if !r.owns(t) {
		return fmt.Errorf("%w for %s %q: user %q is not its owner", ErrDenied, t.Kind, t.Name, r.name)
	}
	return nil
}

// CheckCreate fails unless the user may create tables and views.
func (r *Rights) CheckCreate() error {
	if !r.IsSuperuser() && r.granted(schemaID)&sql.MayCreate == 0 {
		return fmt.Errorf("%w for schema main: user %q lacks CREATE", ErrDenied, r.name)
	}
	return nil
}

// CheckMember fails unless the user is in a built-in role, which an action needs.
func (r *Rights) CheckMember(role, action string) error {
	if !r.IsSuperuser() && !r.roles[role] {
		return fmt.Errorf("%w to %s: user %q lacks the role %s", ErrDenied, action, r.name, role)
	}
	return nil
}

// CheckSuperuser fails unless the user is one, which an action needs.
func (r *Rights) CheckSuperuser(action string) error {
	if !r.IsSuperuser() {
		return fmt.Errorf("%w to %s: user %q is not a superuser", ErrDenied, action, r.name)
	}
	return nil
}

// Within returns the rights with which a view reads for a user who has r: those of its owner.
// A view from NATS or the command line has no owner, and all rights. One whose owner has been
// dropped lends no rights.
func (r *Rights) Within(view *catalog.Table) *Rights {
	switch {
	case r == nil || view.Temporary:
		return r
	case view.Owner == "":
		return nil
	case r.policy.Roles[view.Owner] == nil:
		return r
	}
	return r.policy.rightsOf(view.Owner)
}
