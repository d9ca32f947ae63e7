package pgcatalog

import (
	"maps"
	"net/netip"
	"slices"

	"github.com/scand-db/scand/internal/data/keyword"
	"github.com/scand-db/scand/internal/data/nested"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/pgtype"
	"github.com/scand-db/scand/internal/frontend/source"
)

// This file has the relations of pg_catalog that have rows.

const (
	utf8Encoding = 6
	pageBytes    = 8192
	// commentClass is the relation that pg_description names as the home of tables and columns.
	commentClass = "pg_class"
)

var catalogRelations = map[string]relation{
	"pg_database": declare(`oid:oid datname datdba:oid encoding:int datlocprovider=c datistemplate:bool datallowconn:bool dathasloginevt:bool
		datconnlimit:int datfrozenxid:oid datminmxid:oid dattablespace:oid datcollate=C datctype=C datlocale daticulocale daticurules
		datcollversion datacl:text[]`,
		oneRow(source.Record{
			"oid": number(databaseOID), "datname": text(databaseName), "datdba": number(ownerOID), "encoding": number(utf8Encoding),
			"datallowconn": boolean(true), "datconnlimit": number(-1), "dattablespace": number(tablespaceOID),
		})),
	"pg_tablespace": declare("oid:oid spcname=pg_default spcowner:oid spcacl:text[] spcoptions:text[]",
		oneRow(source.Record{"oid": number(tablespaceOID), "spcowner": number(ownerOID)})),
	"pg_namespace": declare("oid:oid nspname nspowner:oid nspacl:text[]", listNamespaces),
	"pg_class": declare(`oid:oid relname relnamespace:oid reltype:oid reloftype:oid relowner:oid relam:oid relfilenode:oid reltablespace:oid
		relpages:int8 reltuples:float relallvisible:int reltoastrelid:oid relhasindex:bool relisshared:bool relpersistence=p relkind
		relnatts:int2 relchecks:int2 relhasrules:bool relhastriggers:bool relhassubclass:bool relrowsecurity:bool relforcerowsecurity:bool
		relispopulated:bool relreplident=d relispartition:bool relrewrite:oid relfrozenxid:oid relminmxid:oid relacl:text[]
		reloptions:text[] relpartbound`, listClasses),
	"pg_attribute": declare(`attrelid:oid attname atttypid:oid attlen:int2 attnum:int2 atttypmod:int attndims:int2 attbyval:bool attalign=i
		attstorage=p attcompression= attnotnull:bool atthasdef:bool atthasmissing:bool attidentity= attgenerated= attisdropped:bool
		attislocal:bool attinhcount:int2 attcollation:oid attstattarget:int2 attacl:text[] attoptions:text[] attfdwoptions:text[]
		attmissingval`, eachRelation(listAttributes)),
	"pg_attrdef":     declare("oid:oid adrelid:oid adnum:int2 adbin", eachTable(listDefaults)),
	"pg_description": declare("objoid:oid classoid:oid objsubid:int description", listDescriptions),
	"pg_type": declare(`oid:oid typname typnamespace:oid typowner:oid typlen:int2 typbyval:bool typtype=b typcategory typispreferred:bool
		typisdefined:bool typdelim=, typrelid:oid typsubscript typelem:oid typarray:oid typinput typoutput typreceive typsend typalign=i
		typstorage=p typnotnull:bool typbasetype:oid typtypmod:int typndims:int typcollation:oid typdefaultbin typdefault
		typacl:text[]`, listTypes),
	"pg_roles": declare(`rolname rolsuper:bool rolinherit:bool rolcreaterole:bool rolcreatedb:bool rolcanlogin:bool rolreplication:bool
		rolconnlimit:int rolpassword rolvaliduntil:time rolbypassrls:bool rolconfig:text[] oid:oid`, listRoles),
	"pg_user": declare(`usename usesysid:oid usecreatedb:bool usesuper:bool userepl:bool usebypassrls:bool passwd valuntil:time
		useconfig:text[]`, listUsers),
	"pg_auth_members": declare("oid:oid roleid:oid member:oid grantor:oid admin_option:bool inherit_option:bool set_option:bool", listMembers),
	"pg_settings": declare(`name setting unit category short_desc extra_desc context vartype=string source min_val max_val enumvals:text[]
		boot_val reset_val pending_restart:bool`, listSettings),
	"pg_tables": declare(`schemaname tablename tableowner tablespace hasindexes:bool hasrules:bool hastriggers:bool rowsecurity:bool`,
		listOfKind("r", "table")),
	"pg_views": declare("schemaname viewname viewowner definition", listOfKind("v", "view")),
	"pg_matviews": declare("schemaname matviewname matviewowner tablespace hasindexes:bool ispopulated:bool definition",
		listOfKind("m", "matview")),
	"pg_stat_user_tables": declare("relid:oid schemaname relname n_live_tup:int8", listOfKind("r", "rel")),
	"pg_stat_activity": declare(`datid:oid datname pid:int usename application_name client_addr client_port:int backend_start:time
		xact_start:time query_start:time state_change:time wait_event_type wait_event state=active query backend_type`, listActivity),
	"pg_get_keywords": declare("word catcode", listKeywords),
}

