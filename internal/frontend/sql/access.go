package sql

import (
	"strconv"
	"strings"

	"github.com/scand-db/scand/internal/data/types"
)

// Access is a statement that changes users, roles or their rights.
type Access interface {
	Statement
	// Tag is what PostgreSQL answers such a statement with.
	Tag() string
}

// Privilege is a set of rights.
type Privilege uint8

// The privileges. They are stored, so one is never renumbered.
const (
	MaySelect Privilege = 1 << iota
	MayInsert
	MayUpdate
	MayDelete
	MayCreate // on the schema; the others are on tables

	AllOnTable = MaySelect | MayInsert | MayUpdate | MayDelete
)

var privilegeNames = []string{"SELECT", "INSERT", "UPDATE", "DELETE", "CREATE"}

// Names returns the keyword of each privilege in the set.
func (p Privilege) Names() (names []string) {
	for i, name := range privilegeNames {
		if p&(1<<i) != 0 {
			names = append(names, name)
		}
	}
	return names
}

// CurrentUser stands for CURRENT_USER among the names of roles, none of which is empty.
const CurrentUser = ""

// RoleOptions are the attributes of a role. Those that a statement leaves out are nil.
type RoleOptions struct {
	Login, Superuser *bool
	Password         *string // empty for PASSWORD NULL
	ConnectionLimit  *int64  // 0 for none
}

// CreateRole is CREATE ROLE, or CREATE USER, which makes a role that may log in.
type CreateRole struct {
	source
	Name        string
	IfNotExists bool
	InRoles     []string
	RoleOptions
}

// AlterRole is ALTER ROLE or ALTER USER. It has options, a new name or a limit.
type AlterRole struct {
	source
	Name string
	RoleOptions
	NewName string
	// Limit is in lower case, or "all" after RESET. Value is empty for RESET.
	Limit, Value string
}

// DropRole is DROP ROLE or DROP USER.
type DropRole struct {
	source
	Names    []string
	IfExists bool
}

// Grant is GRANT or REVOKE of privileges. With neither Tables nor AllTables, they are on the schema.
type Grant struct {
	source
	Revoke     bool
	Privileges Privilege
	Tables     []Ident
	AllTables  bool
	Grantees   []string
}

// GrantRole is GRANT or REVOKE of membership.
type GrantRole struct {
	source
	Revoke          bool
	Roles, Grantees []string
}

// SetOwner is ALTER TABLE or ALTER VIEW with OWNER TO.
type SetOwner struct {
	source
	Table Ident
	Owner string
}

// Tag implements Access.
func (*CreateRole) Tag() string { return "CREATE ROLE" }

// Tag implements Access.
func (*AlterRole) Tag() string { return "ALTER ROLE" }

// Tag implements Access.
func (*DropRole) Tag() string { return "DROP ROLE" }

// Tag implements Access.
func (s *Grant) Tag() string { return grantVerb(s.Revoke) }

// Tag implements Access.
func (s *GrantRole) Tag() string { return grantVerb(s.Revoke) + " ROLE" }

// Tag implements Access.
func (*SetOwner) Tag() string { return "ALTER TABLE" }

func grantVerb(revoke bool) string {
	if revoke {
		return "REVOKE"
	}
	return "GRANT"
}

var roleWords = wordSet("user role")

func (p *parser) atAccess() bool {
	switch p.token.key {
	case "grant", "revoke":
		return true
	case "create", "drop":
		return roleWords[p.peek().key]
	case "alter":
		return roleWords[p.peek().key] || p.atSetOwner()
	}
	return p.atPair("show", "grants")
}

// atSetOwner looks past ALTER TABLE or ALTER VIEW and a name.
func (p *parser) atSetOwner() bool {
	ahead := p.lexer
	ahead.next()
	ahead.next()
	t := ahead.next()
	if t.key == "." {
		ahead.next()
		t = ahead.next()
	}
	return t.key == "owner" && ahead.next().key == "to"
}

