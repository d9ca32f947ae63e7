// Package access keeps the users and roles of the PostgreSQL and HTTP ports, checks their
// passwords, and says what each may do. It knows nothing of the protocols or of plans. NATS
// logins and the command line are not its concern: they have a nil [Principal].
//
// Users, roles and grants are one record of the catalog. The nodes save it as they do a table's,
// so a lost catalog is noticed and frontend recover brings it back. Every NATS reader can
// fetch that record, so the verifiers in it are sealed. Their key is on the nodes' disks, behind
// an operation that readers do not have.
//
// Roles and tables are referred to by IDs that are never reused. A right therefore follows
// a change of name, and never passes to a newcomer with an old name.
package access

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/sql"
)

// Errors that the protocols tell apart.
var (
	ErrDenied             = errors.New("permission denied")
	ErrLogin              = errors.New("authentication failed")
	ErrTooManyAttempts    = errors.New("too many failed logins")
	ErrTooManyConnections = errors.New("too many connections")
	ErrNoUser             = errors.New("does not exist")
	ErrUserExists         = errors.New("already exists")
)

// The built-in roles, as PostgreSQL names them. The name of each is its ID too.
const (
	public     = "public" // has every user as a member
	readAll    = "pg_read_all_data"
	writeAll   = "pg_write_all_data"
	ReadFiles  = "pg_read_server_files"
	WriteFiles = "pg_write_server_files"
)

var builtInRoles = []string{public, readAll, writeAll, ReadFiles, WriteFiles}

const (
	policyFormat = 1
	// schemaID stands among the IDs of tables for the schema.
	schemaID = "schema"
	idLength = 16
)

// policy is the text of the catalog's record, as JSON.
type policy struct {
	Format int `json:"format"`
	// Nonce makes up the salts of users who do not exist, alike on all frontends.
	Nonce  string            `json:"nonce"`
	Roles  map[string]*role  `json:"roles"`  // by ID
	Grants map[string]grants `json:"grants"` // by the ID of a table
}

// grants is the privileges on one table, by the ID of a role.
type grants = map[string]sql.Privilege

// role is a user or a group of users.
type role struct {
	Name      string   `json:"name"`
	Login     bool     `json:"login,omitempty"`
	Superuser bool     `json:"superuser,omitempty"`
	Verifier  []byte   `json:"verifier,omitempty"` // sealed
	MemberOf  []string `json:"member_of,omitempty"`
	Limits    Limits   `json:"limits,omitzero"`
}

func newID() string { return rand.Text()[:idLength] }

func parsePolicy(text string) (*policy, error) {
	p := &policy{Format: policyFormat, Nonce: newID(), Roles: map[string]*role{}, Grants: map[string]grants{}}
	if text == "" {
		return p, nil
	}
	err := json.Unmarshal([]byte(text), p)
	if p.Format != policyFormat {
		return nil, fmt.Errorf("the users have format version %d and this release reads %d; upgrade scand", p.Format, policyFormat)
	}
	if err != nil || !p.isWhole() {
		return nil, errors.New("the record of the users is damaged")
	}
	return p, nil
}

func (p *policy) isWhole() bool {
	for _, r := range p.Roles {
		if r == nil {
			return false
		}
	}
	return p.Roles != nil && p.Grants != nil
}

func (p *policy) text() (string, error) {
	data, err := json.Marshal(p)
	return string(data), err
}

// hasUsers counts a user whom NOLOGIN keeps out, so that locking an account opens no port.
func (p *policy) hasUsers() bool {
	for _, r := range p.Roles {
		if r.Login || r.Verifier != nil {
			return true
		}
	}
	return false
}

func (p *policy) hasSuperuser() bool {
	for _, r := range p.Roles {
		if r.Superuser && r.Login && r.Verifier != nil {
			return true
		}
	}
	return false
}

// find returns the ID of a role, which may be built in.
func (p *policy) find(name string) (string, error) {
	folded := types.FoldName(name)
	if slices.Contains(builtInRoles, folded) {
		return folded, nil
	}
	for id, r := range p.Roles {
		if len(r.Name) == len(name) && types.FoldName(r.Name) == folded {
			return id, nil
		}
	}
	return "", fmt.Errorf("user or role %q %w", name, ErrNoUser)
}

// nameOf returns the empty name for a role that has been dropped.
func (p *policy) nameOf(id string) string {
	if r := p.Roles[id]; r != nil {
		return r.Name
	}
	if slices.Contains(builtInRoles, id) {
		return id
	}
	return ""
}

// rolesOf returns a role and all that it is a member of, directly or not.
func (p *policy) rolesOf(id string) map[string]bool {
	found := map[string]bool{public: true}
	for next := []string{id}; len(next) > 0; next = next[1:] {
		if r := p.Roles[next[0]]; r != nil && !found[next[0]] {
			next = append(next, r.MemberOf...)
		}
		found[next[0]] = true
	}
	return found
}

func (p *policy) setGrant(table, grantee string, privileges sql.Privilege) {
	if p.Grants[table] == nil {
		p.Grants[table] = grants{}
	}
	p.Grants[table][grantee] = privileges
	if privileges == 0 {
		delete(p.Grants[table], grantee)
	}
	if len(p.Grants[table]) == 0 {
		delete(p.Grants, table)
	}
}
