package sql

import (
	"strconv"
	"strings"

	"github.com/scand-db/scand/internal/data/calendar"
)

// maxColumnName is where the name of a result column is cut off, in bytes. A CASE repeats
// its operand in every branch, so a name can be far longer than its statement.
const maxColumnName = 4096

// ColumnName returns the name that DuckDB gives to a result column that computes e.
func ColumnName(e Expr) string {
	if field, ok := e.(*Field); ok && field.inPath {
		return field.Name
	}
	var b nameBuilder
	b.expr(e)
	if b.Len() > maxColumnName {
		return strings.ToValidUTF8(b.String()[:maxColumnName], "") + "…"
	}
	return b.String()
}

type nameBuilder struct{ strings.Builder }

// fill writes a template, with the next operand for each @.
func (b *nameBuilder) fill(template string, operands ...Expr) {
	for _, operand := range operands {
		before, after, _ := strings.Cut(template, "@")
		b.WriteString(before)
		b.expr(operand)
		template = after
	}
	b.WriteString(template)
}

func (b *nameBuilder) list(open string, items []Expr, end string) {
	b.WriteString(open)
	for i, item := range items {
		if i > 0 {
			b.WriteString(", ")
		}
		b.expr(item)
	}
	b.WriteString(end)
}

func (b *nameBuilder) expr(e Expr) {
	if b.Len() > maxColumnName {
		return
	}
	if e != nil && e.parameterNumber() != 0 {
		b.WriteString("$" + strconv.Itoa(e.parameterNumber()))
		return
	}
	switch e := e.(type) {
	case *Name:
		b.qualified(e.Table, QuoteName(e.Column))
	case *Star:
		b.qualified(e.Table, "*")
	case *Literal:
		b.literal(e)
	case *Unary:
		b.unary(e)
	case *Binary:
		b.binary(e)
	case *Logic:
		b.WriteString("(")
		b.terms(e)
		b.WriteString(")")
	case *Between:
		b.fill("(@ BETWEEN @ AND @)", e.X, e.Lo, e.Hi)
	case *In:
		b.fill("(@ IN ", e.X)
		b.list("(", e.List, "))")
	case *Like:
		b.like(e)
	case *Case:
		b.choice(e)
	case *Cast:
		if e.Try {
			b.WriteString("TRY_")
		}
		b.fill("CAST(@ AS "+e.Spelling+")", e.X)
	case *Interval:
		b.fill(intervalTemplate(e.Unit), e.Amount)
	case *Call:
		if e.Name == "try" {
			b.list("TRY(", e.Args, ")")
		} else {
			b.call(e)
		}
	case *Named:
		b.WriteString(QuoteName(e.Name) + " := ")
		b.expr(e.X)
	case *Field:
		b.field(e)
	case *Slice:
		b.slice(e)
	case *Any:
		b.fill("(@ "+e.Op+" ANY(SELECT unnest(@)))", e.X, e.List)
	case *Lambda:
		b.lambda(e)
	case *Spelled:
		b.fill(e.template, e.operands...)
	case *Subquery:
		b.subquery(e)
	case *Category:
		b.category(e)
	}
}

func (b *nameBuilder) literal(e *Literal) {
	if e.Kind == String {
		b.WriteString("'" + strings.ReplaceAll(e.Text, "'", "''") + "'")
	} else {
		b.WriteString(e.Text)
	}
}

func (b *nameBuilder) qualified(table, text string) {
	if table != "" {
		b.WriteString(QuoteName(table) + ".")
	}
	b.WriteString(text)
}

func (b *nameBuilder) category(e *Category) {
	b.fill("CATEGORY(@ TO ", e.X)
	b.qualified(e.Name.Name, QuoteName(e.Level.Name))
	if e.RoundDown {
		b.WriteString(" ROUND DOWN")
	}
	b.WriteString(")")
}

func (b *nameBuilder) unary(e *Unary) {
	switch e.Op {
	case "NOT":
		b.fill("(NOT @)", e.X)
	case "IS NULL", "IS NOT NULL":
		b.fill("(@ "+e.Op+")", e.X)
	default:
		b.WriteString("(" + e.Op)
		b.fill("(@))", e.X)
	}
}

