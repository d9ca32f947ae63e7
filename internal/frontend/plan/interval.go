package plan

import (
	"fmt"
	"slices"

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

// ofIntervals is over for a function that takes intervals otherwise than as they are stored.
func (a *aggregateBinder) ofIntervals(f fragment.Function, input *expr.Expr) (*expr.Expr, error) {
	if f == fragment.Count || f == fragment.ApproxCountDistinct {
		length, err := expr.Key(input)
		if err != nil {
			return nil, err
		}
		return a.over(f, length)
	}
	if a.syntax.Distinct {
		return nil, fmt.Errorf("%s of DISTINCT intervals is not supported; use SELECT DISTINCT in a subquery", a.syntax.Name)
	}
	sums, err := a.sumsOfParts(input)
	if err != nil {
		return nil, err
	}
	return intervalOf(sums)
}

func (a *aggregateBinder) takesApart(f fragment.Function, input *expr.Expr) bool {
	return input.Type == interval && f != fragment.Min && f != fragment.Max &&
		(a.syntax.Distinct || slices.Contains([]fragment.Function{fragment.Sum, fragment.ApproxCountDistinct}, f))
}

func (a *aggregateBinder) sumsOfParts(input *expr.Expr) (sums [3]*expr.Expr, err error) {
	for i, op := range [...]expr.Op{expr.IntervalMonths, expr.IntervalDays, expr.IntervalMicros} {
		if sums[i], err = expr.Call(op, input); err != nil {
			return sums, err
		}
		if sums[i], err = a.over(fragment.Sum, sums[i]); err != nil {
			return sums, err
		}
	}
	return sums, nil
}

func intervalOf(parts [3]*expr.Expr) (_ *expr.Expr, err error) {
	for i, part := range parts {
		if parts[i], err = expr.Convert(part, bigint); err != nil {
			return nil, err
		}
	}
	return expr.Call(expr.MakeInterval, parts[:]...)
}

// averageInterval divides each part, and hands what is left over to the next.
func (a *aggregateBinder) averageInterval(input *expr.Expr) (*expr.Expr, error) {
	if a.syntax.Distinct {
		return a.ofIntervals(fragment.Sum, input)
	}
	sums, err := a.sumsOfParts(input)
	if err != nil {
		return nil, err
	}
	count, err := a.over(fragment.Count, input)
	call := func(op expr.Op, x, y *expr.Expr) (result *expr.Expr) {
		if err == nil {
			result, err = expr.Call(op, x, y)
		}
		return result
	}
	whole := func(x *expr.Expr) *expr.Expr { return call(expr.Quotient, x, count) }
	rest := func(x *expr.Expr) *expr.Expr { return call(expr.Remainder, x, count) }
	spareDays := call(expr.Multiply, rest(sums[0]), expr.BigInt(calendar.DaysPerMonth))
	spareMicros := call(expr.Multiply, call(expr.Add, rest(sums[1]), rest(spareDays)), expr.BigInt(calendar.MicrosPerDay))
	parts := [...]*expr.Expr{whole(sums[0]), call(expr.Add, whole(sums[1]), whole(spareDays)), whole(call(expr.Add, sums[2], spareMicros))}
	if err != nil {
		return nil, err
	}
	return intervalOf(parts)
}
