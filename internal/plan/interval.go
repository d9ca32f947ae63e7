package plan

import (
	"errors"
	"fmt"
	"math/big"
	"regexp"
	"strings"

	"github.com/scand-db/scand/internal/calendar"
	"github.com/scand-db/scand/internal/expr"
	"github.com/scand-db/scand/internal/literal"
	"github.com/scand-db/scand/internal/sql"
)

var errLoneInterval = errors.New("an INTERVAL is supported only where it is added to, or subtracted from, a DATE or a TIMESTAMP")

// timeUnit is some months or some microseconds.
type timeUnit struct {
	add  expr.Op
	size int64
}

var timeUnits = map[string]timeUnit{
	"millennium": {expr.AddMonths, 12_000}, "century": {expr.AddMonths, 1200}, "decade": {expr.AddMonths, 120},
	"year": {expr.AddMonths, 12}, "quarter": {expr.AddMonths, 3}, "month": {expr.AddMonths, 1},
	"week": {expr.AddMicros, 7 * calendar.MicrosPerDay}, "day": {expr.AddMicros, calendar.MicrosPerDay},
	"hour": {expr.AddMicros, 3600e6}, "minute": {expr.AddMicros, 60e6}, "second": {expr.AddMicros, 1e6},
	"millisecond": {expr.AddMicros, 1000}, "microsecond": {expr.AddMicros, 1},
}

// shift adds an interval to a date or a timestamp, or subtracts it: the months first.
func (b *binder) shift(moment sql.Expr, interval *sql.Interval, subtract bool) (*expr.Expr, error) {
	x, err := b.bind(moment)
	if err != nil {
		return nil, err
	}
	amounts, err := b.amounts(interval)
	if err != nil {
		return nil, place(interval.Pos(), err)
	}
	for _, add := range []expr.Op{expr.AddMonths, expr.AddMicros} {
		amount := amounts[add]
		if amount == nil {
			continue
		}
		if subtract {
			if amount, err = expr.Call(expr.Negate, amount); err != nil {
				return nil, err
			}
		}
		if x, err = expr.Call(add, x, amount); err != nil {
			return nil, err
		}
	}
	return x, nil
}

// amounts returns the months and the microseconds of an interval, by the operator that adds them.
func (b *binder) amounts(interval *sql.Interval) (map[expr.Op]*expr.Expr, error) {
	if l, ok := interval.Amount.(*sql.Literal); ok && (l.Kind == sql.String || l.Kind == sql.Number) {
		return parseInterval(strings.TrimSpace(l.Text + " " + interval.Unit))
	}
	count, err := b.bind(interval.Amount)
	if err != nil {
		return nil, err
	}
	if !count.IsWhole() {
		return nil, fmt.Errorf("the amount of an INTERVAL must be an integer, not %s", count.Type)
	}
	unit := timeUnits[interval.Unit]
	amount, err := expr.Call(expr.Multiply, count, expr.BigInt(unit.size))
	return map[expr.Op]*expr.Expr{unit.add: amount}, err
}

var (
	intervalTerm  = regexp.MustCompile(`^([-+]?\d{1,19}(?:\.\d{1,6})?) *([a-zA-Z]+) *`)
	intervalClock = regexp.MustCompile(`(?:^| )(-?)(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:\.\d{1,6})?))?$`)
)

// maxIntervalText is ample for a term in every unit.
const maxIntervalText = 400

// parseInterval reads terms such as "1 year -2 days", and then perhaps a time such as 12:30:00.
func parseInterval(text string) (map[expr.Op]*expr.Expr, error) {
	malformed := fmt.Errorf("the INTERVAL %s is not supported; write whole numbers with units, as in '1 year 2 days 03:04:05.6'", literal.Quote([]byte(text)))
	if text == "" || len(text) > maxIntervalText {
		return nil, malformed
	}
	if clock := intervalClock.FindStringSubmatch(text); clock != nil {
		text = fmt.Sprintf("%s %[2]s%[3]sh %[2]s%[4]sm %[2]s0%[5]ss", strings.TrimSuffix(text, clock[0]), clock[1], clock[2], clock[3], clock[4])
	}
	totals := map[expr.Op]*big.Rat{expr.AddMonths: {}, expr.AddMicros: {}}
	for text = strings.TrimSpace(text); text != ""; {
		term := intervalTerm.FindStringSubmatch(text)
		if term == nil {
			return nil, malformed
		}
		name, _ := expr.DatePart(term[2])
		unit, known := timeUnits[name]
		count, _ := new(big.Rat).SetString(term[1])
		if !known || !count.IsInt() && name != "second" {
			return nil, malformed
		}
		totals[unit.add].Add(totals[unit.add], count.Mul(count, big.NewRat(unit.size, 1)))
		text = text[len(term[0]):]
	}
	return constantAmounts(totals)
}

func constantAmounts(totals map[expr.Op]*big.Rat) (map[expr.Op]*expr.Expr, error) {
	amounts := map[expr.Op]*expr.Expr{}
	for add, total := range totals {
		if !total.Num().IsInt64() {
			return nil, errors.New("the INTERVAL is too long")
		}
		// Adding nothing still makes a TIMESTAMP of a DATE.
		if total.Sign() != 0 || add == expr.AddMicros && totals[expr.AddMonths].Sign() == 0 {
			amounts[add] = expr.BigInt(total.Num().Int64())
		}
	}
	return amounts, nil
}
