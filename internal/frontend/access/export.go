package access

import (
	"context"
	"errors"

	"github.com/scand-db/scand/internal/cluster/natsconn/permission"
	"github.com/scand-db/scand/internal/frontend/sql"
)

// Saved is the users and roles as a backup holds them.
type Saved struct {
	// Policy has no grants on tables, since a restored table has a new ID.
	Policy string `msgpack:"policy"`
	// Keys unseal the verifiers. A NATS reader cannot fetch them.
	Keys [][]byte `msgpack:"keys,omitempty"`
}

// SavedGrants is the privileges on one table, by the ID of a role.
type SavedGrants = map[string]sql.Privilege

// Export returns the users, or nil if there has never been one, and the grants by the ID of each table.
func (s *Store) Export(ctx context.Context) (*Saved, map[string]SavedGrants, error) {
	now, err := s.current(ctx)
	if err != nil || now.record.Text == "" {
		return nil, nil, err
	}
	users := *now.policy
	users.Grants = map[string]grants{schemaID: now.Grants[schemaID]}
	saved := &Saved{}
	if saved.Policy, err = users.text(); err != nil {
		return nil, nil, err
	}
	saved.Keys, err = s.keys.share(ctx, nil)
	if errors.Is(err, permission.ErrRefused) {
		s.keys.cluster.Log.Warn("a reader cannot back up the key of the passwords; after a restore to other nodes, they must be set again")
		err = nil
	}
	return saved, now.Grants, err
}

// Import brings back users and roles, unless the cluster has some.
func (s *Store) Import(ctx context.Context, saved *Saved) error {
	users, err := parsePolicy(saved.Policy)
	if err != nil || len(users.Roles) == 0 {
		return err
	}
	if _, err := s.keys.share(ctx, saved.Keys); err != nil {
		return err
	}
	err = s.update(ctx, func(p *policy) error {
		if len(p.Roles) > 0 {
			return ErrUserExists
		}
		p.Roles = users.Roles
		p.addGrants(schemaID, users.Grants[schemaID])
		return nil
	})
	if errors.Is(err, ErrUserExists) {
		s.keys.cluster.Log.Warn("the cluster has users or roles already, so those of the backup are not restored")
		return nil
	}
	return err
}

// ImportGrants gives a restored table the grants of those roles that still exist.
func (s *Store) ImportGrants(ctx context.Context, table string, saved SavedGrants) error {
	if len(saved) == 0 {
		return nil
	}
	t, err := s.catalog.Outline(ctx, table)
	if err != nil {
		return err
	}
	return s.update(ctx, func(p *policy) error {
		p.addGrants(t.ID(), saved)
		return nil
	})
}

func (p *policy) addGrants(table string, saved grants) {
	for id, privileges := range saved {
		if p.nameOf(id) != "" {
			p.setGrant(table, id, privileges)
		}
	}
}
