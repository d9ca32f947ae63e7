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

// ClientCopy is COPY … TO STDOUT, which has a query, or COPY … FROM STDIN, which has a Table.
type ClientCopy struct {
	connectionStatement
	query   *Select
	Table   Ident
	Columns []Ident
	Options []Expr // each a *Named
}

// Query returns the query of COPY … TO STDOUT as a statement of its own, or else nil.
func (s *ClientCopy) Query() *Select {
	if s.query != nil {
		s.query.setSource(s.source)
	}
	return s.query
}

func (p *parser) copy() Statement {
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
	switch {
	case p.accept("stdin"), p.accept("stdout"):
		return &ClientCopy{query: s.Query, Table: s.Table, Columns: s.Columns, Options: p.copyOptions()}
	case p.at("program"):
		p.refuse("COPY with PROGRAM")
	case p.token.kind == tokenString:
		s.Path = p.textOfToken()
	default:
		s.Path = p.expr()
	}
	s.Options = p.copyOptions()
	return s
}

func (p *parser) copyOptions() (options []Expr) {
	p.accept("with")
	if p.at("(") {
		return parenthesized(p, p.copyOption)
	}
	for p.token.kind == tokenWord {
		options = append(options, p.bareCopyOption())
	}
	return options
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