func listNamespaces(d *Database, add func(source.Record)) error {
	for _, name := range d.schemas() {
		add(source.Record{"oid": number(schemaOIDs[name]), "nspname": text(name), "nspowner": number(ownerOID)})
	}
	return nil
}

// relkind returns the letter for the kind of t. A category can be read like a table.
func (t *Table) relkind() string {
	switch t.Kind {
	case types.View:
		return "v"
	case types.MaterializedView:
		return "m"
	}
	return "r"
}

// definition returns the query of a view, which in PostgreSQL ends with a semicolon.
func (t *Table) definition() types.Value {
	if t.Query == "" {
		return null
	}
	return text(t.Query + ";")
}

func listClasses(d *Database, add func(source.Record)) error {
	_, owners, err := d.roles()
	if err != nil {
		return err
	}
	return eachRelation(func(t *Table, add func(source.Record)) {
		r := source.Record{
			"oid": number(t.oid), "relname": text(t.Name), "relnamespace": number(schemaOIDs[t.schema]), "relowner": number(owners[t.owner()]),
			"relpages": number((t.Bytes + pageBytes - 1) / pageBytes), "reltuples": {Float: float64(t.Rows)}, "relkind": text(t.relkind()),
			"relnatts": number(len(t.Columns)), "relispopulated": boolean(true), "relacl": t.accessList(),
		}
		if t.Temporary {
			r["relpersistence"] = text("t")
		}
		add(r)
	})(d, add)
}

var privilegeLetters = map[string]string{"SELECT": "r", "INSERT": "a", "UPDATE": "w", "DELETE": "d"}

// accessList returns items such as ann=ra/owner, or NULL if only the owner has privileges.
func (t *Table) accessList() types.Value {
	if !slices.ContainsFunc(t.Grants, func(g Grant) bool { return !g.IsOwner }) {
		return null
	}
	items := vector.New(types.Of(types.Text))
	for _, g := range t.Grants {
		item := quoteName(g.Grantee) + "="
		if g.Grantee == "public" { // everyone
			item = "="
		}
		for _, name := range g.Privileges.Names() {
			item += privilegeLetters[name]
		}
		items.AppendValue(text(item + "/" + quoteName(t.owner())))
	}
	var list []byte
	for i := range items.Len() {
		list = nested.Append(list, items, i)
	}
	return text(string(append(list, nested.End)))
}

func listAttributes(t *Table, add func(source.Record)) {
	for i, c := range t.Columns {
		pg := pgtype.Of(c.Type)
		add(source.Record{
			"attrelid": number(t.oid), "attname": text(c.Name), "attnum": number(i + 1), "attislocal": boolean(true),
			"atttypid": number(pg.OID), "attlen": number(pg.Size), "atttypmod": number(pgtype.Modifier(c.Type)), "attndims": boolean(pg.Element != 0),
			"attnotnull": boolean(c.NotNull), "atthasdef": boolean(c.Default != ""), "attstattarget": null,
		})
	}
}

func listDefaults(t *Table, add func(source.Record)) {
	for i, c := range t.Columns {
		if c.Default != "" {
			add(source.Record{"oid": number(t.columnKey(i + 1)), "adrelid": number(t.oid), "adnum": number(i + 1), "adbin": text(c.Default)})
		}
	}
}

// columnKey is one number for a table and a column of it, which counts from 1.
func (t *Table) columnKey(column int) int64 { return t.oid<<columnBits + int64(column) }

// eachComment visits those of t, where column 0 is t itself.
func (t *Table) eachComment(visit func(column int, comment string)) {
	if t.Comment != "" {
		visit(0, t.Comment)
	}
	for i, c := range t.Columns {
		if c.Comment != "" {
			visit(i+1, c.Comment)
		}
	}
}

