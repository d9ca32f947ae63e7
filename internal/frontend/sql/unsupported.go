package sql

// unsupportedSyntax names the feature that a token starts. It is consulted only
// when the grammar has no place for that token.
var unsupportedSyntax = map[string]string{
	"asof": "ASOF JOIN", "positional": "POSITIONAL JOIN", "lateral": "LATERAL",
	"fetch": "FETCH", "using": "USING", "tablesample": "TABLESAMPLE",
	"pivot": "PIVOT", "unpivot": "UNPIVOT", "returning": "RETURNING", "collate": "COLLATE",
	"glob": "GLOB", "array": "ARRAY",
	"default": "DEFAULT", "symmetric": "BETWEEN SYMMETRIC",
	"[": "a list or a subscript", "{": "a struct", "?": "a parameter", "$": "a parameter or a dollar-quoted string",
	"&": "the operator &", "|": "the operator |", "~": "the operator ~ before an operand", "~~": "the operator ~~",
	"<<": "the operator <<", ">>": "the operator >>", "~*": "the operator ~*", "->": "the operator ->",
}

var unsupportedStatements = wordSet(`
	abort analyze attach begin call checkpoint comment commit copy deallocate describe detach end
	execute export grant import install load merge pragma prepare reset revoke rollback show
	start summarize update use vacuum`)

// unsupportedConstraints may follow a column's type or stand among the columns.
var unsupportedConstraints = map[string]string{
	"primary": "PRIMARY KEY", "foreign": "FOREIGN KEY", "references": "REFERENCES", "unique": "UNIQUE",
	"check": "CHECK", "constraint": "CONSTRAINT", "not": "NOT NULL", "default": "DEFAULT", "as": "a generated column",
}

// unsupportedTypes gives the nearest type that there is, if any.
var unsupportedTypes = map[string]string{
	"tinyint": "INTEGER", "smallint": "INTEGER", "int1": "INTEGER", "int2": "INTEGER", "int16": "INTEGER", "short": "INTEGER",
	"utinyint": "INTEGER", "usmallint": "INTEGER", "uinteger": "BIGINT", "ubigint": "DECIMAL(20)",
	"hugeint": "DECIMAL(38)", "uhugeint": "DECIMAL(38)", "int128": "DECIMAL(38)",
	"float": "DOUBLE", "float4": "DOUBLE", "real": "DOUBLE", "timestamptz": "TIMESTAMP",
	"uuid": "VARCHAR", "json": "VARCHAR", "enum": "VARCHAR",
	"time": "", "timetz": "", "blob": "", "bytea": "", "bit": "", "struct": "", "map": "",
}
