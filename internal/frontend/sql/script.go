package sql

import (
	"errors"
	"io"

	"github.com/scand-db/scand/internal/data/types"
)

// Limits on one statement. They keep the time and the memory of parsing and
// planning it small, whatever it says.
const (
	// MaxStatementBytes is the longest statement.
	MaxStatementBytes = 64 << 20
	// MaxTokens leaves room for the longest IN list.
	MaxTokens = 2_000_000
	// MaxValuesTokens takes the place of MaxTokens in INSERT … VALUES.
	MaxValuesTokens = 16_000_000
	// MaxDepth bounds recursion over a statement: its parentheses, and its operators.
	MaxDepth = 1000
	// MaxQueryDepth bounds queries within queries, each of which is planned on its own.
	MaxQueryDepth = 100
	// MaxJoined is the most relations in one FROM: the planner gives each a bit of a word.
	MaxJoined = 64
	// MaxSelectItems leaves room for every column of a table, and as many more.
	MaxSelectItems = 2 * types.MaxColumns
)

// Script is text with statements separated by semicolons.
type Script struct {
	lexer  lexer
	values []Parameter
	open   bool // parameters need no values
	used   int  // the parameters of the last statement
	failed bool // lexer is at the start of a statement that was refused
}

// NewScript returns a script that is parsed as it is read.
func NewScript(text string) *Script { return &Script{lexer: lexer{script: text}} }

// Parse parses a text that is one statement, with values for its parameters.
func Parse(text string, values ...Parameter) (Statement, error) {
	s := Script{lexer: lexer{script: text}, values: values}
	return s.only()
}

// ParseOpen is Parse with NULL for each parameter. It also returns how many there are.
func ParseOpen(text string) (_ Statement, parameters int, _ error) {
	s := Script{lexer: lexer{script: text}, open: true}
	statement, err := s.only()
	return statement, s.used, err
}

func (s *Script) only() (Statement, error) {
	text := s.lexer.script
	statement, err := s.Next()
	if errors.Is(err, io.EOF) {
		return nil, errorAt(text, 0, errors.New("there is no statement"))
	}
	if next := s.first(); err == nil && next.kind != tokenEnd {
		return nil, errorAt(text, next.at, errors.New("a request has only one statement"))
	}
	return statement, err
}

// first reads the first token of the next statement.
func (s *Script) first() token {
	t := s.lexer.next()
	for t.key == ";" {
		t = s.lexer.next()
	}
	return t
}

// Next parses the next statement, or returns io.EOF if there is none. After an
// *Error it goes on from the next semicolon.
func (s *Script) Next() (Statement, error) {
	for s.failed {
		t := s.lexer.next()
		s.failed = t.kind != tokenEnd && t.key != ";"
	}
	first := s.first()
	if first.kind == tokenEnd {
		return nil, io.EOF
	}
	s.lexer.offset = int(first.at)
	p := parser{lexer: s.lexer, start: first.at, tokenLimit: MaxTokens, parameters: parameters{values: s.values, open: s.open}}
	p.advance()
	statement := p.statement()
	if p.token.kind != tokenEnd && !p.at(";") {
		p.expected("the end of the statement")
	}
	p.matchParameters(statement)
	if p.err != nil {
		s.failed = true
		return nil, p.err
	}
	s.lexer = p.lexer
	s.used = p.parameters.highest
	statement = asSet(statement)
	statement.setSource(source{script: s.lexer.script, start: first.at, end: p.previousEnd})
	return statement, nil
}
