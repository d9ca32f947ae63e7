package sql

import (
	"strings"

	"github.com/scand-db/scand/internal/cluster/global"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/settings"
)

// DefaultReplicas is a setting of the cluster. Package global has the others, and package settings those of a session.
const DefaultReplicas = "default_replicas"

// SetDefaultReplicas is SET GLOBAL default_replicas.
type SetDefaultReplicas struct {
	source
	Replicas int64
}

// SetGlobal is SET GLOBAL of any other setting, with a Value that has been checked.
type SetGlobal struct {
	source
	Name, Value string
}

// ShowGlobal is SHOW of a setting of the cluster.
type ShowGlobal struct {
	source
	Name string
}

// globalName returns the setting of the cluster that a token names, in quotes or not, or else nothing.
func globalName(t token) string {
	name := t.key
	if t.kind == tokenQuoted {
		name = strings.ToLower(t.text)
	}
	if name == DefaultReplicas || global.IsName(name) {
		return name
	}
	return ""
}

// Set is SET or RESET of a session's settings, or a SELECT of nothing but set_config.
type Set struct {
	source
	Assignments []SetAssignment
	// Columns, for set_config, names the result column of each assignment.
	Columns []string
}

// SetAssignment gives a setting the list of Values, or resets it if there is none.
type SetAssignment struct {
	Name, Local Expr
	Values      []Expr
}

// Discard is DISCARD, with What in capitals, or RESET ALL, for which What is SETTINGS.
type Discard struct {
	source
	What string
}

// Kill is KILL QUERY.
type Kill struct {
	source
	ID Expr
}

// Setting is a statement about a session or the cluster, and not about tables.
type Setting interface {
	Statement
	setting()
}

func (*SetDefaultReplicas) setting() {}
func (*SetGlobal) setting()          {}
func (*ShowGlobal) setting()         {}
func (*Set) setting()                {}
func (*Discard) setting()            {}
func (*Kill) setting()               {}

func (p *parser) atSetting() bool {
	return p.at("set") && !p.atTransaction() || p.at("reset") || p.at("discard") || p.at("kill") || p.at("show") && p.showsSetting()
}

// showsSetting tells SHOW of a setting from SHOW of a table, which describes it.
func (p *parser) showsSetting() bool {
	ahead := p.lexer
	first, second := ahead.next(), ahead.next()
	if second.kind != tokenEnd && second.key != ";" {
		return first.key == "time" && second.key == "zone" || first.key == "transaction" && second.key == "isolation"
	}
	_, err := settings.Find(first.text)
	return err == nil || globalName(first) != "" || first.key == "all"
}

func (p *parser) settingStatement() Statement {
	switch p.advance().key {
	case "set":
		return p.set()
	case "reset":
		return p.reset()
	case "discard":
		return p.discard()
	case "kill":
		p.expect("query")
		return &Kill{ID: p.expr()}
	default:
		return p.show()
	}
}

// show makes a query of SHOW.
func (p *parser) show() Statement {
	at := p.token.at
	switch {
	case globalName(p.token) != "":
		return &ShowGlobal{Name: globalName(p.advance())}
	case p.accept("all"):
		return &Select{At: at, Items: everything(at), From: &Table{Ident: Ident{At: at, Name: "settings"}, Schema: "system"}}
	}
	name := p.settingName()
	return &Select{At: at, Items: []SelectItem{{Expr: NewCall(at, "current_setting", name), Alias: name.Text, End: p.previousEnd}}}
}

// settingName parses the name of a session's setting, and gives it its usual spelling.
func (p *parser) settingName() *Literal {
	at := p.token.at
	switch {
	case p.acceptPair("time", "zone"):
		return literalAt(at, String, settings.TimeZone)
	case p.acceptPair("transaction", "isolation"):
		p.expect("level")
		return literalAt(at, String, settings.Isolation)
	}
	s, err := settings.Find(p.label("the name of a setting").Name)
	if err != nil {
		p.failAt(at, "%w", err)
		return literalAt(at, Null, "NULL")
	}
	return literalAt(at, String, s.Name)
}

