package sql

// This file has the titles of windows and subqueries.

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
