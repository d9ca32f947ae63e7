package plan

import (
	"errors"
	"slices"
	"strings"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/pgcatalog"
	"github.com/scand-db/scand/internal/frontend/pgtype"
	"github.com/scand-db/scand/internal/frontend/pgvalue"
	"github.com/scand-db/scand/internal/frontend/settings"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
)

// This file binds what PostgreSQL's clients write. Where DuckDB gives it another meaning, it
// has PostgreSQL's only if the session asks for that, and never in the text of a view.

// withSchema returns t in pg_catalog, if only that has a relation of its bare name.
func (e env) withSchema(t *sql.Table) *sql.Table {
	if t.Schema != "" || t.File || !pgcatalog.Has(pgcatalog.Schema+"."+types.FoldName(t.Name)) || e.commonTable(t.Name) != nil {
		return t
	}
	if _, err := e.p.catalog.Relation(t.Name); !errors.Is(err, catalog.ErrNoTable) {
		return t
	}
	qualified := *t
	qualified.Schema = pgcatalog.Schema
	return &qualified
}

// postgres returns nil for an expression that has its usual meaning.
func (s *rowScope) postgres(e sql.Expr, b *binder) (*expr.Expr, error) {
	p := s.statement
	if s.place == "DEFAULT" || s.place == "PARTITION BY" { // which are stored, and must mean the same in every session
		p = &planner{session: &session{Settings: Settings{Zone: p.session.Zone}}}
	}
	if len(p.views) == 0 && p.session.Values.Text(settings.SearchPath) == pgcatalog.Schema {
		if x, err := p.strictly(e, b); x != nil || err != nil {
			return x, err
		}
	}
	isClient := p.session.Postgres && len(p.views) == 0
	switch e := e.(type) {
	case *sql.Call:
		return p.macro(pgcatalog.Functions, e, b)
	case *sql.Like:
		if isClient && len(e.Args) == 2 && p.isCatalogColumn(e.Args[0], b) {
			return b.likeWithBackslash(e)
		}
	case *sql.Cast:
		if digits, ok := hexBytea(e.X); ok && isClient && strings.EqualFold(e.Spelling, "bytea") {
			return callByName("unhex", expr.String(digits))
		}
	}
	return nil, nil
}

// hexBytea returns the digits of a literal such as '\xdead', in which DuckDB would take \x to start one byte.
func hexBytea(e sql.Expr) (digits string, ok bool) {
	l, ok := e.(*sql.Literal)
	if !ok {
		return "", false
	}
	digits, ok = strings.CutPrefix(l.Text, `\x`)
	return digits, ok && len(digits)%2 == 0 && strings.Trim(digits, "0123456789abcdefABCDEF") == ""
}

// isCatalogColumn reports whether e is a column of pg_catalog or information_schema, whose
// patterns drivers escape. Any error comes again when e is bound.
func (p *planner) isCatalogColumn(e sql.Expr, b *binder) bool {
	x, err := b.bind(e)
	c, ok := p.catalog.(*withSources)
	if err != nil || !ok || !isColumn(x) || x.Column >= len(p.columns) || p.columns[x.Column].origin == nil {
		return false
	}
	return pgcatalog.Has(c.sources[p.columns[x.Column].origin.table].Table)
}