func (b *nameBuilder) binary(e *Binary) {
	// DuckDB lets -> bind less tightly than ->>, to the same effect.
	if left, ok := e.Left.(*Binary); ok && e.Op == "->>" && left.Op == "->" {
		b.fill("(@ -> (@ ->> @))", left.Left, left.Right, e.Right)
		return
	}
	b.fill("(@ ", e.Left)
	b.WriteString(e.Op)
	b.fill(" @)", e.Right)
}

func (b *nameBuilder) terms(e *Logic) {
	for i, term := range e.Terms {
		if i > 0 {
			b.WriteString(" " + e.Op + " ")
		}
		if inner, ok := term.(*Logic); ok && inner.Op == e.Op {
			b.terms(inner)
		} else {
			b.expr(term)
		}
	}
}

func (b *nameBuilder) like(e *Like) {
	symbol, function := "~~", "like_escape("
	if e.IgnoreCase {
		symbol, function = "~~*", "ilike_escape("
	}
	switch {
	case len(e.Args) == 2 && e.Not:
		b.fill("(@ !"+symbol+" @)", e.Args...)
	case len(e.Args) == 2:
		b.fill("(@ "+symbol+" @)", e.Args...)
	case e.Not:
		b.list("(NOT "+function, e.Args, "))")
	default:
		b.list(function, e.Args, ")")
	}
}

func (b *nameBuilder) choice(e *Case) {
	b.WriteString("CASE ")
	for _, w := range e.Whens {
		if e.Operand != nil {
			b.fill(" WHEN ((@ = @)) THEN (@)", e.Operand, w.When, w.Then)
		} else {
			b.fill(" WHEN (@) THEN (@)", w.When, w.Then)
		}
	}
	b.fill(" ELSE @ END", e.Else)
}

func intervalTemplate(unit calendar.Unit) string {
	switch unit.Name {
	case "second", "millisecond":
		return "to_" + unit.Plural + "(CAST(@ AS DOUBLE))"
	case "hour", "minute", "microsecond":
		return "to_" + unit.Plural + "(CAST(trunc(CAST(@ AS DOUBLE)) AS BIGINT))"
	}
	return "to_" + unit.Plural + "(CAST(trunc(CAST(@ AS DOUBLE)) AS INTEGER))"
}

func (b *nameBuilder) subquery(e *Subquery) {
	end := ")"
	switch {
	case e.Exists:
		b.WriteString("EXISTS")
	case e.Array:
		b.WriteString("ARRAY")
	case e.X != nil:
		b.fill("(@ "+e.Op+" ANY", e.X)
		end = "))"
	}
	b.WriteString("(")
	if e.Query.isPlain() {
		b.plainQuery(e.Query)
	} else {
		b.WriteString(Shorten(e.text, maxColumnName))
	}
	b.WriteString(end)
}

// isPlain reports whether s has only result columns, a named table and WHERE.
func (s *Select) isPlain() bool {
	table, ok := s.From.(*Table)
	return (s.From == nil || ok && table.Query == nil && table.Columns == nil) &&
		s.Items != nil && s.With == nil && !s.Distinct && s.GroupBy == nil && s.Having == nil &&
		s.Qualify == nil && s.OrderBy == nil && s.Limit == nil && s.Offset == nil
}

func (b *nameBuilder) plainQuery(s *Select) {
	before := "SELECT "
	for _, item := range s.Items {
		b.fill(before+"@", item.Expr)
		b.alias(item.Alias)
		before = ", "
	}
	if table, ok := s.From.(*Table); ok {
		b.WriteString(" FROM " + QuoteName(table.Name))
		b.alias(table.Alias)
	}
	if s.Where != nil {
		b.fill(" WHERE @", s.Where)
	}
}

func (b *nameBuilder) alias(name string) {
	if name != "" {
		b.WriteString(" AS " + QuoteName(name))
	}
}
