package sql

import (
	"slices"
	"strings"

	"github.com/scand-db/scand/internal/data/types"
)

// Call is a call of a function, an aggregate or a window function. count(*) has no arguments.
type Call struct {
	node
	Name        string // in lower case
	Args        []Expr
	Distinct    bool
	IgnoreNulls bool
	Order       []OrderItem // among the arguments, or in WITHIN GROUP
	Filter      Expr
	Over        *Window
}

func (c *Call) operands() []Expr {
	operands := append(slices.Clip(c.Args), c.Filter)
	for _, item := range c.Order {
		operands = append(operands, item.Expr)
	}
	if c.Over != nil {
		operands = append(operands, c.Over.Partition...)
		for _, item := range c.Over.Order {
			operands = append(operands, item.Expr)
		}
	}
	return operands
}

// call parses name(…). The forms that have keywords inside become plain calls.
func (p *parser) call() Expr {
	if p.at("columns") {
		return p.columns()
	}
	t := p.advance()
	p.expect("(")
	if t.key == "cast" || t.key == "try_cast" {
		return p.cast(t)
	}
	c := &Call{Name: types.FoldName(t.text)}
	switch t.key {
	case "extract":
		p.extract(c)
	case "substring":
		p.substring(c)
	case "trim":
		p.trim(c)
	case "position":
		needle := p.exprAbove(levelMatch)
		p.expect("in")
		c.Args = []Expr{p.expr(), needle}
	default:
		p.arguments(c)
	}
	p.expect(")")
	if p.acceptPair("within", "group") {
		p.withinGroup(c, t.at)
	}
	if p.acceptPair("filter", "(") {
		p.accept("where")
		c.Filter = p.expr()
		p.expect(")")
	}
	if p.accept("over") {
		c.Over = p.over()
		if c.Name == "first" || c.Name == "last" {
			c.Name += "_value"
		}
	}
	c.node = p.above(t.at, operandsOf(c)...)
	return c
}

// category parses CATEGORY(x TO name.level [ROUND DOWN]).
func (p *parser) category() Expr {
	at := p.advance().at
	p.expect("(")
	c := &Category{X: p.expr()}
	p.expect("to")
	c.Name = p.name("the name of a category")
	p.expect(".")
	c.Level = p.label("the name of a level")
	c.RoundDown = p.accept("round")
	if c.RoundDown {
		p.expect("down")
	}
	p.expect(")")
	c.node = p.above(at, c.X)
	return c
}

func (p *parser) cast(keyword token) Expr {
	x := p.expr()
	p.expect("as")
	e := p.conversion(keyword.at, x, keyword.key == "try_cast")
	p.expect(")")
	return e
}

func (p *parser) arguments(c *Call) {
	switch c.Name {
	case "count_star":
		c.Name = "count"
	case "ifnull":
		c.Name = "coalesce"
	case "json_build_object", "json_build_array":
		c.Name = strings.Replace(c.Name, "_build", "", 1)
	case "grouping_id":
		c.Name = "grouping"
	}
	if p.at(")") || c.Name == "count" && p.accept("*") {
		return
	}
	c.Distinct = !p.accept("all") && p.accept("distinct")
	c.Args = list(p, p.argument)
	if p.acceptPair("order", "by") {
		c.Order = p.sortKeys()
	}
	c.IgnoreNulls = !p.acceptPair("respect", "nulls") && p.acceptPair("ignore", "nulls")
}

func (p *parser) sortKeys() []OrderItem {
	return list(p, func() OrderItem { return p.direction(p.expr()) })
}

// withinGroup parses (ORDER BY x), which stands for the first argument.
func (p *parser) withinGroup(c *Call, at Pos) {
	arguments := 1
	switch c.Name {
	case "percentile_cont", "percentile_disc":
		c.Name = strings.Replace(c.Name, "percentile", "quantile", 1)
	case "mode":
		arguments = 0
	default:
		p.failAt(at, "WITHIN GROUP is for percentile_cont, percentile_disc and mode; other aggregates take ORDER BY after their arguments")
	}
	p.expect("(")
	p.expect("order")
	p.expect("by")
	keys := p.sortKeys()
	if len(keys) != 1 || len(c.Args) != arguments || c.Order != nil || c.Distinct {
		p.failAt(at, "WITHIN GROUP takes one key to order by, after mode() or after a percentile of a fraction")
	}
	c.Order = keys
	p.expect(")")
}

func (p *parser) extract(c *Call) {
	t := p.token
	if t.kind == tokenString {
		p.advance()
	} else {
		p.name("a part of a date, such as YEAR")
	}
	// The spelling shows in the name of a result column.
	if unit, ok := timeUnit(t); unit.Name == "millisecond" || unit.Name == "microsecond" {
		t.text = strings.ToUpper(unit.Plural)
	} else if ok {
		t.text = strings.ToUpper(unit.Name)
	}
	p.expect("from")
	c.Name, c.Args = "date_part", []Expr{literalAt(t.at, String, t.text), p.expr()}
}

func (p *parser) substring(c *Call) {
	c.Args = list(p, p.expr)
	if len(c.Args) > 1 {
		return
	}
	from, length := p.clause("from"), p.clause("for")
	if from == nil && length != nil {
		from = p.clause("from")
		if from == nil {
			from = literalAt(length.Pos(), Number, "1")
		}
	}
	for _, arg := range []Expr{from, length} {
		if arg != nil {
			c.Args = append(c.Args, arg)
		}
	}
}

func (p *parser) trim(c *Call) {
	switch {
	case p.accept("leading"):
		c.Name = "ltrim"
	case p.accept("trailing"):
		c.Name = "rtrim"
	default:
		p.accept("both")
	}
	if !p.at("from") {
		c.Args = list(p, p.expr)
	}
	if p.accept("from") {
		c.Args = append([]Expr{p.expr()}, c.Args...)
	}
}

func (b *nameBuilder) call(e *Call) {
	open := QuoteName(e.Name) + "("
	switch {
	case e.Name == "count" && len(e.Args) == 0 && e.Over == nil:
		open = "count_star("
	case e.Name == "coalesce", e.Name == "grouping":
		open = strings.ToUpper(e.Name) + "("
	case e.Distinct:
		open += "DISTINCT "
	}
	b.list(open, e.Args, "")
	if e.Order != nil && len(e.Args) == 0 {
		b.WriteString(") WITHIN GROUP (")
	}
	b.order(" ", e.Order)
	if e.IgnoreNulls {
		b.WriteString(" IGNORE NULLS")
	}
	b.WriteString(")")
	if e.Filter != nil {
		b.fill(" FILTER (WHERE @)", e.Filter)
	}
	if e.Over != nil {
		b.window(e.Over)
	}
}
