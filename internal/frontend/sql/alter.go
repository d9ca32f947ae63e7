package sql

import (
	"strings"

	"github.com/scand-db/scand/internal/data/types"
)

func (*AlterIfExists) definition() {}
func (*RenameTable) definition()   {}
func (*AddColumn) definition()     {}
func (*AlterColumn) definition()   {}
func (*Comment) definition()       {}

// AlterIfExists is an ALTER that does nothing unless its table or view exists.
type AlterIfExists struct {
	source
	Table Ident
	Alter Statement
}

// RenameTable is ALTER TABLE or ALTER VIEW … RENAME TO.
type RenameTable struct {
	source
	Kind     types.RelationKind
	Name, To Ident
}

// AddColumn is ALTER TABLE … ADD COLUMN.
type AddColumn struct {
	source
	Table       Ident
	Column      ColumnDef
	IfNotExists bool
}

// ColumnAction is what an AlterColumn does.
type ColumnAction string

// The actions, as SQL spells them.
const (
	DropColumn   ColumnAction = "DROP"
	RenameColumn ColumnAction = "RENAME"
	SetType      ColumnAction = "TYPE"
	SetDefault   ColumnAction = "SET DEFAULT"
	DropDefault  ColumnAction = "DROP DEFAULT"
	SetNotNull   ColumnAction = "SET NOT NULL"
	DropNotNull  ColumnAction = "DROP NOT NULL"
	SetBloom     ColumnAction = "SET BLOOM"
	DropBloom    ColumnAction = "DROP BLOOM"
	SetNgram     ColumnAction = "SET NGRAM"
	DropNgram    ColumnAction = "DROP NGRAM"
)

// AlterColumn changes or drops a column. The fields after Action are set as that needs them.
type AlterColumn struct {
	source
	Table, Column Ident
	Action        ColumnAction
	IfExists      bool
	To            Ident
	Type          types.Type
	Using         Expr // may be nil
	Default       *Default
}

// Comment is COMMENT ON. Column's name is empty unless it is on a column, and Comment if it removes one.
type Comment struct {
	source
	Table, Column Ident
	Comment       string
}

func (p *parser) alter() Statement {
	kind := types.View
	if !p.accept("view") {
		kind = types.Table
		p.expectTable("ALTER")
	}
	ifExists := p.acceptPair("if", "exists")
	p.accept("only")
	table := p.tableName()
	alter := p.alteration(kind, table)
	if ifExists {
		return &AlterIfExists{Table: table, Alter: alter}
	}
	return alter
}

func (p *parser) alteration(kind types.RelationKind, table Ident) Statement {
	switch {
	case p.acceptPair("rename", "to"):
		return &RenameTable{Kind: kind, Name: table, To: p.name("the new name")}
	case kind == types.View:
		p.refuse("ALTER VIEW, other than with RENAME TO,")
	case p.atAlterStorage():
		return p.alterStorage(table)
	case p.accept("add"):
		p.accept("column")
		return &AddColumn{Table: table, IfNotExists: p.ifNotExists(), Column: p.columnDef()}
	case p.accept("drop"):
		p.refuseAny(unsupportedConstraints)
		p.accept("column")
		s := &AlterColumn{Table: table, Action: DropColumn, IfExists: p.acceptPair("if", "exists"), Column: p.alteredColumn()}
		if !p.accept("restrict") && p.at("cascade") {
			p.refuse("DROP COLUMN … CASCADE")
		}
		return s
	case p.accept("rename"):
		p.accept("column")
		s := &AlterColumn{Table: table, Action: RenameColumn, Column: p.alteredColumn()}
		p.expect("to")
		s.To = p.columnName()
		return s
	case p.accept("alter"):
		p.accept("column")
		return p.alterColumn(&AlterColumn{Table: table, Column: p.alteredColumn()})
	case p.token.kind == tokenWord:
		p.refuse("ALTER TABLE … " + strings.ToUpper(p.token.key))
	default:
		p.expected("ADD, DROP, RENAME or ALTER")
	}
	return nil
}

func (p *parser) alteredColumn() Ident {
	name := p.columnName()
	if p.at(".") {
		p.refuse("altering a field of a STRUCT")
	}
	return name
}

func (p *parser) alterColumn(s *AlterColumn) *AlterColumn {
	switch {
	case p.acceptPair("set", "default"):
		s.Action, s.Default = SetDefault, p.columnDefault()
	case p.acceptPair("drop", "default"):
		s.Action = DropDefault
	case p.acceptPair("set", "not"):
		s.Action = SetNotNull
		p.expect("null")
	case p.acceptPair("drop", "not"):
		s.Action = DropNotNull
		p.expect("null")
	case p.acceptPair("set", "bloom"):
		s.Action = SetBloom
	case p.acceptPair("drop", "bloom"):
		s.Action = DropBloom
	case p.acceptPair("set", "ngram"):
		s.Action = SetNgram
	case p.acceptPair("drop", "ngram"):
		s.Action = DropNgram
	case p.acceptPair("set", "data"), p.at("type"):
		s.Action = SetType
		p.expect("type")
		s.Type, _ = p.typeName()
		if p.accept("using") {
			s.Using = p.expr()
		}
	default:
		p.expected("TYPE, or SET or DROP with DEFAULT, NOT NULL, BLOOM or NGRAM")
	}
	return s
}

func (p *parser) comment() *Comment {
	s := &Comment{}
	p.expect("on")
	switch {
	case p.accept("column"):
		s.Table = p.name("the name of a table")
		p.expect(".")
		s.Column = p.label("the name of a column")
		if IsTableSchema(s.Table.Name) && p.accept(".") {
			s.Table = s.Column
			s.Column = p.label("the name of a column")
		}
	case p.accept("view"), p.accept("category"), p.acceptPair("materialized", "view"):
		s.Table = p.tableName()
	default:
		p.expectTable("COMMENT ON")
		s.Table = p.tableName()
	}
	p.expect("is")
	if p.accept("null") {
		return s
	}
	if p.token.kind != tokenString {
		p.expected("text in single quotes, or NULL")
	}
	s.Comment = p.advance().text
	return s
}
