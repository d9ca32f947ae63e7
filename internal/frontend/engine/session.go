package engine

import (
	"cmp"

	"github.com/scand-db/scand/internal/data/timezone"
	"github.com/scand-db/scand/internal/frontend/plan"
)

// Session is what the statements of one script, connection or request share. It holds
// no resources, and runs one statement at a time.
type Session struct {
	engine   *Engine
	options  SessionOptions
	settings plan.Settings
}

// SessionOptions is what a session starts with.
type SessionOptions struct {
	// Zone holds until SET TimeZone, and after RESET. Nil is UTC.
	Zone *timezone.Zone
}

// NewSession starts a session.
func (e *Engine) NewSession(o SessionOptions) *Session {
	return &Session{engine: e, options: o, settings: plan.Settings{Zone: o.Zone}}
}

func (s *Session) setTimeZone(set *plan.SetTimeZone) {
	s.settings.Zone = cmp.Or(set.Zone, s.options.Zone)
}
