package sql

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/scand-db/scand/internal/data/types"
)

// Parameter is the value of a ? or a $1. It becomes a node of the tree, and is never
// read as SQL. Kind and Text are those of a Literal.
type Parameter struct {
	Kind LiteralKind
	Text string
	// Type, unless it is zero, is what the value is cast to. Otherwise the value has the
	// type that it would have as a literal, which for text depends on where it stands.
	Type types.Type
}

func (v Parameter) check() error {
	l := lexer{script: strings.TrimPrefix(v.Text, "-")}
	switch {
	case len(v.Text) > types.MaxText:
		return fmt.Errorf("is longer than %d bytes", types.MaxText)
	case !utf8.ValidString(v.Text):
		return errors.New("is not valid UTF-8")
	case v.Kind == Number && (!isDigit(l.script, 0) || l.number().text != l.script):
		return errors.New("is not a number")
	}
	return nil
}

// parameters are the values for one statement, and what it has made of them.
type parameters struct {
	values  []Parameter
	open    bool // there are no values yet
	highest int  // of the numbers so far
	at      Pos  // of the highest
	bytes   int  // of the values, counted at each use
}

// parameter parses ? or $n. As in DuckDB, a ? has the number after the highest so far.
func (p *parser) parameter() Expr {
	t, used := p.advance(), &p.parameters
	n := used.highest + 1
	if t.text != "?" {
		var err error
		if n, err = strconv.Atoi(t.text[1:]); err != nil || n < 1 || n > MaxTokens {
			p.failAt(t.at, "parameters are numbered from 1 to %d", MaxTokens)
		}
	}
	if n > used.highest {
		used.highest, used.at = n, t.at
	}
	value := literalAt(t.at, Null, "NULL")
	value.parameter = n
	if p.err != nil || n > len(used.values) {
		return value
	}
	v := used.values[n-1]
	used.bytes += len(v.Text)
	if used.bytes > MaxStatementBytes {
		p.failAt(t.at, "the values of the parameters come to more than %d MiB, counting each use", MaxStatementBytes>>20)
	} else if err := v.check(); err != nil {
		p.failAt(t.at, "parameter $%d %w", n, err)
	}
	if v.Kind != Null {
		value.Kind, value.Text = v.Kind, v.Text
	}
	if v.Type == (types.Type{}) {
		return value
	}
	return &Cast{node: node{at: t.at, height: 1, parameter: n}, X: value, Type: v.Type, Typed: v.Kind == String}
}

// ParameterNumber returns the number of the parameter that e is, or 0. e may be nil.
func ParameterNumber(e Expr) int {
	if e == nil {
		return 0
	}
	return e.parameterNumber()
}

// key parses a key of ORDER BY or GROUP BY, where a value would be taken for the
// number of a column, or be ignored.
func (p *parser) key() Expr {
	e := p.expr()
	if e.parameterNumber() != 0 {
		p.failAt(e.Pos(), "a parameter is a value, and cannot choose a column to order or group by")
	}
	return e
}

// matchParameters checks that a statement has used the values that it was given.
func (p *parser) matchParameters(s Statement) {
	_, view := s.(*CreateView)
	switch used := p.parameters; {
	case view && used.highest > 0:
		p.failAt(used.at, "a view cannot have parameters")
	case used.highest > len(used.values) && !used.open:
		p.failAt(used.at, "parameter $%d has no value", used.highest)
	case used.highest < len(used.values):
		p.failAt(p.start, "there is a value for parameter $%d, which the statement does not have", len(used.values))
	}
}

// ParseType parses the name of a type, such as DECIMAL(9,2).
func ParseType(text string) (types.Type, error) {
	p := parser{lexer: lexer{script: text}, tokenLimit: MaxTokens}
	p.advance()
	t, _ := p.typeName()
	if p.token.kind != tokenEnd {
		p.expected("the end of the type")
	}
	if p.err != nil {
		return t, p.err.Err
	}
	return t, nil
}
