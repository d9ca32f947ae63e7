package engine

import (
	"fmt"
	"maps"
	"slices"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/source"
	"github.com/scand-db/scand/internal/frontend/sql"
)

// There is one database, with one schema.
const databaseName, schemaName = "scand", "main"

func init() { maps.Copy(systemRelations, informationSchema) }

var informationSchema = map[string]systemRelation{
	sql.ShowTables: {source.Named(types.Text, "name"), eachTable(func(t *catalog.Table) []source.Record {
		return []source.Record{{"name": types.TextValue(t.Name)}}
	})},
	"information_schema.schemata": {
		source.Named(types.Text, `catalog_name schema_name schema_owner
			default_character_set_catalog default_character_set_schema default_character_set_name sql_path`),
		func(*planCatalog) ([]source.Record, error) {
			database := types.TextValue(databaseName)
			return []source.Record{
				{"catalog_name": database, "schema_name": types.TextValue("information_schema"), "schema_owner": database},
				{"catalog_name": database, "schema_name": types.TextValue(schemaName), "schema_owner": database},
			}, nil
		},
	},
	"information_schema.tables": {
		source.Named(types.Text, `table_catalog table_schema table_name table_type self_referencing_column_name reference_generation
			user_defined_type_catalog user_defined_type_schema user_defined_type_name is_insertable_into is_typed commit_action TABLE_COMMENT`),
		eachTable(tableRecords),
	},
	"information_schema.views": {
		source.Named(types.Text, `table_catalog table_schema table_name view_definition check_option is_updatable is_insertable_into
			is_trigger_updatable is_trigger_deletable is_trigger_insertable_into`),
		eachTable(viewRecords),
	},
	"information_schema.columns": {
		slices.Concat(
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
		eachTable(columnRecords),
	},
}

// eachTable joins the records of all tables, and gives each the names of its own.
func eachTable(recordsOf func(*catalog.Table) []source.Record) func(*planCatalog) ([]source.Record, error) {
	return func(p *planCatalog) (all []source.Record, _ error) {
		tables, err := p.listTables()
		for _, t := range tables {
			for _, r := range recordsOf(t) {
				r["table_catalog"], r["table_schema"], r["table_name"] = types.TextValue(databaseName), types.TextValue(schemaName), types.TextValue(t.Name)
				all = append(all, r)
			}
		}
		return all, err
	}
}

func yesOrNo(yes bool) types.Value {
	if yes {
		return types.TextValue("YES")
	}
	return types.TextValue("NO")
}

func tableRecords(t *catalog.Table) []source.Record {
	kind := "BASE TABLE"
	if t.Kind == types.View {
		kind = "VIEW"
	}
	return []source.Record{{"table_type": types.TextValue(kind), "is_insertable_into": yesOrNo(t.Kind == types.Table), "is_typed": yesOrNo(false)}}
}

func viewRecords(t *catalog.Table) []source.Record {
	if t.Kind != types.View {
		return nil
	}
	no := yesOrNo(false)
	return []source.Record{{
		"view_definition": types.TextValue(fmt.Sprintf("CREATE VIEW %s AS %s;", sql.QuoteName(t.Name), t.Text)), "check_option": types.TextValue("NONE"),
		"is_updatable": no, "is_insertable_into": no, "is_trigger_updatable": no, "is_trigger_deletable": no, "is_trigger_insertable_into": no,
	}}
}

var precisionInBits = map[types.Kind]int64{
	types.TinyInt: 8, types.SmallInt: 16, types.Integer: 32, types.BigInt: 64, types.HugeInt: 128, types.Real: 24, types.Double: 53,
}

func columnRecords(t *catalog.Table) (records []source.Record) {
	for i, c := range t.Columns {
		r := source.Record{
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
