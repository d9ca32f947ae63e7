package pgcatalog

// Functions are PostgreSQL's. Those without a doc are parts of others, or stand for syntax.
var Functions = define(sessionFunctions, objectFunctions, catalogFunctions, privilegeFunctions, generalFunctions)

// Strict are the functions that PostgreSQL computes otherwise than DuckDB does, as it computes them.
var Strict = define([]definition{
	{signatures: "array_length(list, dimension)", body: "array_upper(list, dimension)"},
	{signatures: "substring(s, start); substr(s, start)", body: "substring(s, greatest(start, 1) + 0 * start)"},
	{signatures: "substring(s, start, n); substr(s, start, n)", body: `
		CASE WHEN n < 0 THEN error('a substring cannot have a negative length')
			WHEN start + n IS NOT NULL THEN substring(s, greatest(start, 1), greatest(start + n - greatest(start, 1), 0)) END`},
})

// IsKeyword reports whether a function needs no parentheses, unless a column has its name.
func IsKeyword(name string) bool {
	switch name {
	case "current_user", "session_user", "current_role", "user", "current_schema", "current_catalog":
		return true
	}
	return false
}

var sessionFunctions = []definition{
	{"session_value(name)", "lookup('lookup.session', 'name', 'value', name)", ""},
	{"version()", "session_value('version')", "The release of the frontend. On the PostgreSQL port, the version of PostgreSQL that it stands for comes first"},
	{"current_database(); current_catalog()", "session_value('database')", "`scand`, the only database"},
	{"current_schema()", "session_value('schema')", "The schema of the tables: `main`, or on the PostgreSQL port `public`"},
	{"current_schemas(implicit)", "if(implicit, ['pg_catalog', current_schema()], [current_schema()])", "The schemas whose relations need no schema's name"},
	{"current_user(); session_user(); current_role(); user()", "session_value('user')", "The name of the session's user. The parentheses may be left out"},
	{"pg_backend_pid()", "session_value('process')::INTEGER", "The session's number in pg_stat_activity"},
	{"pg_is_in_recovery()", "false", "False"},
	{"pg_my_temp_schema()", "0::BIGINT", "0, since temporary tables have no schema of their own"},
	{"pg_is_other_temp_schema(oid)", "false", "False"},
	{"pg_encoding_to_char(encoding)", "if(encoding = 6, 'UTF8', '')", "`UTF8` for the database's encoding"},
}

const findsObject = "The OID of what has a name, or NULL"

// A cast to regclass calls regclass, and a cast of that to text calls regclass_name. The others are alike.
var objectFunctions = []definition{
	{"fold_name(name)", "translate(name, 'ABCDEFGHIJKLMNOPQRSTUVWXYZ', 'abcdefghijklmnopqrstuvwxyz')", ""},
	{"relation_key(parts)", "fold_name(coalesce(parts[-2], '') || '/' || parts[-1])", ""},
	{"to_regclass(name)", "lookup('lookup.relation_names', 'name', 'oid', relation_key(parse_ident(name)))", findsObject},
	{"to_regtype(name)", `lookup('lookup.type_names', 'name', 'oid', regexp_replace(lower(trim(name)), '^pg_catalog\.|\(.*\)', '', 'g'))`, findsObject},
	{"to_regnamespace(name)", "lookup('lookup.schema_names', 'name', 'oid', fold_name(parse_ident(name)[1]))", findsObject},
	{"to_regrole(name)", "lookup('pg_catalog.pg_roles', 'rolname', 'oid', parse_ident(name)[1])", findsObject},

	{"object_oid(x, found, kind)", `coalesce(TRY_CAST(x AS BIGINT), found, error(kind || ' "' || x::VARCHAR || '" does not exist'))`, ""},
	{"regclass(x)", "object_oid(x, to_regclass(x::VARCHAR), 'relation')", ""},
	{"regtype(x)", "object_oid(x, to_regtype(x::VARCHAR), 'type')", ""},
	{"regnamespace(x)", "object_oid(x, to_regnamespace(x::VARCHAR), 'schema')", ""},
	{"regrole(x)", "object_oid(x, to_regrole(x::VARCHAR), 'role')", ""},
	{"regproc(x); regproc_name(x)", `regexp_replace(x::VARCHAR, '^pg_catalog\.', '')`, ""},

	{"object_name(oid, found)", "coalesce(found, if(oid = 0, '-', oid::VARCHAR))", ""},
	{"regclass_name(oid)", "object_name(oid, lookup('lookup.relations', 'oid', 'name', oid))", ""},
	{"regtype_name(oid)", "object_name(oid, lookup('lookup.types', 'oid', 'name', oid))", ""},
	{"regnamespace_name(oid)", "object_name(oid, lookup('pg_catalog.pg_namespace', 'oid', 'nspname', oid))", ""},
	{"regrole_name(oid)", "object_name(oid, quote_ident(lookup('pg_catalog.pg_roles', 'oid', 'rolname', oid)))", ""},
}

