package pgcatalog

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/scand-db/scand/internal/data/keyword"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/pgtype"
	"github.com/scand-db/scand/internal/frontend/settings"
	"github.com/scand-db/scand/internal/frontend/source"
	"github.com/scand-db/scand/internal/sys/release"
)

// This file has the relations in which only the functions look things up.

const (
	lookupSchema = "lookup"
	// columnBits holds the number of any column. col_description computes the same keys.
	columnBits = 16
)

var lookupRelations = map[string]relation{
	"session":        declare("name value", listSession),
	"relations":      declare("oid:oid name visible:bool bytes:int8 definition privileges", eachRelation(listRelation)),
	"relation_names": declare("name oid:oid", listRelationNames),
	"database_size":  declare("oid:oid bytes:int8", listDatabaseSize),
	"comments":       declare("key:int8 comment", eachTable(listComments)),
	"types":          declare("oid:oid name", listTypeNames),
	"type_names":     declare("name oid:oid", listTypeSpellings),
	"held_roles":     declare("role", listHeldRoles),
	"schema_names":   declare("name oid:oid", listSchemaNames),
}

func listSession(d *Database, add func(source.Record)) error {
	version := release.Version()
	if d.Postgres {
		version = fmt.Sprintf("PostgreSQL %s (scand %s)", settings.ServerVersion, version)
	}
	onSchema := "USAGE"
	if d.MayCreate {
		onSchema += ",CREATE"
	}
	for name, value := range map[string]string{
		"version": version, "database": databaseName, "schema": d.schema(), "user": d.user(), "process": strconv.Itoa(int(d.PID)),
		"schema_privileges": onSchema, "superuser": strconv.FormatBool(d.Superuser),
	} {
		add(source.Record{"name": text(name), "value": text(value)})
	}
	return nil
}

// quoteName quotes a name unless PostgreSQL would read it as it is.
func quoteName(name string) string {
	if name == types.FoldName(name) && (keyword.Unreserved[name] || types.QuoteName(name) == name) {
		return name
	}
	return `"` + strings.ReplaceAll(name, `"`, `""`) + `"`
}

func listRelation(t *Table, add func(source.Record)) {
	name := quoteName(t.Name)
	if !t.isVisible() {
		name = t.schema + "." + name
	}
	add(source.Record{
		"oid": number(t.oid), "name": text(name), "visible": boolean(t.isVisible()), "bytes": number(t.Bytes),
		"definition": t.definition(), "privileges": text(strings.Join(t.Privileges.Names(), ",")),
	})
}

// listRelationNames gives each way to name a relation, with / after the schema, which is empty
// if it was left out. A table hides a relation of pg_catalog.
func listRelationNames(d *Database, add func(source.Record)) error {
	all, err := d.relations()
	taken := map[string]bool{}
	for _, t := range all {
		schemas := []string{t.schema}
		if t.isStored() {
			schemas = []string{"main", "public"}
		}
		if t.isVisible() {
			schemas = append(schemas, "")
		}
		for _, schema := range schemas {
			if name := schema + "/" + types.FoldName(t.Name); !taken[name] {
				taken[name] = true
				add(source.Record{"name": text(name), "oid": number(t.oid)})
			}
		}
	}
	return err
}

func listDatabaseSize(d *Database, add func(source.Record)) error {
	all, err := d.relations()
	var bytes int64
	for _, t := range all {
		bytes += t.Bytes
	}
	add(source.Record{"oid": number(databaseOID), "bytes": number(bytes)})
	return err
}

func listComments(t *Table, add func(source.Record)) {
	t.eachComment(func(column int, comment string) {
		add(source.Record{"key": number(t.columnKey(column)), "comment": text(comment)})
	})
}

func listTypeNames(_ *Database, add func(source.Record)) error {
	for _, t := range pgtype.All {
		add(source.Record{"oid": number(t.OID), "name": text(t.SQLName)})
	}
	return nil
}

func listTypeSpellings(_ *Database, add func(source.Record)) error {
	spellings := map[string]pgtype.OID{"int": pgtype.Int4, "decimal": pgtype.Numeric, "float": pgtype.Float8}
	for _, t := range pgtype.All {
		spellings[t.Name] = t.OID
		spellings[t.SQLName] = t.OID
		if t.Array != 0 {
			spellings[t.Name+"[]"] = t.Array
		}
	}
	for name, oid := range spellings {
		add(source.Record{"name": text(name), "oid": number(oid)})
	}
	return nil
}

func listSchemaNames(_ *Database, add func(source.Record)) error {
	for name, oid := range schemaOIDs {
		add(source.Record{"name": text(name), "oid": number(oid)})
	}
	return nil
}

// listHeldRoles gives the name and the OID of each role of a user who is no superuser, and so knows of no others.
func listHeldRoles(d *Database, add func(source.Record)) error {
	_, oids, err := d.roles()
	for name, oid := range oids {
		if oid != ownerOID || name == d.user() {
			add(source.Record{"role": text(name)})
			add(source.Record{"role": text(strconv.FormatInt(oid, 10))})
		}
	}
	return err
}