func (b *binder) likeWithBackslash(e *sql.Like) (*expr.Expr, error) {
	escaped := *e
	escaped.Args = append(slices.Clip(e.Args), &sql.Literal{Kind: sql.String, Text: `\`})
	return b.like(&escaped)
}

// strictly binds the operators and functions of pg_catalog that differ from DuckDB's. A client
// that searches only that schema has built its conditions for those, as postgres_fdw does.
func (p *planner) strictly(e sql.Expr, b *binder) (*expr.Expr, error) {
	switch e := e.(type) {
	case *sql.Binary:
		if e.Op == "/" {
			return b.integerQuotient(e)
		}
		return b.besideBlob(e)
	case *sql.Like:
		if len(e.Args) == 2 {
			return b.likeWithBackslash(e)
		}
	case *sql.Cast:
		if e.Unconstrained && !e.Try {
			return b.unconstrainedNumeric(e)
		}
	case *sql.Call:
		if e.Name == "round" && len(e.Args) == 1 {
			return b.roundFloatToEven(e.Args[0])
		}
		return p.macro(pgcatalog.Strict, e, b)
	}
	return nil, nil
}

func (b *binder) integerQuotient(e *sql.Binary) (*expr.Expr, error) {
	args, err := b.bindAll(e.Left, e.Right)
	if err != nil || !args[0].IsWhole() || !args[1].IsWhole() {
		return nil, err
	}
	return expr.Call(expr.Quotient, args...)
}

// besideBlob binds an operator between a BLOB and a literal in hexadecimal.
func (b *binder) besideBlob(e *sql.Binary) (*expr.Expr, error) {
	operands := []sql.Expr{e.Left, e.Right}
	for i, operand := range operands {
		digits, ok := hexBytea(operand)
		if !ok {
			continue
		}
		other, err := b.bind(operands[1-i])
		if err != nil || other.Type.Kind != types.Blob {
			return nil, err
		}
		operands[i] = sql.NewCall(operand.Pos(), "unhex", &sql.Literal{Kind: sql.String, Text: digits})
		decoded := *e
		decoded.Left, decoded.Right = operands[0], operands[1]
		return b.binary(&decoded)
	}
	return nil, nil
}

func (b *binder) roundFloatToEven(e sql.Expr) (*expr.Expr, error) {
	x, err := b.bind(e)
	if err != nil || !x.Type.IsFloat() {
		return nil, err
	}
	return callByName("round_even", x, expr.Numeral(expr.NewConst(types.Of(types.Integer), types.IntValue(0))))
}

// unconstrainedNumeric binds a cast to NUMERIC without a precision, which rounds nothing.
func (b *binder) unconstrainedNumeric(e *sql.Cast) (*expr.Expr, error) {
	x, err := b.bind(e.X)
	switch {
	case err != nil:
		return nil, err
	case x.IsStringLiteral() && pgtype.Of(e.Type).OID != pgtype.JSON:
		return fromPostgres(x.Value.Text, e.Type)
	case x.IsWhole():
		return expr.NewCast(expr.Cast, x, types.DecimalOf(x.Type.Digits(), 0))
	case x.Type.IsNumeric() || x.Type.Kind == types.List && x.Type.Element().IsNumeric():
		return x, nil
	case x.IsNull():
		return nil, nil
	}
	return nil, errors.New("this cast to NUMERIC needs a precision and a scale")
}

// fromPostgres reads a value in PostgreSQL's spelling. It has type t, except that numerics keep their digits.
func fromPostgres(text string, t types.Type) (*expr.Expr, error) {
	text, t, err := pgvalue.Respell(pgtype.Of(t), pgvalue.Text, t, []byte(text), nil)
	if err != nil {
		return nil, err
	}
	return expr.NewCast(expr.Cast, expr.String(text), t)
}

// asArray reads x if it is a literal such as '{1,2}' where a list of type t is expected, and else returns it.
func asArray(x *expr.Expr, t types.Type) (*expr.Expr, error) {
	if !x.IsStringLiteral() || !strings.HasPrefix(x.Value.Text, "{") || t.Kind != types.List || t.Element().IsNested() {
		return x, nil
	}
	return fromPostgres(x.Value.Text, t)
}

// assigned converts x to the type of a column that it is given to.
func assigned(x *expr.Expr, t types.Type) (*expr.Expr, error) {
	x, err := asArray(x, t)
	if err != nil {
		return nil, err
	}
	return expr.Convert(x, t)
}

// arrayOf makes one row of the one column of r: the list of its values, in their order.
func (p *planner) arrayOf(at sql.Pos, r result) (result, error) {
	if len(r.values) != 1 {
		return r, nil // the caller refuses it
	}
	from := newRelation(unordered(r.node, false), nil)
	list := sql.NewCall(at, "list", from.pin(at, "", r.values[0]))
	if ordered, ok := r.node.(*orderNode); ok {
		for _, k := range ordered.keys {
			list.Order = append(list.Order, sql.OrderItem{Expr: from.pin(at, "", k.value), Descending: k.descending, NullsFirst: k.nullsFirst})
		}
	}
	query := &sql.Select{At: at, Items: []sql.SelectItem{{Expr: sql.NewCall(at, "coalesce", list, sql.NewCall(at, "list_value"))}}}
	return (&selectBinder{syntax: query, rows: newRowScope(env{p: p}, from)}).bind()
}
