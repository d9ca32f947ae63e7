package sql

import (
	"strings"

	"github.com/scand-db/scand/internal/data/types"
)

func (p *parser) statement() Statement {
	switch key := p.token.key; {
	case p.acceptPair("show", DefaultReplicas):
		return &ShowDefaultReplicas{}
	case p.atQuery():
		return p.query()
	case p.accept("copy"):
		return p.copy()
	case p.accept("explain"):
		analyze := p.accept("analyze") || p.accept("analyse")
		if p.token.kind == tokenWord && !p.atQuery() {
			p.refuse("EXPLAIN of anything but SELECT")
		}
		return &Explain{Analyze: analyze, Query: p.query()}
	case p.accept("create"):
		return p.create()
	case p.acceptPair("drop", "projection"):
		return p.dropProjection()
	case p.accept("drop"):
		return p.drop()
	case p.accept("insert"):
		return p.insert()
	case p.accept("delete"):
		p.expect("from")
		return &Delete{From: Table{Ident: p.tableName(), Alias: p.alias()}, Where: p.clause("where")}
	case p.accept("truncate"):
		p.accept("table")
		return &Delete{From: Table{Ident: p.tableName()}}
	case p.accept("alter"):
		return p.alter()
	case p.accept("set"):
		return p.set()
	case p.accept("reset"):
		return p.reset()
	case unsupportedStatements[key]:
		p.refuse(strings.ToUpper(key))
	default:
		p.expected("a statement, such as SELECT")
	}
	return nil
}

// expectTable reads the TABLE after a verb, and names any other object as unsupported.
func (p *parser) expectTable(verb string) {
	switch {
	case p.atPair("or", "replace"):
		p.refuse(verb + " OR REPLACE")
	case p.token.kind == tokenWord && !p.at("table") && (reserved[p.token.key] || unreserved[p.token.key] || p.at("category")):
		p.refuse(verb + " " + strings.ToUpper(p.token.key))
	}
	p.expect("table")
}

func (p *parser) tableName() Ident {
	if p.token.kind == tokenString {
		p.refuse("a file in place of a table")
	}
	name := p.name("the name of a table")
	if types.FoldName(name.Name) == "main" && p.accept(".") {
		name = p.label("the name of a table")
	}
	if p.at(".") {
		p.refuse("a schema other than main")
	}
	return name
}

func (p *parser) ifNotExists() bool {
	found := p.acceptPair("if", "not")
	if found {
		p.expect("exists")
	}
	return found
}

func (p *parser) drop() *Drop {
	s := &Drop{}
	switch {
	case p.accept("view"):
		s.Kind = types.View
	case p.accept("category"):
		s.Kind = types.Category
	default:
		p.expectTable("DROP")
	}
	s.IfExists, s.Name = p.acceptPair("if", "exists"), p.tableName()
	return s
}

func (p *parser) create() Statement {
	ahead := p.lexer
	switch {
	case p.at("view"), p.at("or") && ahead.next().key == "replace" && ahead.next().key == "view":
		return p.createView()
	case p.accept("projection"):
		return p.createProjection()
	case p.accept("category"):
		s := &CreateCategory{IfNotExists: p.ifNotExists(), Name: p.tableName(), Levels: parenthesized(p, p.columnDef)}
		if p.accept("with") {
			s.Replicas = p.replicas()
		}
		p.expect("as")
		s.As = p.query()
		return s
	}
	return p.createTable()
}

func (p *parser) createView() *CreateView {
	s := &CreateView{OrReplace: p.acceptPair("or", "replace")}
	p.expect("view")
	if s.OrReplace && p.atPair("if", "not") {
		p.refuse("IF NOT EXISTS after OR REPLACE")
	}
	s.IfNotExists, s.Name, s.Columns = p.ifNotExists(), p.tableName(), p.columnNames()
	p.expect("as")
	start := p.token.at
	s.As = p.query()
	s.Definition = p.textSince(start)
	return s
}

// columnNames parses names in parentheses, if there are any.
func (p *parser) columnNames() []Ident {
	if !p.at("(") {
		return nil
	}
	return parenthesized(p, p.columnName)
}

func (p *parser) createTable() *CreateTable {
	p.expectTable("CREATE")
	s := &CreateTable{IfNotExists: p.ifNotExists(), Table: p.tableName()}
	s.StorageOptions = p.storageOptions()
	if p.at("as") || s.StorageOptions != (StorageOptions{}) {
		p.expect("as")
		s.As = p.query()
	} else {
		s.Columns = parenthesized(p, p.columnDef)
		s.StorageOptions = p.storageOptions()
	}
	return s
}

func (p *parser) columnName() Ident { return p.name("the name of a column") }

func (p *parser) columnDef() ColumnDef {
	p.refuseAny(unsupportedConstraints)
	c := ColumnDef{Ident: p.columnName()}
	c.Type, _ = p.typeName()
	for {
		switch {
		case c.Codec.Name == "" && p.accept("codec"):
			c.Codec = p.label("the name of a codec")
		case !c.Bloom && p.accept("bloom"):
			c.Bloom = true
		case p.acceptPair("not", "null"):
			c.NotNull = true
		case p.accept("null"):
		case p.at("generated"):
			p.refuse("a generated column")
		default:
			p.refuseAny(unsupportedConstraints)
			return c
		}
	}
}

func (p *parser) alter() Statement {
	p.expectTable("ALTER")
	if p.atPair("if", "exists") {
		p.refuse("ALTER TABLE IF EXISTS")
	}
	table := p.tableName()
	switch {
	case p.at("order") || p.at("cluster"):
		return &AlterStorage{Table: table, StorageOptions: StorageOptions{Layout: p.layout()}}
	case p.accept("set"):
		return &AlterStorage{Table: table, StorageOptions: StorageOptions{Replicas: p.replicas()}}
	case p.token.kind == tokenWord && !p.at("add"):
		p.refuse("ALTER TABLE … " + strings.ToUpper(p.token.key))
	}
	p.expect("add")
	p.accept("column")
	return &AddColumn{Table: table, IfNotExists: p.ifNotExists(), Column: p.columnDef()}
}

func (p *parser) insert() *Insert {
	if p.at("or") {
		p.refuse("INSERT OR …")
	}
	p.expect("into")
	s := &Insert{Table: p.tableName()}
	if !p.atSubquery() {
		s.Columns = p.columnNames()
	}
	switch {
	case p.accept("values"):
		p.tokenLimit = MaxValuesTokens
		s.Rows = p.rows()
	case p.atQuery():
		s.Query = p.query()
	case p.at("by"):
		p.refuse("INSERT BY NAME or BY POSITION")
	default:
		p.expected("VALUES or SELECT")
	}
	if p.at("on") {
		p.refuse("ON CONFLICT")
	}
	return s
}

func (p *parser) rows() [][]Expr {
	width := 0
	return list(p, func() []Expr {
		p.expect("(")
		row := append(make([]Expr, 0, width), p.expr())
		for p.accept(",") {
			row = append(row, p.expr())
		}
		p.expect(")")
		width = len(row)
		return row
	})
}