func (p *parser) accessStatement() Statement {
	verb := p.advance()
	switch {
	case verb.key == "grant", verb.key == "revoke":
		return p.grant(verb.key == "revoke")
	case verb.key == "show":
		p.expect("grants")
		return &Select{At: verb.at, Items: everything(verb.at), From: &Table{Schema: "system", Ident: Ident{At: verb.at, Name: "grants"}}}
	case !roleWords[p.token.key]:
		return p.setOwner()
	}
	isUser := p.advance().key == "user"
	switch verb.key {
	case "create":
		return p.createRole(isUser)
	case "alter":
		return p.alterRole()
	}
	return &DropRole{IfExists: p.acceptPair("if", "exists"), Names: list(p, p.roleName)}
}

func (p *parser) roleName() string {
	if p.accept("current_user") || p.accept("session_user") || p.accept("current_role") {
		return CurrentUser
	}
	return p.name("the name of a user or a role").Name
}

func (p *parser) setOwner() *SetOwner {
	if !p.accept("view") && !p.accept("category") {
		p.expect("table")
	}
	s := &SetOwner{Table: p.tableName()}
	p.expect("owner", "to")
	s.Owner = p.roleName()
	return s
}

func (p *parser) atEnd() bool { return p.token.kind == tokenEnd || p.at(";") }

func (p *parser) createRole(isUser bool) *CreateRole {
	s := &CreateRole{IfNotExists: p.ifNotExists(), Name: p.name("the name of a user or a role").Name}
	s.Login = &isUser
	p.accept("with")
	for !p.atEnd() {
		if p.acceptPair("in", "role") {
			s.InRoles = append(s.InRoles, list(p, p.roleName)...)
		} else {
			p.roleOption(&s.RoleOptions)
		}
	}
	return s
}

func (p *parser) alterRole() *AlterRole {
	s := &AlterRole{Name: p.roleName()}
	switch {
	case p.acceptPair("rename", "to"):
		s.NewName = p.name("the new name").Name
	case p.accept("reset"):
		s.Limit = types.FoldName(p.label("the name of a limit").Name)
	case p.accept("set"):
		s.Limit = types.FoldName(p.label("the name of a limit").Name)
		if !p.accept("to") {
			p.expect("=")
		}
		s.Value = p.limitValue()
	default:
		p.accept("with")
		p.roleOption(&s.RoleOptions)
		for !p.atEnd() {
			p.roleOption(&s.RoleOptions)
		}
	}
	return s
}

func (p *parser) limitValue() string {
	if p.accept("default") {
		return ""
	}
	if p.token.kind != tokenString && p.token.kind != tokenNumber {
		p.expected("a number or a string")
	}
	return p.advance().text
}

var (
	// standingOptions ask for what is so anyway.
	standingOptions    = wordSet("inherit nocreatedb nocreaterole noreplication nobypassrls")
	unsupportedOptions = map[string]string{
		"noinherit": "NOINHERIT", "createdb": "CREATEDB", "createrole": "CREATEROLE", "replication": "REPLICATION",
		"bypassrls": "BYPASSRLS", "valid": "VALID UNTIL", "admin": "ADMIN",
	}
)

// roleOption never quotes a token in an error, since that may be a password out of place.
func (p *parser) roleOption(o *RoleOptions) {
	p.refuseAny(unsupportedOptions)
	switch key := p.token.key; {
	case p.accept("login"), p.accept("nologin"):
		o.Login = new(key == "login")
	case p.accept("superuser"), p.accept("nosuperuser"):
		o.Superuser = new(key == "superuser")
	case p.accept("password"), p.acceptPair("encrypted", "password"):
		o.Password = new(p.password())
	case p.acceptPair("connection", "limit"):
		o.ConnectionLimit = new(p.connectionLimit())
	case standingOptions[key]:
		p.advance()
	default:
		p.failAt(p.token.at, "expected PASSWORD, SUPERUSER, NOSUPERUSER, LOGIN, NOLOGIN or CONNECTION LIMIT")
	}
}

func (p *parser) password() string {
	if p.accept("null") {
		return ""
	}
	if p.token.kind != tokenString || p.token.text == "" {
		p.failAt(p.token.at, "expected NULL, or a password in single quotes that is not empty")
	}
	return p.advance().text
}

