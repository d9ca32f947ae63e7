package access

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/sys/errkind"
	"github.com/scand-db/scand/internal/sys/warning"
)

// maxRoleName is in bytes, as in PostgreSQL.
const maxRoleName = 63

// command is one statement, with who gives it.
type command struct {
	*Store
	by     *Principal
	rights *Rights
}

// Execute runs a statement for a principal, if that has the right.
func (s *Store) Execute(ctx context.Context, by *Principal, statement sql.Access) error {
	c := command{Store: s, by: by, rights: by.Rights()}
	switch statement := statement.(type) {
	case *sql.Grant:
		return c.grant(ctx, statement)
	case *sql.AlterRole:
		return c.alterRole(ctx, statement)
	}
	if err := c.rights.CheckSuperuser("change users, roles or owners"); err != nil {
		return err
	}
	switch statement := statement.(type) {
	case *sql.CreateRole:
		return c.createRole(ctx, statement)
	case *sql.DropRole:
		return c.change(ctx, func(p *policy) error { return c.dropRoles(p, statement) })
	case *sql.GrantRole:
		return c.change(ctx, func(p *policy) error { return c.grantRoles(p, statement) })
	case *sql.SetOwner:
		return c.setOwner(ctx, statement)
	}
	return fmt.Errorf("cannot run a %T", statement)
}

// change is update, and tells the user if it has closed or opened the ports.
func (c command) change(ctx context.Context, edit func(*policy) error) error {
	var hadUsers bool
	var after *policy
	err := c.update(ctx, func(p *policy) error {
		hadUsers = p.hasUsers()
		after = p
		return edit(p)
	})
	if err != nil || hadUsers == after.hasUsers() {
		return err
	}
	switch {
	case hadUsers:
		warning.Of(ctx).Add("there are no users now, so ports on loopback are open to any name, and other ports to nobody")
	case !after.hasSuperuser():
		warning.Of(ctx).Add("the ports now need a password, and no user is a superuser; create one with SUPERUSER, in this session or with frontend query")
	}
	if c.by != nil && c.by.id == "" {
		c.by.isFounder.Store(!hadUsers)
	}
	return nil
}

// resolve returns the ID of a role, which may be built in.
func (c command) resolve(p *policy, name string) (string, error) {
	if name != sql.CurrentUser {
		return p.find(name)
	}
	if p.Roles[c.rights.userID()] == nil {
		return "", errkind.Query.Errorf("CURRENT_USER stands for nobody, since no user has logged in to this session")
	}
	return c.rights.userID(), nil
}

// resolveCreated refuses a built-in role.
func (c command) resolveCreated(p *policy, name string) (string, error) {
	id, err := c.resolve(p, name)
	if err == nil && p.Roles[id] == nil {
		return "", errkind.Query.Errorf("%s is a built-in role, and cannot be used here", id)
	}
	return id, err
}

func (p *policy) checkNewName(name string) error {
	folded := types.FoldName(name)
	switch _, err := p.find(name); {
	case len(name) > maxRoleName:
		return errkind.Query.Errorf("the name of a user or a role has at most %d bytes", maxRoleName)
	case strings.ContainsAny(name, ":\x00"):
		return errkind.Query.Errorf("the name of a user or a role cannot have a colon or a NUL, which a login cannot carry")
	case folded == public || strings.HasPrefix(folded, "pg_"):
		return errkind.Query.Errorf("the name %q is reserved for built-in roles", name)
	case err == nil:
		return fmt.Errorf("user or role %q %w", name, ErrUserExists)
	}
	return nil
}

// prepare does the slow part of applying options, and returns the rest.
func (c command) prepare(ctx context.Context, o sql.RoleOptions) (apply func(*role), _ error) {
	var sealed []byte
	if o.Password != nil && *o.Password != "" {
		v, err := newVerifier(*o.Password)
		if err != nil {
			return nil, err
		}
		if sealed, err = c.keys.seal(ctx, v); err != nil {
			return nil, err
		}
	}
	return func(r *role) {
		if o.Password != nil {
			r.Verifier = sealed
		}
		setIfGiven(&r.Login, o.Login)
		setIfGiven(&r.Superuser, o.Superuser)
		setIfGiven(&r.Limits.Connections, o.ConnectionLimit)
	}, nil
}

