package sql

import (
	"strings"

	"github.com/scand-db/scand/internal/data/types"
)

// This file parses what PostgreSQL has and DuckDB has not, and that its tools write.

const catalogSchema = "pg_catalog"

// IsTableSchema reports whether a name is that of the schema with the tables, which has two.
func IsTableSchema(name string) bool {
	name = types.FoldName(name)
	return name == "main" || name == "public"
}

// functionSchemas are the names that may stand before a function's.
var functionSchemas = wordSet("main pg_catalog information_schema")

// qualifiedOperator parses OPERATOR(pg_catalog.op), which binds as || does, and its right operand.
func (p *parser) qualifiedOperator(left Expr) Expr {
	p.expect("operator", "(")
	p.acceptPair(catalogSchema, ".")
	if l := levelOf(p.token.key); p.token.kind != tokenSymbol || l == levelNone || l == levelMatch || l == levelCast {
		p.expected("a comparison, or an operator such as + or ~")
	}
	operator := p.advance()
	p.expect(")")
	return p.binary(operator, left, levelConcat)
}

// bytewiseCollations order text as it always is ordered.
var bytewiseCollations = wordSet("default c posix ucs_basic binary")

func (p *parser) collate(x Expr) Expr {
	p.advance()
	p.acceptPair(catalogSchema, ".")
	name := p.label("the name of a collation")
	if !bytewiseCollations[types.FoldName(name.Name)] {
		p.failAt(name.At, `the collation %q is not supported; text is ordered by its bytes, as with "C"`, name.Name)
	}
	return p.spelled(x, "@ COLLATE "+name.Name, x)
}

// objectTypes are the types whose values are OIDs that are written as names. A cast to one is a
// call of the function with its name, which gives the OID, and TYPE_name gives the name back.
var objectTypes = wordSet("regclass regtype regnamespace regrole regproc")

// conversion parses the type after :: or AS.
func (p *parser) conversion(at Pos, x Expr, try bool) Expr {
	p.acceptPair(catalogSchema, ".")
	if name := p.token.key; objectTypes[name] {
		if try {
			p.refuse("TRY_CAST to " + name)
		}
		p.advance()
		return p.spelled(p.callOf(at, name, x), "CAST(@ AS "+name+")", x)
	}
	e := p.castTo(at, x)
	e.Try = try
	if e.Type.Kind == types.Text {
		e.X = p.asObjectName(x)
		e.node = p.above(at, e.X)
	}
	return e
}

// asObjectName returns the name of what e is the OID of, if e has one of the objectTypes, or else e.
func (p *parser) asObjectName(e Expr) Expr {
	inner := e
	if spelled, ok := e.(*Spelled); ok {
		inner = spelled.X
	}
	call, ok := inner.(*Call)
	if !ok || !objectTypes[strings.TrimPrefix(call.Name, "to_")] {
		return e
	}
	return p.spelled(p.callOf(e.Pos(), strings.TrimPrefix(call.Name, "to_")+"_name", e), "@", e)
}