const hasNone = "NULL, since there are no such things"

var catalogFunctions = []definition{
	{"format_type(type, modifier)", `
		CASE WHEN modifier::BIGINT >= 4 AND type::BIGINT IN (1700, 1231)
			THEN 'numeric(' || ((modifier::BIGINT - 4) >> 16) || ',' || ((modifier::BIGINT - 4) & 65535) || if(type::BIGINT = 1231, ')[]', ')')
			WHEN type IS NOT NULL THEN coalesce(lookup('lookup.types', 'oid', 'name', type::BIGINT), if(type::BIGINT = 0, '-', '???')) END`,
		"PostgreSQL's name for the type of an OID, such as `numeric(9,2)`"},
	{"pg_get_expr(text, relation); pg_get_expr(text, relation, pretty)", "text::VARCHAR", "The text, since pg_attrdef holds a default as SQL"},
	{"pg_get_viewdef(view); pg_get_viewdef(view, pretty)", "lookup('lookup.relations', 'oid', 'definition', regclass(view))", "The query of a view"},
	{"pg_get_userbyid(oid)", "lookup('pg_catalog.pg_roles', 'oid', 'rolname', oid::BIGINT)", "The name of a role"},
	{"col_description(table, column)", `lookup('lookup.comments', 'key', 'comment', regclass("table") * 65536 + "column"::SMALLINT)`, "The comment on a column, by its number"},
	{"obj_description(oid)", "col_description(oid::BIGINT, 0)", "The comment on a table or a view"},
	{"obj_description(oid, catalog)", "CASE WHEN catalog = 'pg_class' THEN obj_description(oid) END", "The comment on a table or a view"},
	{"pg_table_is_visible(oid)", "lookup('lookup.relations', 'oid', 'visible', oid::BIGINT)", "Whether a name needs no schema"},
	{"pg_type_is_visible(oid); pg_function_is_visible(oid); pg_collation_is_visible(oid); pg_statistics_obj_is_visible(oid)", "CASE WHEN oid IS NOT NULL THEN true END", "Whether a name needs no schema"},
	{
		"pg_table_size(table); pg_relation_size(table); pg_total_relation_size(table)",
		`lookup('lookup.relations', 'oid', 'bytes', regclass("table"))`, "The bytes of one copy of a table",
	},
	{"pg_indexes_size(table)", `0 * pg_table_size("table")`, "0"},
	{
		"pg_database_size(database)", "lookup('lookup.database_size', 'oid', 'bytes', if(database::VARCHAR = current_database(), 1, TRY_CAST(database AS BIGINT)))",
		"The bytes of the tables that the user may know of",
	},
	{"pg_tablespace_location(oid)", "''", "Empty text"},
	{"list_partition_ancestors(table)", "[]::BIGINT[]", ""},
	{"pg_relation_is_publishable(table)", "false", "False"},
	{"pg_get_indexdef(oid); pg_get_indexdef(oid, column, pretty); pg_get_constraintdef(oid); pg_get_constraintdef(oid, pretty)", "NULL::VARCHAR", hasNone},
	{"pg_get_ruledef(oid); pg_get_ruledef(oid, pretty); pg_get_triggerdef(oid); pg_get_triggerdef(oid, pretty)", "NULL::VARCHAR", hasNone},
	{"pg_get_function_result(oid); pg_get_function_arguments(oid); pg_get_function_identity_arguments(oid); pg_get_function_sqlbody(oid)", "NULL::VARCHAR", hasNone},
	{"pg_get_serial_sequence(table, column); pg_get_statisticsobjdef_columns(oid); pg_get_partkeydef(oid); shobj_description(oid, catalog)", "NULL::VARCHAR", hasNone},
}

