package sql

import (
	"math"
	"strconv"
	"strings"

	"github.com/scand-db/scand/internal/data/types"
)

// OfConnection is a statement that only a PostgreSQL connection can run, since it concerns
// the cursors, the prepared statements or the data of one.
type OfConnection interface {
	Statement
	ofConnection()
}

type connectionStatement struct{ source }

func (*connectionStatement) ofConnection() {}

// Body is a statement within another. It is left as text, since it may have parameters.
type Body struct {
	Text string
	At   Pos
}

// Declare opens a cursor.
type Declare struct {
	connectionStatement
	Name         string
	Binary, Hold bool
	Body         Body
}

// AllRows is the Rows of FETCH ALL.
const AllRows = math.MaxInt64

// Fetch reads from a cursor, or with Move skips rows.
type Fetch struct {
	connectionStatement
	Name string
	Rows int64
	Move bool
}

// Close closes a cursor, or all if Name is empty.
type Close struct {
	connectionStatement
	Name string
}

// Prepare names a statement. Types are those of its first parameters.
type Prepare struct {
	connectionStatement
	Name  string
	Types []types.Type
	Body  Body
}

// Execute runs a prepared statement.
type Execute struct {
	connectionStatement
	Name   string
	Values []Parameter
}

// Deallocate drops a prepared statement, or all if Name is empty.
type Deallocate struct {
	connectionStatement
	Name string
}

var connectionWords = wordSet("declare fetch move close prepare execute deallocate")

func (p *parser) atConnection() bool { return connectionWords[p.token.key] }

func (p *parser) connection() OfConnection {
	switch word := p.advance().key; word {
	case "declare":
		return p.declare()
	case "fetch", "move":
		return p.fetchRows(word == "move")
	case "close":
		return &Close{Name: p.handleOrAll("the name of a cursor")}
	case "prepare":
		return p.prepare()
	case "execute":
		s := &Execute{Name: p.handle("the name of a prepared statement")}
		if p.at("(") {
			s.Values = parenthesized(p, p.executeArgument)
		}
		return s
	}
	p.accept("prepare")
	return &Deallocate{Name: p.handleOrAll("the name of a prepared statement")}
}

// handle parses a name that the protocol uses too, where case counts.
func (p *parser) handle(what string) string {
	quoted := p.token.kind == tokenQuoted
	name := p.label(what).Name
	if quoted {
		return name
	}
	return types.FoldName(name)
}

func (p *parser) handleOrAll(what string) string {
	if p.accept("all") {
		return ""
	}
	return p.handle(what)
}

func (p *parser) body() Body {
	start := p.token.at
	if p.token.kind == tokenEnd || p.at(";") || p.atConnection() {
		p.expected("a statement, such as SELECT")
	}
	for p.token.kind != tokenEnd && !p.at(";") {
		p.advance()
	}
	return Body{Text: p.textSince(start), At: start}
}

func (p *parser) declare() *Declare {
	s := &Declare{Name: p.handle("the name of a cursor")}
	for more := true; more; {
		switch {
		case p.accept("binary"):
			s.Binary = true
		case p.at("scroll"):
			p.refuse("a cursor that can go backwards")
		default:
			more = p.acceptPair("no", "scroll") || p.accept("insensitive") || p.accept("asensitive")
		}
	}
	p.expect("cursor")
	s.Hold = p.acceptPair("with", "hold")
	p.acceptPair("without", "hold")
	p.expect("for")
	if !p.atQuery() {
		p.expected("a query")
	}
	s.Body = p.body()
	return s
}

var otherDirections = wordSet("prior first last absolute relative backward -")

func (p *parser) fetchRows(move bool) *Fetch {
	s := &Fetch{Rows: 1, Move: move}
	p.accept("forward")
	switch {
	case otherDirections[p.token.key]:
		p.refuse("moving a cursor in any way but forwards")
	case p.accept("all"):
		s.Rows = AllRows
	case p.token.kind == tokenNumber:
		count := p.advance()
		var err error
		if s.Rows, err = strconv.ParseInt(strings.ReplaceAll(count.text, "_", ""), 10, 64); err != nil || s.Rows == 0 {
			p.failAt(count.at, "the number of rows must be a positive integer")
		}
	default:
		p.accept("next")
	}
	if !p.accept("from") {
		p.accept("in")
	}
	s.Name = p.handle("the name of a cursor")
	return s
}

func (p *parser) prepare() *Prepare {
	if p.at("transaction") && p.peek().kind == tokenString {
		p.refuse("a prepared transaction")
	}
	s := &Prepare{Name: p.handle("the name of a prepared statement")}
	if p.at("(") {
		s.Types = parenthesized(p, func() types.Type {
			t, _ := p.typeName()
			return t
		})
	}
	p.expect("as")
	s.Body = p.body()
	return s
}

func (p *parser) executeArgument() (v Parameter) {
	at, e := p.token.at, p.expr()
	if cast, ok := e.(*Cast); ok && !cast.Try {
		v.Type, e = cast.Type, cast.X
	}
	constant, ok := e.(*Literal)
	if !ok {
		p.failAt(at, "an argument of EXECUTE that is not a constant is not supported")
		return v
	}
	v.Kind, v.Text = constant.Kind, constant.Text
	return v
}
