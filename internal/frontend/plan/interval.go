package plan

import (
	"github.com/scand-db/scand/internal/data/calendar"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
)

// Intervals can be equal and yet differ, as 1 month and 30 days do. Groups, sorts and
// joins take values as they are stored, so the binder gives them lengths for keys.

var interval = types.Of(types.Interval)

func (b *binder) interval(e *sql.Interval) (*expr.Expr, error) {
	count, err := b.bind(e.Amount)
	if err != nil {
		return nil, err
	}
	return expr.Amount(count, e.Unit)
}

// key returns what e is grouped and ordered by.
func (p *planner) key(e *expr.Expr) *expr.Expr {
	key, err := expr.Key(e)
	p.fail(err)
	if err != nil {
		return e
	}
	return key
}

// keyValue returns the value of a key in a group. For intervals of one length, that is
// the one with the fewest months and days.
func (s *groupScope) keyValue(i int) (*expr.Expr, error) {
	key, x := s.rows.p.ref(s.node.keys[i].id), s.keys.exprs[i]
	if x.Type != interval {
		return key, nil
	}
	least, err := s.column(fragment.Aggregate{Function: fragment.Min}, x)
	if err != nil {
		return nil, err
	}
	return expr.Call(expr.Case, s.rows.p.call(expr.IsNotNull, key), least, expr.Null())
}

// keyValues is keyValue for all the values that n groups by, in its one set.
func (p *planner) keyValues(n *groupNode, values []*expr.Expr) []*expr.Expr {
	keys := p.refs(n.keys)
	for i, x := range values {
		if x.Type == interval {
			id := p.newColumnOf(interval)
			keys[i], n.calls = p.ref(id), append(n.calls, aggregateCall{id: id, input: x, Aggregate: fragment.Aggregate{Function: fragment.Min}})
		}
	}
	return keys
}

// identity returns what tells a value from all that a subquery could treat otherwise.
// For an interval that is its text, which valueOf reads again.
func (p *planner) identity(e *expr.Expr) *expr.Expr {
	if e.Type != interval {
		return e
	}
	return p.valueOf(e, types.Of(types.Text))
}

func (p *planner) valueOf(identity *expr.Expr, t types.Type) *expr.Expr {
	value, err := expr.Convert(identity, t)
	p.fail(err)
	if err != nil {
		return identity
	}
	return value
}

// needOwnKey refuses a value that an aggregate would have to compare otherwise than as it is stored.
func (a *aggregateBinder) needOwnKey(input *expr.Expr) {
	switch {
	case !input.Type.Contains(types.Interval):
	case a.syntax.Distinct:
		a.fail("%s of DISTINCT intervals is not supported; use SELECT DISTINCT in a subquery", a.syntax.Name)
	default:
		a.fail("%s of intervals is not supported; use epoch() of them", a.syntax.Name)
	}
}

func (a *aggregateBinder) sumsOfParts(input *expr.Expr) (months, days, micros *expr.Expr) {
	sum := func(part expr.Op) *expr.Expr { return a.over(fragment.Sum, a.call(part, input)) }
	return sum(expr.IntervalMonths), sum(expr.IntervalDays), sum(expr.IntervalMicros)
}

func (a *aggregateBinder) intervalOf(months, days, micros *expr.Expr) *expr.Expr {
	return a.call(expr.MakeInterval, a.convert(months, bigint), a.convert(days, bigint), a.convert(micros, bigint))
}

// averageInterval divides each part, and hands what is left over to the next.
func (a *aggregateBinder) averageInterval(input *expr.Expr) *expr.Expr {
	months, days, micros := a.sumsOfParts(input)
	count := a.over(fragment.Count, input)
	whole := func(x *expr.Expr) *expr.Expr { return a.call(expr.Quotient, x, count) }
	rest := func(x *expr.Expr) *expr.Expr { return a.call(expr.Remainder, x, count) }
	spareDays := a.call(expr.Multiply, rest(months), expr.BigInt(calendar.DaysPerMonth))
	spareMicros := a.call(expr.Multiply, a.call(expr.Add, rest(days), rest(spareDays)), expr.BigInt(calendar.MicrosPerDay))
	return a.intervalOf(whole(months), a.call(expr.Add, whole(days), whole(spareDays)), whole(a.call(expr.Add, micros, spareMicros)))
}
