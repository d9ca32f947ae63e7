package sql

import "strings"

// Copy is COPY … TO, which has a Query, or COPY … FROM, which has a Table.
type Copy struct {
	source
	Query   *Select
	Table   Ident
	Columns []Ident // of Table, that the file fills in this order
	Path    Expr
	Options []Expr // each a *Named
}

func (p *parser) copy() *Copy {
	s := &Copy{}
	if p.accept("(") {
		s.Query = p.query()
		p.expect(")", "to")
	} else {
		if p.atPair("from", "database") {
			p.refuse("COPY FROM DATABASE")
		}
		s.Table, s.Columns = p.tableName(), p.columnNames()
		if p.accept("to") {
			s.Query = selectionOf(s.Table, s.Columns)
		} else if !p.accept("from") {
			p.expected("TO or FROM")
		}
	}
	if p.at("stdin") || p.at("stdout") || p.at("program") {
		p.refuse("COPY with STDIN, STDOUT or PROGRAM")
	}
	if p.token.kind == tokenString {
		s.Path = p.textOfToken()
	} else {
		s.Path = p.expr()
	}
	p.accept("with")
	if p.at("(") {
		s.Options = parenthesized(p, p.copyOption)
		return s
	}
	for p.token.kind == tokenWord {
		s.Options = append(s.Options, p.bareCopyOption())
	}
	return s
}

func selectionOf(table Ident, columns []Ident) *Select {
	s := &Select{At: table.At, From: &Table{Ident: table}}
	for _, c := range columns {
		s.Items = append(s.Items, SelectItem{Expr: NewName(c.At, c.Name)})
	}
	if columns == nil {
		s.Items = everything(table.At)
	}
	return s
}

// textOfToken reads the next token as a string.
func (p *parser) textOfToken() *Literal {
	t := p.advance()
	return &Literal{node: node{at: t.at}, Kind: String, Text: t.text}
}

// option returns one that is true, for a name that stands alone.
func option(name Ident) *Named {
	at := node{at: name.At}
	return &Named{node: at, Name: name.Name, X: &Literal{node: at, Kind: Boolean, Text: "true"}}
}

// copyOption parses a name and its value, which may be a word without quotes.
func (p *parser) copyOption() Expr {
	o := option(p.label("the name of an option"))
	p.accept("=")
	switch after := p.peek().key; {
	case strings.EqualFold(o.Name, "partition_by"):
		p.failAt(o.at, "PARTITION_BY is not supported")
	case p.at(",") || p.at(")"):
	case (p.token.kind == tokenWord || p.token.kind == tokenQuoted || p.at("*")) && (after == "," || after == ")"):
		o.X = p.textOfToken()
	case p.atPair("(", "*"), p.at("(") && p.peek().kind == tokenWord:
		p.failAt(o.at, "the option %s of COPY is not supported with a list of columns", o.Name)
	default:
		o.X = p.expr()
	}
	return o
}

// bareCopyOption parses the older form, as in CSV HEADER DELIMITER AS '|'.
func (p *parser) bareCopyOption() Expr {
	if p.at("csv") {
		return &Named{node: node{at: p.token.at}, Name: "format", X: p.textOfToken()}
	}
	o := option(p.label("the name of an option"))
	p.accept("as")
	if p.token.kind == tokenString {
		o.X = p.textOfToken()
	}
	return o
}