func setIfGiven[T any](field, given *T) {
	if given != nil {
		*field = *given
	}
}

func (c command) createRole(ctx context.Context, s *sql.CreateRole) error {
	apply, err := c.prepare(ctx, s.RoleOptions)
	if err != nil {
		return err
	}
	id := newID()
	err = c.change(ctx, func(p *policy) error {
		if err := p.checkNewName(s.Name); err != nil {
			return err
		}
		p.Roles[id] = &role{Name: s.Name}
		apply(p.Roles[id])
		return c.grantRoles(p, &sql.GrantRole{Roles: s.InRoles, Grantees: []string{s.Name}})
	})
	if s.IfNotExists && errors.Is(err, ErrUserExists) {
		return nil
	}
	if err == nil && *s.Login && s.Password == nil {
		warning.Of(ctx).Add(fmt.Sprintf("user %q cannot log in until ALTER USER gives it a PASSWORD", s.Name))
	}
	return err
}

// setsOwnPassword reports whether s does nothing else.
func (c command) setsOwnPassword(s *sql.AlterRole) bool {
	isOwn := s.Name == sql.CurrentUser || types.FoldName(s.Name) == types.FoldName(c.by.Name())
	return isOwn && s.Password != nil && s.RoleOptions == sql.RoleOptions{Password: s.Password}
}

func (c command) alterRole(ctx context.Context, s *sql.AlterRole) error {
	name := s.Name
	if denial := c.rights.CheckSuperuser("change a user, except one's own password"); denial != nil {
		if !c.setsOwnPassword(s) {
			return denial
		}
		name = sql.CurrentUser // by now the name may be another's
	}
	apply, err := c.prepare(ctx, s.RoleOptions)
	if err != nil {
		return err
	}
	return c.change(ctx, func(p *policy) error {
		id, err := c.resolveCreated(p, name)
		if err != nil {
			return err
		}
		r := p.Roles[id]
		switch {
		case s.NewName != "":
			err = p.checkNewName(s.NewName)
			r.Name = s.NewName
		case s.Limit != "":
			err = r.Limits.set(s.Limit, s.Value)
		default:
			apply(r)
		}
		return err
	})
}

func (c command) dropRoles(p *policy, s *sql.DropRole) error {
	for _, name := range s.Names {
		id, err := c.resolveCreated(p, name)
		switch {
		case s.IfExists && errors.Is(err, ErrNoUser):
			continue
		case err != nil:
			return err
		case id == c.rights.userID():
			return errkind.Query.Errorf("user %q cannot drop itself; use another superuser, or frontend query", p.nameOf(id))
		}
		delete(p.Roles, id)
		for _, r := range p.Roles {
			r.leave(id)
		}
		for table := range p.Grants {
			p.setGrant(table, id, 0)
		}
	}
	return nil
}

func (r *role) leave(group string) {
	r.MemberOf = slices.DeleteFunc(r.MemberOf, func(id string) bool { return id == group })
}

func (c command) grantRoles(p *policy, s *sql.GrantRole) error {
	for _, grantee := range s.Grantees {
		member, err := c.resolveCreated(p, grantee)
		if err != nil {
			return err
		}
		for _, name := range s.Roles {
			group, err := c.resolve(p, name)
			if err != nil {
				return err
			}
			if err := p.setMember(member, group, !s.Revoke); err != nil {
				return err
			}
		}
	}
	return nil
}

func (p *policy) setMember(member, group string, isMember bool) error {
	switch {
	case group == public:
		return errkind.Query.Errorf("every user is a member of public, and that cannot change")
	case isMember && p.rolesOf(group)[member]:
		return errkind.Query.Errorf("role %q would be a member of itself", p.nameOf(member))
	}
	r := p.Roles[member]
	r.leave(group)
	if isMember {
		r.MemberOf = append(r.MemberOf, group)
	}
	return nil
}
