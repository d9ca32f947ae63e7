package plan_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/plan"
	"github.com/scand-db/scand/internal/frontend/source"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/fragment"
)

// database is a catalog of relations by folded name.
type database map[string]*stored

type stored struct {
	plan.Relation
	members *vector.Batch
}

var errNoTable = errors.New("there is no table")

func (d database) Relation(name string) (*plan.Relation, error) {
	s, ok := d[types.FoldName(name)]
	if !ok {
		return nil, fmt.Errorf("%w %q", errNoTable, name)
	}
	return &s.Relation, nil
}

// Statistics has a column named after a table run over the numbers of that table's rows,
// and any other over those of its own table's.
func (d database) Statistics(table string) (list []plan.Statistics, _ error) {
	own := d[types.FoldName(table)]
	for _, c := range own.Columns {
		rows := own.Rows
		if other, ok := d[c.Name]; ok {
			rows = other.Rows
		}
		list = append(list, plan.Statistics{Min: types.IntValue(1), Max: types.IntValue(rows), Bytes: 30 * own.Rows, Distinct: float64(min(rows, own.Rows))})
	}
	return list, nil
}

func (d database) Selectivity(*plan.Scan) (float64, error) { return 0.05, nil }

func (database) Source(call source.Call) (source.Source, error) { return source.Series(call) }

func (database) Prefetch(plan.Questions) error { return nil }

// Unique holds for the column that is named after its table.
func (d database) Unique(table string, c fragment.Column) (bool, error) {
	return d[types.FoldName(table)].Columns[c.Position].Name == table, nil
}

// nodes is a database on nodes with so much memory for joins.
type nodes struct {
	database
	memory int64
	shape  plan.Shape
}

func (n nodes) JoinShape() plan.Shape { return n.shape }

func (n nodes) JoinMemory() int64 { return n.memory }

func (d database) Members(category string) (*vector.Batch, error) {
	return d[types.FoldName(category)].members, nil
}

// plan plans the first statement of text, and carries it out if it creates something.
func (d database) plan(text string) (plan.Statement, error) {
	return nodes{database: d, memory: 1 << 30}.planOn(text)
}

func (n nodes) planOn(text string) (plan.Statement, error) {
	d := n.database
	parsed, err := sql.NewScript(text).Next()
	if err != nil {
		return nil, err
	}
	planned, err := plan.Build(context.Background(), parsed, n)
	switch s := planned.(type) {
	case *plan.CreateTable:
		d[types.FoldName(s.Name)] = &stored{Relation: plan.Relation{Columns: s.Columns, Rows: 1000}}
	case *plan.CreateView:
		d[types.FoldName(s.Name)] = &stored{Relation: plan.Relation{Kind: types.View, Columns: s.Columns, Text: s.Text}}
	case *plan.CreateCategory:
		if values, ok := s.As.Source.(*plan.Values); ok && len(s.As.Steps) == 0 {
			d[types.FoldName(s.Name)] = &stored{plan.Relation{Kind: types.Category, Columns: s.Columns}, values.Rows}
			err = plan.CheckCategory(s.Columns, values.Rows)
		}
	}
	if _, located := errors.AsType[*sql.Error](err); err != nil && !located {
		return nil, parsed.ErrorAt(parsed.Pos(), err)
	}
	return planned, err
}

// newDatabase has the table t, with a column of each type, and some tables to join.
func newDatabase(t testing.TB) database {
	t.Helper()
	d := database{}
	for definition, rows := range map[string]int64{
		"t (i INT, l BIGINT, n DEC(15,2), f DOUBLE, s TEXT, d DATE, ts TIMESTAMP, b BOOLEAN)": 1000,

		"land (land INT, name TEXT)":                        20,
		"shop (shop INT, land INT, name TEXT)":              5000,
		"buyer (buyer INT, land INT, name TEXT)":            100_000,
		"agent (agent INT)":                                 100_000,
		"payer (payer INT)":                                 100_000,
		"trade (buyer INT, agent INT, payer INT)":           120_000,
		"visit (visit INT, buyer INT, day DATE)":            1_000_000,
		"sale (visit INT, shop INT, amount INT, late BOOL)": 5_000_000,
	} {
		if _, err := d.plan("CREATE TABLE " + definition); err != nil {
			t.Fatal(err)
		}
		name, _, _ := strings.Cut(definition, " ")
		d[name].Rows = rows
	}
	return d
}
