package sql

import (
	"strings"

	"github.com/scand-db/scand/internal/data/types"
)

// The names of the settings: that of the cluster, and that of a session.
const (
	DefaultReplicas = "default_replicas"
	TimeZone        = "TimeZone"
)

// SetDefaultReplicas is SET GLOBAL default_replicas.
type SetDefaultReplicas struct {
	source
	Replicas int64
}

// ShowDefaultReplicas is SHOW default_replicas.
type ShowDefaultReplicas struct{ source }

// SetTimeZone is SET TimeZone or, if Zone is nil, RESET TimeZone.
type SetTimeZone struct {
	source
	Zone Expr
}

// Setting is a statement that sets or shows a setting.
type Setting interface {
	Statement
	setting()
}

func (*SetDefaultReplicas) setting()  {}
func (*ShowDefaultReplicas) setting() {}
func (*SetTimeZone) setting()         {}

func (p *parser) atSetting() bool {
	return p.at("set") || p.at("reset") || p.atPair("show", DefaultReplicas)
}

func (p *parser) settingStatement() Statement {
	switch {
	case p.accept("set"):
		return p.set()
	case p.accept("reset"):
		return p.reset()
	}
	p.expect("show", DefaultReplicas)
	return &ShowDefaultReplicas{}
}

func (p *parser) set() Statement {
	if p.acceptPair("time", "zone") {
		return p.timeZone()
	}
	name := p.setting()
	if !p.accept("to") {
		p.expect("=")
	}
	if name == TimeZone {
		return p.timeZone()
	}
	return &SetDefaultReplicas{Replicas: p.replicaCount()}
}

func (p *parser) reset() *SetTimeZone {
	if !p.acceptPair("time", "zone") && p.setting() != TimeZone {
		p.refuse("RESET of " + DefaultReplicas)
	}
	return &SetTimeZone{}
}

// setting parses a scope, if there is one, and the name of a setting in it.
func (p *parser) setting() string {
	global := p.accept("global")
	if p.at("local") || p.at("variable") {
		p.refuse("SET " + strings.ToUpper(p.token.key))
	}
	p.accept("session")
	setting := p.label("the name of a setting")
	switch {
	case strings.EqualFold(setting.Name, TimeZone):
		if global {
			p.failAt(setting.At, "%s belongs to a session; leave out GLOBAL", TimeZone)
		}
		return TimeZone
	case !strings.EqualFold(setting.Name, DefaultReplicas):
		p.failAt(setting.At, "there is no setting %q; there are only %s and %s", setting.Name, TimeZone, DefaultReplicas)
	case !global:
		p.failAt(setting.At, "%s belongs to the cluster; write SET GLOBAL", DefaultReplicas)
	}
	return DefaultReplicas
}

func (p *parser) timeZone() *SetTimeZone {
	if p.accept("default") || p.accept("local") {
		return &SetTimeZone{}
	}
	zone := p.expr()
	if name, ok := zone.(*Name); ok && name.Table == "" {
		zone = literalAt(name.Pos(), String, name.Column)
	}
	return &SetTimeZone{Zone: zone}
}

// Instant is the Type of a Parameter that is a client's point in time, as text in UTC that
// ends in Z. It takes the type of now().
var Instant = types.Type{Kind: types.TimestampTZ, Param: "Etc/UTC"}
