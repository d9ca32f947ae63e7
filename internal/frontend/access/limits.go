package access

import (
	"cmp"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/scand-db/scand/internal/sys/errkind"
)

// minMemory is the least that --memory takes too.
const minMemory = 16 << 20

// Limits bound what one user takes of one frontend. Zero is no limit.
type Limits struct {
	Memory      int64         `json:"memory,omitempty"` // in bytes, of all statements together
	Time        time.Duration `json:"time,omitempty"`   // of one statement
	Statements  int64         `json:"statements,omitempty"`
	Connections int64         `json:"connections,omitempty"`
}

// set takes a limit as ALTER USER spells it. An empty value removes it.
func (l *Limits) set(name, value string) (err error) {
	text := cmp.Or(value, "0")
	switch {
	case name == "all" && value == "":
		*l = Limits{Connections: l.Connections}
	case name == "max_memory":
		l.Memory, err = parseMemory(text)
	case name == "statement_timeout":
		l.Time, err = parseTimeout(text)
	case name == "max_concurrent_queries":
		l.Statements, err = strconv.ParseInt(text, 10, 32)
		if err != nil || l.Statements < 0 {
			err = errkind.Query.Errorf("max_concurrent_queries takes a whole number, not %.40q", value)
		}
	default:
		err = errkind.Query.Errorf("a user has no limit %q; there are max_memory, statement_timeout and max_concurrent_queries", name)
	}
	return err
}

func parseMemory(text string) (int64, error) {
	bytes, err := humanize.ParseBytes(text)
	if err != nil || bytes > math.MaxInt64 || 0 < bytes && bytes < minMemory {
		return 0, errkind.Query.Errorf("max_memory takes a size of at least %s, such as '2GiB', not %.40q", humanize.IBytes(minMemory), text)
	}
	return int64(bytes), nil
}

// parseTimeout takes a bare number for milliseconds, as PostgreSQL does.
func parseTimeout(text string) (time.Duration, error) {
	spelled := strings.NewReplacer(" ", "", "min", "m").Replace(text)
	if strings.Trim(spelled, "0123456789") == "" {
		spelled += "ms"
	}
	d, err := time.ParseDuration(spelled)
	if err != nil || d < 0 {
		return 0, errkind.Query.Errorf("statement_timeout takes milliseconds, or a time such as '30s' or '5min', not %.40q", text)
	}
	return d, nil
}

// combine applies pick to each limit of a and b.
func combine(a, b Limits, pick func(a, b int64) int64) Limits {
	return Limits{
		Memory:      pick(a.Memory, b.Memory),
		Time:        time.Duration(pick(int64(a.Time), int64(b.Time))),
		Statements:  pick(a.Statements, b.Statements),
		Connections: pick(a.Connections, b.Connections),
	}
}

func tighter(a, b int64) int64 { return cmp.Or(min(a, b), a, b) }

func firstSet(a, b int64) int64 { return cmp.Or(a, b) }
