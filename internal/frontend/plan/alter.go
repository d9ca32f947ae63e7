package plan

import (
	"errors"

	"github.com/scand-db/scand/decompress"
	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
)

// maxComment is the longest comment in bytes.
const maxComment = 16 << 10

func (*AddColumn) definition()   {}
func (*AlterColumn) definition() {}
func (*DropColumn) definition()  {}
func (*RenameTable) definition() {}
func (*Comment) definition()     {}
func (*Nothing) definition()     {}

// AddColumn adds a column. The rows that there are read as its Absent, unless there is a Rewrite.
type AddColumn struct {
	Table       string
	Column      types.Column
	IfNotExists bool
	// Rewrite, unless nil, gives the table's rows as they are to be stored from now on.
	Rewrite *Scan
}

func (*AddColumn) statement() {}

// AlterColumn puts Column in the place of the one at Position. Only a comment is set on a view's.
type AlterColumn struct {
	Table    string
	Position int
	Column   types.Column
	Rewrite  *Scan // as in AddColumn
	// KeepsValues says that the rewrite changes only how the column is stored.
	KeepsValues bool
}

func (*AlterColumn) statement() {}

// DropColumn removes the column at Position.
type DropColumn struct {
	Table    string
	Position int
}

func (*DropColumn) statement() {}

// RenameTable gives a table, a view or a category another name.
type RenameTable struct{ Table, To string }

func (*RenameTable) statement() {}

// Comment sets that of a table, a view or a category.
type Comment struct{ Table, Text string }

func (*Comment) statement() {}

// Nothing is an ALTER whose IF EXISTS did not hold.
type Nothing struct{}

func (*Nothing) statement() {}

func (p *planner) alterIfExists(s *sql.AlterIfExists) (Statement, error) {
	if _, err := p.catalog.Relation(s.Table.Name); errors.Is(err, catalog.ErrNoTable) {
		return &Nothing{}, nil
	}
	return p.plan(s.Alter)
}

func (p *planner) renameTable(s *sql.RenameTable) (*RenameTable, error) {
	r, err := p.catalog.Relation(s.Name.Name)
	if err != nil {
		return nil, withPos(s.Name.At, err)
	}
	if r.Kind == types.MaterializedView {
		return nil, errorAt(s.Name.At, "a materialized view cannot be renamed; create one of the new name, and drop %q", s.Name.Name)
	}
	if s.Kind == types.View && r.Kind != types.View {
		return nil, errorAt(s.Name.At, "%q is a %s, not a view", s.Name.Name, r.Kind)
	}
	return &RenameTable{Table: s.Name.Name, To: s.To.Name}, withPos(s.To.At, types.ValidateName(s.To.Name))
}

func (p *planner) comment(s *sql.Comment) (Statement, error) {
	r, err := p.catalog.Relation(s.Table.Name)
	switch {
	case err != nil:
		return nil, withPos(s.Table.At, err)
	case len(s.Comment) > maxComment:
		return nil, errorAt(s.Table.At, "a comment has at most %d KiB", maxComment>>10)
	case s.Column.Name == "":
		return &Comment{Table: s.Table.Name, Text: s.Comment}, nil
	}
	at, err := positionOf(s.Column, r.Columns, r.Kind.String())
	if err != nil {
		return nil, err
	}
	column := r.Columns[at]
	column.Type, column.Comment = column.Type.Stored(), s.Comment
	return &AlterColumn{Table: s.Table.Name, Position: at, Column: column}, nil
}

func (p *planner) addColumn(s *sql.AddColumn) (*AddColumn, error) {
	table, columns, err := p.targetTable(sql.Table{Ident: s.Table})
	if err != nil {
		return nil, err
	}
	if len(table.matches("", s.Column.Name)) != 0 && !s.IfNotExists {
		return nil, errorAt(s.Column.At, "table %q already has a column %q", s.Table.Name, s.Column.Name)
	}
	add := &AddColumn{Table: s.Table.Name, IfNotExists: s.IfNotExists}
	if add.Column, err = defineColumn(s.Column); err != nil {
		return nil, err
	}
	switch value, err := p.bindDefault(s.Column.Default, add.Column); {
	case err != nil:
		return nil, err
	case value.IsVolatile():
		add.Rewrite = wholeScan(s.Table.Name, columns)
		add.Rewrite.Outputs = append(add.Rewrite.Outputs, value)
	case !value.IsNull():
		add.Column.Absent = value.Value
	}
	return add, nil
}

