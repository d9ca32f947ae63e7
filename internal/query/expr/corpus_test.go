package expr_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/cockroachdb/datadriven"

	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/plan"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
)

// table is the one table, t, that expressions read.
type table struct {
	plan.Catalog // of which only Relation and Prefetch are asked without joins and categories

	columns []types.Column
	rows    *vector.Batch
}

func (*table) Prefetch(plan.Questions) error { return nil }

func (tab *table) plan(text string) (plan.Statement, error) {
	parsed, err := sql.NewScript(text).Next()
	if err != nil {
		return nil, err
	}
	return plan.Build(context.Background(), parsed, tab)
}

func (tab *table) Relation(string) (*plan.Relation, error) {
	return &plan.Relation{Columns: tab.columns}, nil
}

// newTable takes column definitions and the rows of VALUES, each with its parentheses.
func newTable(t testing.TB, columns, rows string) *table {
	t.Helper()
	tab := &table{}
	create, err := tab.plan("CREATE TABLE t " + columns)
	if err != nil {
		t.Fatal(err)
	}
	tab.columns = create.(*plan.CreateTable).Columns
	insert, err := tab.plan("INSERT INTO t VALUES " + rows)
	if err != nil {
		t.Fatal(err)
	}
	tab.rows = insert.(*plan.Insert).Rows
	return tab
}

// bind returns an expression whose columns are positions in the table.
func (tab *table) bind(text string) (*expr.Expr, error) {
	planned, err := tab.plan("SELECT " + text + " FROM t")
	if err != nil {
		return nil, err
	}
	query := planned.(*plan.Query)
	scan := query.Source.(*plan.Scan)
	e := expr.NewColumn(0, query.Columns[0].Type)
	for _, step := range slices.Backward(query.Steps) {
		e = substitute(e, step.(plan.Project).Outputs)
	}
	return substitute(e, scan.Outputs).Renumber(func(i int) int { return scan.Columns[i].Position }), nil
}

// substitute puts expressions in the place of the columns of e.
func substitute(e *expr.Expr, columns []*expr.Expr) *expr.Expr {
	if e.Op == expr.Column {
		return columns[e.Column]
	}
	c := &expr.Expr{Op: e.Op, Type: e.Type, Value: e.Value}
	for _, arg := range e.Args {
		c.Args = append(c.Args, substitute(arg, columns))
	}
	return c
}

func (tab *table) compile(t testing.TB, text string) *expr.Program {
	t.Helper()
	return tab.compileIn(t.Context(), t, text)
}

// repeat returns n rows that go round the given ones, with text coded if asked.
func (tab *table) repeat(rows []int32, n int, coded bool) (*vector.Batch, []int32) {
	rows = slices.Repeat(rows, n/len(rows)+1)[:n]
	batch := vector.NewBatch(types.OfColumns(tab.columns))
	batch.AppendRows(tab.rows, rows)
	for i, v := range batch.Columns {
		if coded && v.Type.Kind == types.Text {
			dict := &vector.Dictionary{Values: *tab.rows.Columns[i]}
			dict.Values.Nulls = nil
			dict.Renew()
			batch.Columns[i] = &vector.Vector{Type: v.Type, Dict: dict, Nulls: v.Nulls}
			for _, row := range rows {
				batch.Columns[i].Ints = append(batch.Columns[i].Ints, int64(row))
			}
		}
	}
	return batch, rows
}

func cell(v *vector.Vector, row int) string {
	switch {
	case v.IsNull(row):
		return "NULL"
	case v.Type.Kind == types.Text:
		return "'" + string(v.Text(row)) + "'"
	}
	return string(literal.Format(nil, v, row))
}

