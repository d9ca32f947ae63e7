package plan

import (
	"errors"
	"strings"

	"github.com/scand-db/scand/internal/data/calendar"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
)

// clocks has the functions of the time at which a statement runs.
var clocks = map[string]func(*session) (*expr.Expr, error){
	"now": (*session).instant, "current_timestamp": (*session).instant,
	"get_current_timestamp": (*session).instant, "transaction_timestamp": (*session).instant,
	"today": (*session).localDate, "current_date": (*session).localDate,
	"localtimestamp": (*session).localTimestamp, "current_localtimestamp": (*session).localTimestamp,
	"localtime": (*session).localTime, "current_localtime": (*session).localTime,
}

var errCurrentTime = errors.New("current_time is not supported, since there is no TIME WITH TIME ZONE; localtime gives a TIME")

// isClockKeyword reports whether a name needs no parentheses, unless a column has it.
func isClockKeyword(name string) bool {
	return clocks[name] != nil && (strings.HasPrefix(name, "current_") || strings.HasPrefix(name, "local"))
}

// instantType is the type of now() and of a client's time. It is TIMESTAMP, in UTC, unless the
// session sets a zone or the statement names one: scripts that know of no zones count on that.
func (s *session) instantType() types.Type {
	if s.Zone == nil && !s.namesZone {
		s.gaveTimestamp = true
		return types.Of(types.Timestamp)
	}
	return s.typeInZone(types.Of(types.TimestampTZ))
}

func (s *session) instant() (*expr.Expr, error) {
	return expr.NewConst(s.instantType(), types.IntValue(s.now.UnixMicro())), nil
}

func (s *session) local(k types.Kind, unit, cycle int64) (*expr.Expr, error) {
	micros, _ := s.zone().Local(s.now.UnixMicro())
	if cycle != 0 {
		micros %= cycle
	}
	return expr.NewConst(types.Of(k), types.IntValue(micros/unit)), nil
}

func (s *session) localTimestamp() (*expr.Expr, error) { return s.local(types.Timestamp, 1, 0) }

func (s *session) localDate() (*expr.Expr, error) {
	return s.local(types.Date, calendar.MicrosPerDay, 0)
}

func (s *session) localTime() (*expr.Expr, error) {
	return s.local(types.Time, 1, calendar.MicrosPerDay)
}

// sinceNow binds ago(interval), and age(moment), which counts to the last midnight.
func (s *session) sinceNow(e *sql.Call, b *binder) (*expr.Expr, error) {
	x, err := b.bind(e.Args[0])
	if err != nil {
		return nil, err
	}
	if e.Name == "age" {
		today, _ := s.localDate()
		return expr.Call("age", today, x)
	}
	if x, err = expr.Convert(x, interval); err != nil {
		return nil, err
	}
	return expr.Call(expr.Subtract, expr.NewConst(s.typeInZone(types.Of(types.TimestampTZ)), types.IntValue(s.now.UnixMicro())), x)
}

// ClockDocs describes the functions that the binder computes itself.
func ClockDocs() []expr.Doc {
	const group = "Dates and times"
	return []expr.Doc{
		{
			Group: group, Name: "now", Synonyms: []string{"current_timestamp", "get_current_timestamp", "transaction_timestamp"},
			Usage: "now()", Text: "When the statement began: a TIMESTAMPTZ, or a TIMESTAMP in UTC where no zone is set or named",
		},
		{Group: group, Name: "today", Synonyms: []string{"current_date"}, Usage: "today()", Text: "The DATE in the session's zone"},
		{Group: group, Name: "localtimestamp", Synonyms: []string{"current_localtimestamp"}, Usage: "localtimestamp", Text: "The TIMESTAMP in the session's zone"},
		{Group: group, Name: "localtime", Synonyms: []string{"current_localtime"}, Usage: "localtime", Text: "The TIME in the session's zone"},
		{Group: group, Name: "ago", Usage: "ago(interval)", Text: "The TIMESTAMPTZ that long before now"},
		{Group: group, Name: "current_setting", Usage: "current_setting(name[, missing_ok])", Text: "The value of a [setting](settings.md), such as `TimeZone`"},
		{Group: group, Name: "set_config", Usage: "set_config(name, value, is_local)", Text: "SET as a function, in a SELECT that has nothing else"},
	}
}
