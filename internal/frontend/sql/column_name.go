package sql

import (
	"strconv"
	"strings"

	"github.com/scand-db/scand/internal/data/calendar"
)

// maxTitle is where the name of a result column is cut off, in bytes. A CASE repeats
// its operand in every branch, so a name can be far longer than its statement.
const maxTitle = 4096

// Title returns the name that DuckDB gives to a result column that computes e.
func Title(e Expr) string {
	var t title
	t.expr(e)
	if t.Len() > maxTitle {
		return strings.ToValidUTF8(t.String()[:maxTitle], "") + "…"
	}
	return t.String()
}

type title struct{ strings.Builder }

// fill writes a template, with the next operand for each @.
func (t *title) fill(template string, operands ...Expr) {
	for _, operand := range operands {
		before, after, _ := strings.Cut(template, "@")
		t.WriteString(before)
		t.expr(operand)
		template = after
	}
	t.WriteString(template)
}

func (t *title) list(open string, items []Expr, end string) {
	t.WriteString(open)
	for i, item := range items {
		if i > 0 {
			t.WriteString(", ")
		}
		t.expr(item)
	}
	t.WriteString(end)
}

func (t *title) expr(e Expr) {
	if t.Len() > maxTitle {
		return
	}
	if e != nil && e.parameterNumber() != 0 {
		t.WriteString("$" + strconv.Itoa(e.parameterNumber()))
		return
	}
	switch e := e.(type) {
	case *Name:
		t.qualified(e.Table, QuoteName(e.Column))
	case *Star:
		t.qualified(e.Table, "*")
	case *Literal:
		if e.Kind == String {
			t.WriteString("'" + strings.ReplaceAll(e.Text, "'", "''") + "'")
		} else {
			t.WriteString(e.Text)
		}
	case *Unary:
		t.fill(unaryTitles[e.Op], e.X)
	case *Binary:
		t.fill("(@ "+e.Op+" @)", e.Left, e.Right)
	case *Logic:
		t.WriteString("(")
		t.terms(e)
		t.WriteString(")")
	case *Between:
		t.fill("(@ BETWEEN @ AND @)", e.X, e.Lo, e.Hi)
	case *In:
		t.fill("(@ IN ", e.X)
		t.list("(", e.List, "))")
	case *Like:
		t.like(e)
	case *Case:
		t.choice(e)
	case *Cast:
		if e.Try {
			t.WriteString("TRY_")
		}
		t.fill("CAST(@ AS "+e.Spelling+")", e.X)
	case *Interval:
		t.fill(intervalTitle(e.Unit), e.Amount)
	case *Call:
		t.call(e)
	case *Subquery:
		t.subquery(e)
	case *Category:
		t.category(e)
	}
}

func (t *title) qualified(table, text string) {
	if table != "" {
		t.WriteString(QuoteName(table) + ".")
	}
	t.WriteString(text)
}

func (t *title) category(e *Category) {
	t.fill("CATEGORY(@ TO ", e.X)
	t.qualified(e.Name.Name, QuoteName(e.Level.Name))
	if e.RoundDown {
		t.WriteString(" ROUND DOWN")
	}
	t.WriteString(")")
}

var unaryTitles = map[string]string{
	"-": "(-(@))", "+": "(+(@))", "NOT": "(NOT @)", "IS NULL": "(@ IS NULL)", "IS NOT NULL": "(@ IS NOT NULL)",
}

func (t *title) terms(e *Logic) {
	for i, term := range e.Terms {
		if i > 0 {
			t.WriteString(" " + e.Op + " ")
		}
		if inner, ok := term.(*Logic); ok && inner.Op == e.Op {
			t.terms(inner)
		} else {
			t.expr(term)
		}
	}
}

func (t *title) like(e *Like) {
	symbol, function := "~~", "like_escape("
	if e.IgnoreCase {
		symbol, function = "~~*", "ilike_escape("
	}
	switch {
	case len(e.Args) == 2 && e.Not:
		t.fill("(@ !"+symbol+" @)", e.Args...)
	case len(e.Args) == 2:
		t.fill("(@ "+symbol+" @)", e.Args...)
	case e.Not:
		t.list("(NOT "+function, e.Args, "))")
	default:
		t.list(function, e.Args, ")")
	}
}

