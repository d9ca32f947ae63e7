package plan

import (
	"time"

	"github.com/scand-db/scand/internal/data/calendar"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/query/expr"
)

// clocks gives the type of each function of the time. Those that begin with current_
// need no parentheses, unless a column has the name.
var clocks = map[string]types.Kind{
	"now": types.Timestamp, "current_timestamp": types.Timestamp, "today": types.Date, "current_date": types.Date,
}

// clock returns the value of a function of the time, in UTC, or nil for any other name.
func clock(name string, now time.Time) *expr.Expr {
	switch kind := clocks[name]; kind {
	case types.Timestamp:
		return expr.NewConst(types.Of(kind), types.IntValue(now.UnixMicro()))
	case types.Date:
		return expr.NewConst(types.Of(kind), types.IntValue(now.UnixMicro()/calendar.MicrosPerDay))
	default:
		return nil
	}
}