// TestCorpus runs the files in testdata, which have these commands:
//
//	table    defines the table: a line of columns, and then the rows of VALUES
//	eval     shows the type of each line, and its value in each row of the table
//	errors   shows the first error of each line
//
// Before a table is defined there is one row. The types and values are DuckDB's,
// except in the file "differences".
func TestCorpus(t *testing.T) {
	datadriven.Walk(t, "testdata", func(t *testing.T, path string) {
		tab := newTable(t, "(one INTEGER)", "(1)")
		datadriven.RunTest(t, path, func(t *testing.T, d *datadriven.TestData) string {
			if d.Cmd == "table" {
				columns, rows, _ := strings.Cut(d.Input, "\n")
				tab = newTable(t, columns, rows)
				return ""
			}
			var b strings.Builder
			for line := range strings.SplitSeq(d.Input, "\n") {
				if d.Cmd == "errors" {
					fmt.Fprintln(&b, tab.firstError(t, line))
				} else {
					fmt.Fprintln(&b, tab.eval(t, line))
				}
			}
			return b.String()
		})
	})
}

func (tab *table) firstError(t *testing.T, text string) error {
	if _, err := tab.bind(text); err != nil {
		return errors.Unwrap(err)
	}
	_, err := tab.compile(t, text).Eval(tab.rows)
	return err
}

// eval computes one row at a time, and checks that batches give the same.
func (tab *table) eval(t *testing.T, text string) string {
	p := tab.compile(t, text)
	cells := slices.Repeat([]string{"error"}, tab.rows.Rows)
	var sound, all []int32
	for row := range cells {
		all = append(all, int32(row))
		if out, err := p.Eval(tab.rows.Slice(row, row+1)); err == nil {
			cells[row], sound = cell(out.Columns[0], 0), append(sound, int32(row))
		}
	}
	e, _ := tab.bind(text)
	for _, coded := range []bool{false, true} {
		for _, n := range []int{0, 63, 3000, 130} {
			if len(sound) != 0 {
				batch, rows := tab.repeat(sound, n, coded)
				checkEval(t, text, p, batch, func(i int) string { return cells[rows[i]] })
			}
			if batch, rows := tab.repeat(all, n, coded); e.Type.Kind == types.Boolean {
				checkKeep(t, text, p, batch, func(i int) string { return cells[rows[i]] })
			}
		}
	}
	return fmt.Sprintf("%s: %s", e.Type, strings.Join(cells, " | "))
}

func checkEval(t *testing.T, text string, p *expr.Program, batch *vector.Batch, want func(row int) string) {
	out, err := p.Eval(batch)
	if err != nil || out.Rows != batch.Rows || out.Columns[0].Len() != batch.Rows {
		t.Fatalf("%s over %d rows: %v", text, batch.Rows, err)
	}
	v := out.Columns[0]
	lo, hi := v.Bounds()
	for row := range batch.Rows {
		if got := cell(v, row); got != want(row) {
			t.Fatalf("%s: row %d of %d is %s, but alone it is %s", text, row, batch.Rows, got, want(row))
		}
		if len(v.Ints) != 0 && (v.Ints[row] < lo || v.Ints[row] > hi) {
			t.Fatalf("%s: %d is outside its bounds, %d to %d", text, v.Ints[row], lo, hi)
		}
	}
}

// checkKeep starts from a mask without the rows that fail, and without some others.
func checkKeep(t *testing.T, text string, p *expr.Program, batch *vector.Batch, want func(row int) string) {
	given := func(row int) bool { return want(row) != "error" && row%17 != 16 }
	mask := vector.Bitmap{}.Empty(batch.Rows)
	for row := range batch.Rows {
		if given(row) {
			mask.Set(row)
		}
	}
	if err := p.Keep(batch, mask); err != nil {
		t.Fatalf("%s as a filter of %d rows: %v", text, batch.Rows, err)
	}
	for row := range batch.Rows {
		if mask.Has(row) != (given(row) && want(row) == "true") {
			t.Fatalf("%s as a filter is wrong in row %d of %d, where it is %s", text, row, batch.Rows, want(row))
		}
	}
}