func (p *parser) set() Statement {
	switch {
	case p.accept("global"):
		return p.setGlobal()
	case p.at("variable") || p.at("role") || p.at("constraints") || p.atPair("session", "authorization"):
		p.refuse("SET VARIABLE, ROLE, CONSTRAINTS or SESSION AUTHORIZATION")
	case p.acceptPair("session", "characteristics"):
		p.expect("as", "transaction")
		return p.transactionDefaults()
	}
	a := SetAssignment{Local: booleanAt(p.token.at, p.accept("local"))}
	p.accept("session")
	if name := globalName(p.token); name != "" {
		p.failAt(p.token.at, "%s belongs to the cluster; write SET GLOBAL", name)
	}
	isPhrase := p.atPair("time", "zone")
	name := p.settingName()
	if !isPhrase && !p.accept("to") {
		p.expect("=")
	}
	a.Name = name
	if resets := p.accept("default") || name.Text == settings.TimeZone && p.accept("local"); !resets {
		a.Values = list(p, p.settingValue)
	}
	return &Set{Assignments: []SetAssignment{a}}
}

func booleanAt(at Pos, value bool) *Literal {
	if value {
		return literalAt(at, Boolean, "true")
	}
	return literalAt(at, Boolean, "false")
}

func (p *parser) setGlobal() Statement {
	key := globalName(p.token)
	if key != "" {
		p.advance()
	} else {
		name := p.settingName()
		p.failAt(name.at, "%s belongs to a session; leave out GLOBAL", name.Text)
	}
	if !p.accept("to") {
		p.expect("=")
	}
	if key == DefaultReplicas {
		return &SetDefaultReplicas{Replicas: p.replicaCount()}
	}
	value, err := global.Normalize(key, p.token.text)
	if err != nil {
		p.failAt(p.token.at, "%w", err)
	}
	p.advance()
	return &SetGlobal{Name: key, Value: value}
}

// settingValue parses an expression, or a word that stands for itself.
func (p *parser) settingValue() Expr {
	next := p.peek()
	if isWord := p.token.kind == tokenWord || p.token.kind == tokenQuoted; isWord && (next.kind == tokenEnd || next.key == "," || next.key == ";") {
		return p.textOfToken()
	}
	return p.expr()
}

// transactionDefaults parses the modes of a transaction, as values of two settings.
func (p *parser) transactionDefaults() *Set {
	s := &Set{}
	for first := true; first || p.accept(",") || p.token.kind == tokenWord; first = false {
		at, name, value := p.token.at, settings.DefaultReadOnly, ""
		switch {
		case p.acceptPair("read", "only"):
			value = "on"
		case p.acceptPair("read", "write"):
			value = "off"
		case p.acceptPair("isolation", "level"):
			name = settings.DefaultIsolation
			value = p.label("a level of isolation").Name
			if !strings.EqualFold(value, "serializable") {
				value += " " + p.label("a level of isolation").Name
			}
		default:
			p.expected("ISOLATION LEVEL, READ ONLY or READ WRITE")
		}
		s.Assignments = append(s.Assignments, SetAssignment{
			Name: literalAt(at, String, name), Local: booleanAt(at, false), Values: []Expr{literalAt(at, String, value)},
		})
	}
	return s
}

func (p *parser) reset() Statement {
	if p.accept("all") {
		return &Discard{What: "SETTINGS"}
	}
	p.accept("session")
	if p.at("global") || globalName(p.token) != "" {
		p.refuse("RESET of the cluster's settings")
	}
	return &Set{Assignments: []SetAssignment{{Local: booleanAt(p.token.at, false), Name: p.settingName()}}}
}

func (p *parser) discard() *Discard {
	switch key := p.token.key; {
	case p.accept("temporary"):
		return &Discard{What: "TEMP"}
	case p.accept("all"), p.accept("plans"), p.accept("sequences"), p.accept("temp"):
		return &Discard{What: strings.ToUpper(key)}
	}
	p.expected("ALL, PLANS, SEQUENCES or TEMP")
	return nil
}

// asSet returns a Set for a query that calls set_config for one row and does nothing else,
// since only there is it plain that each call takes place once. It returns any other statement.
func asSet(statement Statement) Statement {
	q, ok := statement.(*Select)
	if !ok || q.Items == nil || q.From != nil || q.Where != nil || q.GroupBy != nil || q.Having != nil || q.Qualify != nil || q.Limit != nil || q.Offset != nil {
		return statement
	}
	s := &Set{}
	for _, item := range q.Items {
		call, ok := item.Expr.(*Call)
		if !ok || call.Name != "set_config" || len(call.Args) != 3 {
			return statement
		}
		s.Assignments = append(s.Assignments, SetAssignment{Name: call.Args[0], Values: call.Args[1:2], Local: call.Args[2]})
		name := item.Alias
		if name == "" {
			name = call.Name
		}
		s.Columns = append(s.Columns, name)
	}
	return s
}

// Instant is the Type of a Parameter that is a client's point in time, as text in UTC that
// ends in Z. It takes the type of now().
var Instant = types.Type{Kind: types.TimestampTZ, Param: "Etc/UTC"}
