package sql

import (
	"strings"

	"github.com/scand-db/scand/internal/data/types"
)

// Definition is a statement that creates, alters or drops a table, a view or a category.
type Definition interface {
	Statement
	definition()
}

func (*CreateTable) definition()    {}
func (*CreateView) definition()     {}
func (*CreateCategory) definition() {}
func (*Drop) definition()           {}

// CreateTable has either Columns or As.
type CreateTable struct {
	source
	Table       Ident
	IfNotExists bool
	OrReplace   bool
	Temporary   bool
	Columns     []ColumnDef
	As          *Select
	StorageOptions
}

// ColumnDef defines a column. Codec's name is empty if none was given.
type ColumnDef struct {
	Ident
	Type    types.Type
	Codec   Ident
	Bloom   bool
	Ngram   bool
	NotNull bool
	Default *Default
}

// Default is the expression after DEFAULT. Its text is what the catalog keeps.
type Default struct {
	Value Expr
	Text  string
}

// CreateView is CREATE VIEW. Definition is the text of As.
type CreateView struct {
	source
	Name                   Ident
	Columns                []Ident
	As                     *Select
	Definition             string
	OrReplace, IfNotExists bool
	Temporary              bool
}

// CreateCategory is CREATE CATEGORY. Its levels go from the top to the lowest.
type CreateCategory struct {
	source
	Name        Ident
	Levels      []ColumnDef
	Replicas    int64
	As          *Select
	IfNotExists bool
}

// Drop is DROP TABLE, DROP VIEW or DROP CATEGORY.
type Drop struct {
	source
	Kind     types.RelationKind
	Name     Ident
	IfExists bool
}

// unsupportedConstraints may follow a column's type or stand among the columns.
var unsupportedConstraints = map[string]string{
	"primary": "PRIMARY KEY", "foreign": "FOREIGN KEY", "references": "REFERENCES", "unique": "UNIQUE",
	"check": "CHECK", "constraint": "CONSTRAINT", "as": "a generated column",
}

// expectTable reads the TABLE after a verb, and names any other object as unsupported.
func (p *parser) expectTable(verb string) {
	if p.token.kind == tokenWord && !p.at("table") && (reserved[p.token.key] || unreserved[p.token.key] || p.at("category")) {
		p.refuse(verb + " " + strings.ToUpper(p.token.key))
	}
	p.expect("table")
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
	orReplace := p.acceptPair("or", "replace")
	temporary := p.temporary()
	switch {
	case p.accept("view"):
		return p.createView(orReplace, temporary)
	case !orReplace && !temporary && p.accept("category"):
		s := &CreateCategory{IfNotExists: p.ifNotExists(), Name: p.tableName(), Levels: parenthesized(p, p.columnDef)}
		if p.accept("with") {
			s.Replicas = p.replicas()
		}
		p.expect("as")
		s.As = p.query()
		return s
	}
	verb := "CREATE"
	if orReplace {
		verb += " OR REPLACE"
	}
	if temporary {
		verb += " TEMPORARY"
	}
	p.expectTable(verb)
	return p.createTable(orReplace, temporary)
}

func (p *parser) temporary() bool {
	return p.accept("temporary") || p.accept("temp") || p.acceptPair("local", "temporary") || p.acceptPair("local", "temp")
}

// ifNew reads IF NOT EXISTS, which contradicts OR REPLACE.
func (p *parser) ifNew(orReplace bool) bool {
	if orReplace && p.atPair("if", "not") {
		p.refuse("IF NOT EXISTS after OR REPLACE")
	}
	return p.ifNotExists()
}

func (p *parser) createView(orReplace, temporary bool) *CreateView {
	s := &CreateView{OrReplace: orReplace, Temporary: temporary, IfNotExists: p.ifNew(orReplace), Name: p.tableName(), Columns: p.columnNames()}
	p.expect("as")
	start := p.token.at
	s.As = p.query()
	s.Definition = p.textSince(start)
	return s
}

func (p *parser) createTable(orReplace, temporary bool) *CreateTable {
	s := &CreateTable{OrReplace: orReplace, Temporary: temporary, IfNotExists: p.ifNew(orReplace), Table: p.tableName()}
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
		case !c.Ngram && p.accept("ngram"):
			c.Ngram = true
		case p.acceptPair("not", "null"):
			c.NotNull = true
		case p.accept("null"):
		case p.at("default") && c.Default != nil:
			p.failAt(p.token.at, "column %q has two defaults", c.Name)
		case p.accept("default"):
			c.Default = p.columnDefault()
		case p.at("generated"):
			p.refuse("a generated column")
		default:
			p.refuseAny(unsupportedConstraints)
			return c
		}
	}
}

// columnDefault stops short of comparisons, as the NOT of a NOT NULL that follows would start one.
func (p *parser) columnDefault() *Default {
	start := p.token.at
	value := p.exprAbove(levelMatch)
	if p.parameters.highest > 0 {
		p.failAt(p.parameters.at, "a DEFAULT cannot have parameters")
	}
	return &Default{Value: value, Text: p.textSince(start)}
}

// ParseDefault parses the text of a Default.
func ParseDefault(text string) (Expr, error) {
	p := parser{lexer: lexer{script: text}, tokenLimit: MaxTokens}
	p.advance()
	d := p.columnDefault()
	if p.token.kind != tokenEnd {
		p.expected("the end of the expression")
	}
	if p.err != nil {
		return nil, p.err.Err
	}
	return d.Value, nil
}