func wholeScan(table string, columns []types.Column) *Scan {
	f := fragment.Whole(columns, nil)
	return &Scan{Table: table, Columns: f.Columns, Outputs: f.Outputs}
}

func (p *planner) alterColumn(s *sql.AlterColumn) (Statement, error) {
	table, columns, err := p.targetTable(sql.Table{Ident: s.Table})
	if err != nil {
		return nil, err
	}
	at, err := positionOf(s.Column, columns, "table")
	switch {
	case err != nil && s.IfExists:
		return &Nothing{}, nil
	case err != nil:
		return nil, table.unknownColumn(s.Column.At, "", s.Column.Name)
	case s.Action == sql.DropColumn:
		return &DropColumn{Table: s.Table.Name, Position: at}, nil
	}
	alter := &AlterColumn{Table: s.Table.Name, Position: at, Column: columns[at]}
	c := &alter.Column
	c.Type = c.Type.Stored()
	switch s.Action {
	case sql.RenameColumn:
		if other := types.FindColumn(columns, s.To.Name); other >= 0 && other != at {
			return nil, errorAt(s.To.At, "table %q already has a column %q", s.Table.Name, s.To.Name)
		}
		c.Name = s.To.Name
		err = withPos(s.To.At, types.ValidateName(c.Name))
	case sql.SetType:
		err = p.setType(s, alter, table, columns)
	case sql.SetDefault:
		c.Default = s.Default.Text
		_, err = p.bindDefault(s.Default, *c)
	case sql.DropDefault:
		c.Default = ""
	case sql.SetBloom, sql.DropBloom:
		c.Bloom = s.Action == sql.SetBloom
	case sql.SetNgram, sql.DropNgram:
		c.Ngram = s.Action == sql.SetNgram
		err = withPos(s.Column.At, checkNgram(*c))
	default:
		c.NotNull = s.Action == sql.SetNotNull
	}
	if alter.Rewrite == nil && (c.Bloom != columns[at].Bloom || c.Ngram != columns[at].Ngram) {
		alter.Rewrite, alter.KeepsValues = wholeScan(s.Table.Name, columns), true
	}
	return alter, err
}

func (p *planner) setType(s *sql.AlterColumn, alter *AlterColumn, table *relation, columns []types.Column) (err error) {
	c, from := &alter.Column, alter.Column.Type
	c.Type = s.Type
	c.Ngram = c.Ngram && c.Type.Kind == types.Text
	if c.Codec != "" && decompress.CheckCodec(c.Codec, c.Type) != nil {
		c.Codec = ""
	}
	if _, err := p.defaultOf(*c); err != nil {
		return errorAt(s.Column.At, "%w; drop the default first", err)
	}
	scan := wholeScan(s.Table.Name, columns)
	value, at := scan.Outputs[alter.Position], s.Column.At
	if s.Using != nil {
		scope := p.constantScope("USING")
		scope.from, at = table, s.Using.Pos()
		if value, err = scope.operand("USING", s.Using); err != nil {
			return err
		}
	}
	if isSame := value.Op == expr.Column && value.Column == alter.Position; isSame && from.ReadsAs(c.Type) {
		return nil
	}
	if value, err = expr.Convert(value, p.session.typeInZone(c.Type)); err != nil {
		return withPos(at, err)
	}
	scan.Outputs[alter.Position] = typed(value).Renumber(same)
	c.Absent, alter.Rewrite = nil, scan
	return withPos(at, expr.Validate(scan.Outputs, types.OfColumns(columns)))
}
