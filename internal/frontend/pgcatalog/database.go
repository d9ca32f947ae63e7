// Package pgcatalog describes a database as PostgreSQL's tools expect: by the relations of
// pg_catalog and information_schema, and by functions that are written in SQL over them. It
// knows nothing of where the tables are kept, of rights, or of any tool's statements.
package pgcatalog

import (
	"cmp"
	"hash/fnv"
	"maps"
	"slices"
	"strings"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/settings"
	"github.com/scand-db/scand/internal/frontend/source"
	"github.com/scand-db/scand/internal/frontend/sql"
)

// There is one database, whose tables are all in one schema.
const (
	databaseName = "scand"
	// Schema is the schema of the relations that only PostgreSQL has.
	Schema         = "pg_catalog"
	standardSchema = "information_schema"
	systemSchema   = "system"
)

// The OIDs that are fixed. Those that PostgreSQL also fixes have its values.
const (
	databaseOID   = 1
	ownerOID      = 10
	tablespaceOID = 1663
	tablesOID     = 2200
	// firstFreeOID and lastOID bound the others. JDBC reads an OID as a signed integer.
	firstFreeOID, lastOID = 16384, 1<<31 - 1
)

var schemaOIDs = map[string]int64{Schema: 11, standardSchema: 12, systemSchema: 13, "main": tablesOID, "public": tablesOID}

// Database is what one statement may know. Each function is called only if it is needed.
type Database struct {
	// Postgres says that the client speaks PostgreSQL's protocol, and so expects its names.
	Postgres  bool
	PID       int32
	User      string // empty if the session has none
	MayCreate bool   // the user may create tables
	Superuser bool
	Settings  settings.Values
	Tables    func() ([]Table, error)
	Roles     func() ([]Role, error)
	// Statements returns the records of system.queries, each with its session's pid.
	Statements func() ([]source.Record, error)
	// System has the columns of the relations in the schema system, by their bare names.
	System map[string][]types.Column

	all []Table // once they have been listed
}

// Table is a table, a view or a category.
type Table struct {
	Name        string
	Kind        types.RelationKind
	Columns     []types.Column
	Query       string // of a view
	Comment     string
	Temporary   bool
	Rows, Bytes int64
	Privileges  sql.Privilege // of the user
	Grants      []Grant       // that the user may know of

	schema string
	oid    int64
}

// Grant is what one role may do with a table.
type Grant struct {
	Grantee    string
	Privileges sql.Privilege
	IsOwner    bool
}

// Role is a user, or a role that users can be given.
type Role struct {
	Name            string
	Admin, CanLogIn bool
	MemberOf        []string
}

// schema returns the name of the schema that has the tables.
func (d *Database) schema() string {
	if d.Postgres {
		return "public"
	}
	return "main"
}

func (d *Database) user() string { return cmp.Or(d.User, databaseName) }

func (d *Database) schemas() []string {
	return []string{standardSchema, d.schema(), Schema, systemSchema}
}

// relations returns the tables, and after them the relations that describe things.
func (d *Database) relations() ([]Table, error) {
	if d.all != nil {
		return d.all, nil
	}
	all, err := d.Tables()
	if err != nil {
		return nil, err
	}
	for i := range all {
		all[i].schema = d.schema()
	}
	describing := func(schema, name string, columns []types.Column) {
		all = append(all, Table{schema: schema, Name: name, Kind: types.View, Columns: columns, Privileges: sql.MaySelect})
	}
	for _, qualified := range slices.Sorted(maps.Keys(relations)) {
		if schema, name, _ := strings.Cut(qualified, "."); schemaOIDs[schema] != 0 {
			describing(schema, name, relations[qualified].columns)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(d.System)) {
		describing(systemSchema, name, d.System[name])
	}
	taken := oids{}
	for i, t := range all {
		if t.isStored() {
			all[i].oid = taken.of(t.Name)
		} else {
			all[i].oid = taken.of(t.schema + "." + t.Name)
		}
	}
	d.all = all
	return all, nil
}

func (t *Table) isStored() bool { return schemaOIDs[t.schema] == tablesOID }

// isVisible reports whether the name of t needs no schema.
func (t *Table) isVisible() bool { return t.isStored() || t.schema == Schema }

func (t *Table) owner() string {
	if i := slices.IndexFunc(t.Grants, func(g Grant) bool { return g.IsOwner }); i >= 0 {
		return t.Grants[i].Grantee
	}
	return databaseName
}

// oids is those that have been given out.
type oids map[int64]bool

// of derives an OID from a name, so that all frontends agree on it without storing it. Of two
// names with one hash, the later gets the next number.
func (taken oids) of(name string) int64 {
	h := fnv.New64a()
	_, _ = h.Write([]byte(types.FoldName(name))) // it cannot fail
	for n := h.Sum64(); ; n++ {
		if oid := firstFreeOID + int64(n%(lastOID-firstFreeOID)); !taken[oid] {
			taken[oid] = true
			return oid
		}
	}
}

// roles returns the roles and their OIDs. The first has the database's name, and stands for
// the owner of whatever has none that the user may know of.
func (d *Database) roles() ([]Role, map[string]int64, error) {
	known, err := d.Roles()
	if err != nil {
		return nil, nil, err
	}
	// A port without users lets any name do anything.
	if !slices.ContainsFunc(known, func(r Role) bool { return r.Name == d.user() }) {
		known = append(known, Role{Name: d.user(), Admin: true, CanLogIn: true})
	}
	roles, byName, taken := []Role{{Name: databaseName}}, map[string]int64{databaseName: ownerOID}, oids{}
	for _, r := range known {
		if r.Name == databaseName {
			roles[0] = r
			continue
		}
		roles = append(roles, r)
		byName[r.Name] = taken.of(r.Name)
	}
	return roles, byName, nil
}
