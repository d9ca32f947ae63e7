package pgcatalog

import (
	"fmt"
	"slices"
	"strings"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/pgtype"
	"github.com/scand-db/scand/internal/frontend/source"
	"github.com/scand-db/scand/internal/frontend/sql"
)

// informationSchema has DuckDB's columns. A client of PostgreSQL's protocol finds its names for types in them.
var informationSchema = map[string]relation{
	sql.ShowTables: declare("name", eachTable(func(t *Table, add func(source.Record)) { add(source.Record{"name": text(t.Name)}) })),
	"information_schema.schemata": declare(`catalog_name=scand schema_name schema_owner=scand
		default_character_set_catalog default_character_set_schema default_character_set_name sql_path`, listSchemata),
	"information_schema.tables": declare(`table_catalog=scand table_schema table_name table_type self_referencing_column_name
		reference_generation user_defined_type_catalog user_defined_type_schema user_defined_type_name is_insertable_into is_typed=NO
		commit_action TABLE_COMMENT`, eachTable(listTable)),
	"information_schema.views": declare(`table_catalog=scand table_schema table_name view_definition check_option=NONE is_updatable=NO
		is_insertable_into=NO is_trigger_updatable=NO is_trigger_deletable=NO is_trigger_insertable_into=NO`, listViews),
	"information_schema.columns": {
		columns: slices.Concat(
			source.Named(types.Text, "table_catalog table_schema table_name column_name"),
			source.Named(types.Integer, "ordinal_position"),
			source.Named(types.Text, "column_default is_nullable data_type"),
			source.Named(types.Integer, "character_maximum_length character_octet_length numeric_precision numeric_precision_radix numeric_scale datetime_precision"),
			source.Named(types.Text, "interval_type"),
			source.Named(types.Integer, "interval_precision"),
			source.Named(types.Text, `character_set_catalog character_set_schema character_set_name collation_catalog collation_schema collation_name
				domain_catalog domain_schema domain_name udt_catalog udt_schema udt_name scope_catalog scope_schema scope_name`),
			source.Named(types.BigInt, "maximum_cardinality"),
			source.Named(types.Text, "dtd_identifier"),
			source.Named(types.Boolean, "is_self_referencing is_identity"),
			source.Named(types.Text, "identity_generation identity_start identity_increment identity_maximum identity_minimum"),
			source.Named(types.Boolean, "identity_cycle"),
			source.Named(types.Text, "is_generated generation_expression"),
			source.Named(types.Boolean, "is_updatable"),
			source.Named(types.Text, "COLUMN_COMMENT"),
		),
		defaults: source.Record{"table_catalog": text(databaseName), "is_generated": text("NEVER")},
		list:     listColumns,
	},
	"information_schema.table_constraints": declare(constraintNames+`table_catalog table_schema table_name constraint_type
		is_deferrable initially_deferred enforced nulls_distinct`, nil),
	"information_schema.key_column_usage": declare(constraintNames+`table_catalog table_schema table_name column_name
		ordinal_position:int position_in_unique_constraint:int`, nil),
	"information_schema.constraint_column_usage": declare("table_catalog table_schema table_name column_name "+constraintNames, nil),
	"information_schema.referential_constraints": declare(constraintNames+`unique_constraint_catalog unique_constraint_schema
		unique_constraint_name match_option update_rule delete_rule`, nil),
}

const constraintNames = "constraint_catalog constraint_schema constraint_name "

func listSchemata(d *Database, add func(source.Record)) error {
	for _, name := range d.schemas() {
		add(source.Record{"schema_name": text(name)})
	}
	return nil
}

func yesOrNo(yes bool) types.Value {
	if yes {
		return text("YES")
	}
	return text("NO")
}

func listTable(t *Table, add func(source.Record)) {
	kind := "BASE TABLE"
	switch {
	case t.relkind() != "r":
		kind = "VIEW"
	case t.Temporary:
		kind = "LOCAL TEMPORARY"
	}
	add(source.Record{
		"table_schema": text(t.schema), "table_name": text(t.Name), "table_type": text(kind),
		"is_insertable_into": yesOrNo(t.Kind == types.Table), "TABLE_COMMENT": textOrNull(t.Comment),
	})
}

func listViews(d *Database, add func(source.Record)) error {
	return eachTable(func(t *Table, add func(source.Record)) {
		if t.relkind() == "r" {
			return
		}
		definition := t.definition()
		if !d.Postgres {
			definition.Text = fmt.Sprintf("CREATE %s %s AS %s", strings.ToUpper(t.Kind.String()), sql.QuoteName(t.Name), definition.Text)
		}
		add(source.Record{"table_schema": text(t.schema), "table_name": text(t.Name), "view_definition": definition})
	})(d, add)
}

var precisionInBits = map[types.Kind]int{
	types.TinyInt: 8, types.SmallInt: 16, types.Integer: 32, types.BigInt: 64, types.HugeInt: 128, types.Real: 24, types.Double: 53,
}

func listColumns(d *Database, add func(source.Record)) error {
	return eachTable(func(t *Table, add func(source.Record)) {
		for i, c := range t.Columns {
			r := source.Record{
				"table_schema": text(t.schema), "table_name": text(t.Name), "column_name": text(c.Name), "ordinal_position": number(i + 1),
				"column_default": textOrNull(c.Default), "is_nullable": yesOrNo(!c.NotNull), "COLUMN_COMMENT": textOrNull(c.Comment),
			}
			d.describeType(r, c.Type)
			add(r)
		}
	})(d, add)
}

func (d *Database) describeType(column source.Record, t types.Type) {
	name, kind := t.String(), t.Kind
	if d.Postgres {
		pg := pgtype.Of(t)
		name, kind = pg.SQLName, pg.Kind
		if pg.Element != 0 {
			name = "ARRAY"
		}
		column["udt_catalog"], column["udt_schema"], column["udt_name"] = text(databaseName), text(Schema), text(pg.Name)
	}
	column["data_type"] = text(name)
	precision, radix := precisionInBits[kind], 2
	if kind == types.Decimal {
		precision, radix = t.Digits(), 10
	}
	if precision != 0 {
		column["numeric_precision"], column["numeric_precision_radix"] = number(precision), number(radix)
		column["numeric_scale"] = number(t.Scale)
	}
}