const holdsPrivilege = "Whether the session's user has any of some privileges, such as `'SELECT, INSERT'`. A `user` must be that one"

var privilegeFunctions = []definition{
	{"has_any(held, privileges)", `list_has_any(string_split(held, ','), regexp_split_to_array(upper(trim(privileges)), '\s*,\s*'))`, ""},
	{"for_user(name, answer)", "if(name::VARCHAR = current_user(), answer, error('privileges can be asked only of the user of this session'))", ""},
	{
		"has_table_privilege(table, privileges); has_any_column_privilege(table, privileges)",
		`has_any(lookup('lookup.relations', 'oid', 'privileges', regclass("table")), privileges)`, holdsPrivilege,
	},
	{
		"has_table_privilege(user, table, privileges); has_any_column_privilege(user, table, privileges); has_column_privilege(user, table, column, privileges)",
		`for_user(user, has_table_privilege("table", privileges))`, holdsPrivilege,
	},
	{"has_column_privilege(table, column, privileges)", `has_table_privilege("table", privileges)`, holdsPrivilege},
	{"has_schema_privilege(schema, privileges)", `
		has_any(CASE WHEN regnamespace(schema) = 2200 THEN session_value('schema_privileges') WHEN schema IS NOT NULL THEN 'USAGE' END, privileges)`, holdsPrivilege},
	{"has_schema_privilege(user, schema, privileges)", "for_user(user, has_schema_privilege(schema, privileges))", holdsPrivilege},
	{"pg_has_role(role, privileges)", `
		session_value('superuser')::BOOLEAN OR lookup('lookup.held_roles', 'role', 'role', role::VARCHAR) IS NOT NULL`, "Whether the session's user is a superuser, or has a role"},
	{"has_database_privilege(database, privileges)", "has_any('CONNECT', privileges)", holdsPrivilege},
	{"has_database_privilege(user, database, privileges)", "for_user(user, has_database_privilege(database, privileges))", holdsPrivilege},
}

const byTemplate = "With a constant [template](postgres-catalog.md#templates) such as `'YYYY-MM-DD HH24:MI'`"

var generalFunctions = []definition{
	{"quote_ident(name)", `
		if(regexp_full_match(name, '[a-z_][a-z0-9_]*') AND lookup('pg_catalog.pg_get_keywords', 'word', 'catcode', name::VARCHAR) IS DISTINCT FROM 'R',
			name, '"' || replace(name, '"', '""') || '"')`, "A name, in quotes if PostgreSQL's clients need them"},
	{"quote_literal(x)", "'''' || replace(x::VARCHAR, '''', '''''') || ''''", "The text of x as a string of SQL"},
	{"parse_ident(name)", `
		list_transform(regexp_extract_all(name, '"(?:[^"]|"")*"|[^".\s]+'),
			lambda part: if(part ^@ '"', replace(part[2:-2], '""', '"'), fold_name(part)))`, "The parts of a name with dots, without their quotes"},
	{"btrim(s)", "trim(s)", "`trim`"},
	{"btrim(s, characters)", "trim(s, characters)", "`trim`"},
	{"array_lower(list, dimension)", "CASE WHEN dimension = 1 AND len(list) > 0 THEN 1 END", "The first or the last subscript of a list that has elements"},
	{"array_upper(list, dimension)", "CASE WHEN dimension = 1 AND len(list) > 0 THEN len(list) END", "The first or the last subscript of a list that has elements"},
	{"array_remove(list, x)", "list_filter(list, lambda element: element IS DISTINCT FROM x)", "The elements that are not x"},
	{"list_subscripts(list, dimension)", "generate_series(1, array_upper(list, dimension))", ""},
	{"list_with_subscripts(list)", "list_transform(list, lambda element, i: {x: element, n: i})", ""},
	{"to_char(time, template)", "strftime(time, strftime_format(template))", byTemplate},
	{"to_date(text, template)", "strptime(text, strftime_format(template))::DATE", byTemplate},
	{"to_timestamp(text, template)", "strptime(text, strftime_format(template))::TIMESTAMPTZ", byTemplate},
}