func listDescriptions(d *Database, add func(source.Record)) error {
	all, err := d.relations()
	if err != nil {
		return err
	}
	class := all[slices.IndexFunc(all, func(t Table) bool { return t.schema == Schema && t.Name == commentClass })]
	for _, t := range all {
		t.eachComment(func(column int, comment string) {
			add(source.Record{"objoid": number(t.oid), "classoid": number(class.oid), "objsubid": number(column), "description": text(comment)})
		})
	}
	return nil
}

func listTypes(_ *Database, add func(source.Record)) error {
	for _, t := range pgtype.All {
		functions := t.Name
		if t.Element != 0 {
			functions = "array_"
		}
		add(source.Record{
			"oid": number(t.OID), "typname": text(t.Name), "typnamespace": number(schemaOIDs[Schema]), "typowner": number(ownerOID),
			"typlen": number(t.Size), "typcategory": text(string(t.Category)), "typisdefined": boolean(true),
			"typelem": number(t.Element), "typarray": number(t.Array), "typtypmod": number(-1),
			"typinput": text(functions + "in"), "typoutput": text(functions + "out"),
			"typreceive": text(functions + "recv"), "typsend": text(functions + "send"),
		})
	}
	return nil
}

func listRoles(d *Database, add func(source.Record)) error {
	roles, oids, err := d.roles()
	for _, r := range roles {
		add(source.Record{
			"oid": number(oids[r.Name]), "rolname": text(r.Name), "rolsuper": boolean(r.Admin), "rolcreaterole": boolean(r.Admin),
			"rolinherit": boolean(true), "rolcanlogin": boolean(r.CanLogIn), "rolconnlimit": number(-1),
		})
	}
	return err
}

func listUsers(d *Database, add func(source.Record)) error {
	roles, oids, err := d.roles()
	for _, r := range roles {
		if r.CanLogIn {
			add(source.Record{"usename": text(r.Name), "usesysid": number(oids[r.Name]), "usesuper": boolean(r.Admin)})
		}
	}
	return err
}

func listMembers(d *Database, add func(source.Record)) error {
	roles, oids, err := d.roles()
	for _, r := range roles {
		for _, of := range r.MemberOf {
			add(source.Record{"roleid": number(oids[of]), "member": number(oids[r.Name]), "grantor": number(ownerOID), "inherit_option": boolean(true)})
		}
	}
	return err
}

func listSettings(d *Database, add func(source.Record)) error {
	for s := range d.Settings.All() {
		context, origin := "user", "default"
		if s.ReadOnly {
			context = "internal"
		}
		if s.Value != s.Default {
			origin = "session"
		}
		add(source.Record{
			"name": text(s.Name), "setting": text(s.Value), "short_desc": text(s.Description), "context": text(context),
			"source": text(origin), "boot_val": text(s.Default), "reset_val": text(s.Default),
		})
	}
	return nil
}

func listActivity(d *Database, add func(source.Record)) error {
	statements, err := d.Statements()
	for _, s := range statements {
		r := source.Record{
			"datid": number(databaseOID), "datname": text(databaseName), "pid": s["pid"], "usename": s["user"], "client_port": null,
			"application_name": text(s["application"].Text), "query_start": s["started"], "state_change": s["started"], "query": s["query"],
			"backend_type": text("client backend"),
		}
		if client, err := netip.ParseAddrPort(s["address"].Text); err == nil {
			r["client_addr"], r["client_port"] = text(client.Addr().String()), number(int(client.Port()))
		}
		add(r)
	}
	return err
}

// listOfKind serves the relations that list the tables of one kind, each with the columns that it declares.
func listOfKind(relkind, prefix string) lister {
	return eachTable(func(t *Table, add func(source.Record)) {
		if t.relkind() == relkind {
			add(source.Record{
				"schemaname": text(t.schema), prefix + "name": text(t.Name), prefix + "owner": text(t.owner()), "relid": number(t.oid),
				"definition": t.definition(), "ispopulated": boolean(true), "n_live_tup": number(t.Rows),
			})
		}
	})
}

func listKeywords(_ *Database, add func(source.Record)) error {
	for _, word := range slices.Sorted(maps.Keys(keyword.Reserved)) {
		add(source.Record{"word": text(word), "catcode": text("R")})
	}
	for _, word := range slices.Sorted(maps.Keys(keyword.Unreserved)) {
		add(source.Record{"word": text(word), "catcode": text("U")})
	}
	return nil
}
