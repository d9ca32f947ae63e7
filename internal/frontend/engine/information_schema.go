package engine

import (
	"fmt"
	"slices"
	"strings"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/source"
	"github.com/scand-db/scand/internal/frontend/sql"
)

// There is one database, with one schema.
const databaseName, schemaName = "scand", "main"

// record is a row by the names of its columns. The others are NULL.
type record map[string]types.Value

// catalogRelation is a relation that describes the tables.
type catalogRelation struct {
	columns []types.Column
	rows    func(tables []*catalog.Table) []record
}

var catalogRelations = map[string]catalogRelation{
	sql.ShowTables: {named(types.Text, "name"), eachTable(func(t *catalog.Table) []record {
		return []record{{"name": types.TextValue(t.Name)}}
	})},
	"information_schema.schemata": {
		named(types.Text, `catalog_name schema_name schema_owner
			default_character_set_catalog default_character_set_schema default_character_set_name sql_path`),
		func([]*catalog.Table) []record {
			database := types.TextValue(databaseName)
			return []record{
				{"catalog_name": database, "schema_name": types.TextValue("information_schema"), "schema_owner": database},
				{"catalog_name": database, "schema_name": types.TextValue(schemaName), "schema_owner": database},
			}
		},
	},
	"information_schema.tables": {
		named(types.Text, `table_catalog table_schema table_name table_type self_referencing_column_name reference_generation
			user_defined_type_catalog user_defined_type_schema user_defined_type_name is_insertable_into is_typed commit_action TABLE_COMMENT`),
		eachTable(tableRecords),
	},
	"information_schema.views": {
		named(types.Text, `table_catalog table_schema table_name view_definition check_option is_updatable is_insertable_into
			is_trigger_updatable is_trigger_deletable is_trigger_insertable_into`),
		eachTable(viewRecords),
	},
	"information_schema.columns": {
		slices.Concat(
			named(types.Text, "table_catalog table_schema table_name column_name"),
			named(types.Integer, "ordinal_position"),
			named(types.Text, "column_default is_nullable data_type"),
			named(types.Integer, "character_maximum_length character_octet_length numeric_precision numeric_precision_radix numeric_scale datetime_precision"),
			named(types.Text, "interval_type"),
			named(types.Integer, "interval_precision"),
			named(types.Text, `character_set_catalog character_set_schema character_set_name collation_catalog collation_schema collation_name
				domain_catalog domain_schema domain_name udt_catalog udt_schema udt_name scope_catalog scope_schema scope_name`),
			named(types.BigInt, "maximum_cardinality"),
			named(types.Text, "dtd_identifier"),
			named(types.Boolean, "is_self_referencing is_identity"),
			named(types.Text, "identity_generation identity_start identity_increment identity_maximum identity_minimum"),
			named(types.Boolean, "identity_cycle"),
			named(types.Text, "is_generated generation_expression"),
			named(types.Boolean, "is_updatable"),
			named(types.Text, "COLUMN_COMMENT"),
		),
		eachTable(columnRecords),
	},
}

func named(kind types.Kind, names string) (columns []types.Column) {
	for name := range strings.FieldsSeq(names) {
		columns = append(columns, types.Named(name, kind))
	}
	return columns
}

func (r catalogRelation) source(tables []*catalog.Table) source.Source {
	values, row := source.NewValues(r.columns...), make([]types.Value, len(r.columns))
	for _, given := range r.rows(tables) {
		for i, c := range r.columns {
			value, ok := given[c.Name]
			value.Null = !ok
			row[i] = value
		}
		values.Append(row...)
	}
	return values
}

// eachTable joins the records of all tables, and gives each the names of its own.
func eachTable(recordsOf func(*catalog.Table) []record) func([]*catalog.Table) []record {
	return func(tables []*catalog.Table) (all []record) {
		for _, t := range tables {
			for _, r := range recordsOf(t) {
				r["table_catalog"], r["table_schema"], r["table_name"] = types.TextValue(databaseName), types.TextValue(schemaName), types.TextValue(t.Name)
				all = append(all, r)
			}
		}
		return all
	}
}

func yesOrNo(yes bool) types.Value {
	if yes {
		return types.TextValue("YES")
	}
	return types.TextValue("NO")
}

func tableRecords(t *catalog.Table) []record {
	kind := "BASE TABLE"
	if t.Kind == types.View {
		kind = "VIEW"
	}
	return []record{{"table_type": types.TextValue(kind), "is_insertable_into": yesOrNo(t.Kind == types.Table), "is_typed": yesOrNo(false)}}
}

func viewRecords(t *catalog.Table) []record {
	if t.Kind != types.View {
		return nil
	}
	no := yesOrNo(false)
	return []record{{
		"view_definition": types.TextValue(fmt.Sprintf("CREATE VIEW %s AS %s;", sql.QuoteName(t.Name), t.Text)), "check_option": types.TextValue("NONE"),
		"is_updatable": no, "is_insertable_into": no, "is_trigger_updatable": no, "is_trigger_deletable": no, "is_trigger_insertable_into": no,
	}}
}

var precisionInBits = map[types.Kind]int64{
	types.TinyInt: 8, types.SmallInt: 16, types.Integer: 32, types.BigInt: 64, types.HugeInt: 128, types.Real: 24, types.Double: 53,
}

func columnRecords(t *catalog.Table) (records []record) {
	for i, c := range t.Columns {
		r := record{
			"column_name": types.TextValue(c.Name), "ordinal_position": types.IntValue(int64(i + 1)), "is_nullable": yesOrNo(!c.NotNull),
			"data_type": types.TextValue(c.Type.String()), "is_generated": types.TextValue("NEVER"),
		}
		precision, radix := precisionInBits[c.Type.Kind], int64(2)
		if c.Type.Kind == types.Decimal {
			precision, radix = int64(c.Type.Precision), 10
		}
		if precision != 0 {
			r["numeric_precision"], r["numeric_precision_radix"] = types.IntValue(precision), types.IntValue(radix)
			r["numeric_scale"] = types.IntValue(int64(c.Type.Scale))
		}
		records = append(records, r)
	}
	return records
}
