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
func (*AddColumn) definition()      {}

// CreateTable has either Columns or As.
type CreateTable struct {
	source
	Table       Ident
	IfNotExists bool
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
	NotNull bool
}

// CreateView is CREATE VIEW. Definition is the text of As.
type CreateView struct {
	source
	Name                   Ident
	Columns                []Ident
	As                     *Select
	Definition             string
	OrReplace, IfNotExists bool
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

// AddColumn is ALTER TABLE … ADD COLUMN.
type AddColumn struct {
	source
	Table       Ident
	Column      ColumnDef
	IfNotExists bool
}

// unsupportedConstraints may follow a column's type or stand among the columns.
var unsupportedConstraints = map[string]string{
	"primary": "PRIMARY KEY", "foreign": "FOREIGN KEY", "references": "REFERENCES", "unique": "UNIQUE",
	"check": "CHECK", "constraint": "CONSTRAINT", "default": "DEFAULT", "as": "a generated column",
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
	case p.atAlterStorage():
		return p.alterStorage(table)
	case p.token.kind == tokenWord && !p.at("add"):
		p.refuse("ALTER TABLE … " + strings.ToUpper(p.token.key))
	}
	p.expect("add")
	p.accept("column")
	return &AddColumn{Table: table, IfNotExists: p.ifNotExists(), Column: p.columnDef()}
}