func (p *parser) connectionLimit() int64 {
	at := p.token.at
	isNegative := p.accept("-")
	n, err := strconv.ParseInt(p.advance().text, 10, 32)
	switch {
	case err != nil || n < 1 || isNegative && n != 1:
		p.failAt(at, "CONNECTION LIMIT takes a positive number, or -1 for none; NOLOGIN keeps a user out")
	case isNegative:
		return 0
	}
	return n
}

var privilegeWords = wordSet("select insert update delete create all usage connect temp temporary truncate references trigger execute")

func (p *parser) grant(revoke bool) Statement {
	if p.atPair("grant", "option") || p.atPair("admin", "option") {
		p.refuse(strings.ToUpper(p.token.key) + " OPTION")
	}
	if !privilegeWords[p.token.key] {
		return &GrantRole{Revoke: revoke, Roles: list(p, p.roleName), Grantees: p.grantees(revoke)}
	}
	s, at := &Grant{Revoke: revoke}, p.token.at
	isAll := p.accept("all")
	if isAll {
		p.accept("privileges")
	} else {
		for _, privilege := range list(p, func() Privilege { return p.privilege(revoke) }) {
			s.Privileges |= privilege
		}
	}
	switch possible := p.grantObject(s); {
	case isAll:
		s.Privileges = possible
	case possible == AllOnTable && (s.Privileges == 0 || s.Privileges&MayCreate != 0):
		p.failAt(at, "the privileges on a table are SELECT, INSERT, UPDATE and DELETE")
	case s.Privileges&^possible != 0:
		p.failAt(at, "the privilege on the schema is CREATE; for its tables, write ON ALL TABLES IN SCHEMA main")
	}
	s.Grantees = p.grantees(revoke)
	return s
}

// privilege returns none for a right that every user has.
func (p *parser) privilege(revoke bool) Privilege {
	t := p.advance()
	word := strings.ToUpper(t.key)
	if p.at("(") {
		p.failAt(p.token.at, "a privilege on columns is not supported; grant SELECT on a view of them")
	}
	for i, name := range privilegeNames {
		if name == word {
			return 1 << i
		}
	}
	switch t.key {
	case "usage", "connect", "temp", "temporary":
		if revoke {
			p.failAt(t.at, "every user has %s, and it cannot be revoked", word)
		}
	case "truncate":
		p.failAt(t.at, "the privilege TRUNCATE is not supported; DELETE covers it")
	default:
		p.failAt(t.at, "the privileges are SELECT, INSERT, UPDATE, DELETE, CREATE and ALL")
	}
	return 0
}

// grantObject parses ON and what follows, and returns the privileges that there are on it.
func (p *parser) grantObject(s *Grant) Privilege {
	if s.Privileges == MayCreate && !p.at("on") {
		return MayCreate
	}
	p.expect("on")
	next := p.peek().key
	isKeyword := next != "to" && next != "from" && next != ","
	switch {
	case p.acceptPair("all", "tables"):
		if p.acceptPair("in", "schema") {
			p.schemaName()
		}
		s.AllTables = true
		return AllOnTable
	case isKeyword && p.accept("schema"):
		p.schemaName()
		return MayCreate
	case isKeyword && p.accept("database"):
		p.label("the name of the database")
		return MayCreate
	case isKeyword && (p.at("table") || p.at("view") || p.at("category")):
		p.advance()
	}
	s.Tables = list(p, p.tableName)
	return AllOnTable
}

func (p *parser) schemaName() {
	name := p.label("the name of a schema")
	if !IsTableSchema(name.Name) {
		p.failAt(name.At, "a schema other than main or public is not supported")
	}
}

func (p *parser) grantees(revoke bool) []string {
	if revoke {
		p.expect("from")
	} else {
		p.expect("to")
	}
	names := list(p, p.roleName)
	if p.accept("with") {
		p.refuse("WITH " + strings.ToUpper(p.token.key) + " OPTION")
	}
	if revoke && !p.accept("cascade") { // no grant depends on another
		p.accept("restrict")
	}
	return names
}