func (t *title) choice(e *Case) {
	t.WriteString("CASE ")
	for _, w := range e.Whens {
		if e.Operand != nil {
			t.fill(" WHEN ((@ = @)) THEN (@)", e.Operand, w.When, w.Then)
		} else {
			t.fill(" WHEN (@) THEN (@)", w.When, w.Then)
		}
	}
	t.fill(" ELSE @ END", e.Else)
}

func intervalTitle(unit calendar.Unit) string {
	switch unit.Name {
	case "second", "millisecond":
		return "to_" + unit.Plural + "(CAST(@ AS DOUBLE))"
	case "hour", "minute", "microsecond":
		return "to_" + unit.Plural + "(CAST(trunc(CAST(@ AS DOUBLE)) AS BIGINT))"
	}
	return "to_" + unit.Plural + "(CAST(trunc(CAST(@ AS DOUBLE)) AS INTEGER))"
}

func (t *title) call(e *Call) {
	open := QuoteName(e.Name) + "("
	switch {
	case e.Name == "count" && len(e.Args) == 0 && e.Over == nil:
		open = "count_star("
	case e.Name == "coalesce", e.Name == "grouping":
		open = strings.ToUpper(e.Name) + "("
	case e.Distinct:
		open += "DISTINCT "
	}
	t.list(open, e.Args, "")
	if e.IgnoreNulls {
		t.WriteString(" IGNORE NULLS")
	}
	t.WriteString(")")
	if e.Filter != nil {
		t.fill(" FILTER (WHERE @)", e.Filter)
	}
	if e.Over != nil {
		t.window(e.Over)
	}
}

func (t *title) window(w *Window) {
	t.WriteString(" OVER (")
	space := ""
	if w.Partition != nil {
		t.list("PARTITION BY ", w.Partition, "")
		space = " "
	}
	if w.Order != nil {
		t.order(space, w.Order)
		space = " "
	}
	if f := w.Frame; f != nil && !f.isDefault() {
		t.bound(space+f.Unit+" BETWEEN ", f.Start)
		t.bound(" AND ", f.End)
	}
	t.WriteString(")")
}

func (f *Frame) isDefault() bool {
	return f.Unit == "RANGE" && f.Start.Offset == nil && f.Start.Side == "PRECEDING" && f.End.Side == "CURRENT ROW"
}

func (t *title) order(space string, items []OrderItem) {
	before := space + "ORDER BY "
	for _, item := range items {
		t.fill(before+"@"+item.spelling, item.Expr)
		before = ", "
	}
}

func (t *title) bound(before string, b Bound) {
	switch {
	case b.Offset != nil:
		t.fill(before+"@ "+b.Side, b.Offset)
	case b.Side == "CURRENT ROW":
		t.WriteString(before + b.Side)
	default:
		t.WriteString(before + "UNBOUNDED " + b.Side)
	}
}

func (t *title) subquery(e *Subquery) {
	end := ")"
	switch {
	case e.Exists:
		t.WriteString("EXISTS")
	case e.X != nil:
		t.fill("(@ "+e.Op+" ANY", e.X)
		end = "))"
	}
	t.WriteString("(")
	if e.Query.isPlain() {
		t.plainQuery(e.Query)
	} else {
		t.WriteString(head(e.text, maxTitle))
	}
	t.WriteString(end)
}

// isPlain reports whether s has only result columns, a named table and WHERE.
func (s *Select) isPlain() bool {
	table, ok := s.From.(*Table)
	return (s.From == nil || ok && table.Query == nil && table.Columns == nil) &&
		s.Items != nil && s.With == nil && !s.Distinct && s.GroupBy == nil && s.Having == nil &&
		s.Qualify == nil && s.OrderBy == nil && s.Limit == nil && s.Offset == nil
}

func (t *title) plainQuery(s *Select) {
	before := "SELECT "
	for _, item := range s.Items {
		t.fill(before+"@", item.Expr)
		t.alias(item.Alias)
		before = ", "
	}
	if table, ok := s.From.(*Table); ok {
		t.WriteString(" FROM " + QuoteName(table.Name))
		t.alias(table.Alias)
	}
	if s.Where != nil {
		t.fill(" WHERE @", s.Where)
	}
}

func (t *title) alias(name string) {
	if name != "" {
		t.WriteString(" AS " + QuoteName(name))
	}
}
