package plan_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/cockroachdb/datadriven"

	"github.com/scand-db/scand/internal/plan"
	"github.com/scand-db/scand/internal/sql"
	"github.com/scand-db/scand/internal/types"
)

// database has the columns of tables, by folded name.
type database map[string][]types.Column

var errNoTable = errors.New("there is no table")

func (d database) lookup(table string) ([]types.Column, error) {
	columns, ok := d[types.FoldName(table)]
	if !ok {
		return nil, fmt.Errorf("%w %q", errNoTable, table)
	}
	return columns, nil
}

// plan plans the first statement of text, and carries it out if it creates a table.
func (d database) plan(text string) (plan.Statement, error) {
	parsed, err := sql.NewScript(text).Next()
	if err != nil {
		return nil, err
	}
	planned, err := plan.Build(parsed, d.lookup)
	if create, ok := planned.(*plan.CreateTable); ok {
		d[types.FoldName(create.Name)] = create.Columns
	}
	return planned, err
}

// newDatabase has the table t, with a column of each type.
func newDatabase(t testing.TB) database {
	t.Helper()
	d := database{}
	if _, err := d.plan("CREATE TABLE t (i INT, l BIGINT, n DEC(15,2), f DOUBLE, s TEXT, d DATE, ts TIMESTAMP, b BOOLEAN)"); err != nil {
		t.Fatal(err)
	}
	return d
}

// TestPlans runs the files in testdata/plans, which have these commands:
//
//	plan     shows the plan of a statement, or its error
//	filter   shows the fragment's filter for each line, as a condition on table t
//	errors   shows the cause of the error for each line, as a statement
func TestPlans(t *testing.T) {
	datadriven.Walk(t, "testdata/plans", func(t *testing.T, path string) {
		tables := newDatabase(t)
		datadriven.RunTest(t, path, func(t *testing.T, d *datadriven.TestData) string {
			switch d.Cmd {
			case "plan":
				planned, err := tables.plan(d.Input)
				if err != nil {
					return err.Error()
				}
				return describe(planned, tables)
			case "filter":
				return eachLine(d.Input, tables.filter)
			case "errors":
				return eachLine(d.Input, tables.refusal)
			}
			t.Fatalf("unknown command %q", d.Cmd)
			return ""
		})
	})
}

func eachLine(input string, answer func(line string) string) string {
	var b strings.Builder
	for line := range strings.SplitSeq(input, "\n") {
		fmt.Fprintln(&b, answer(line))
	}
	return b.String()
}

func (d database) filter(condition string) string {
	planned, err := d.plan("SELECT * FROM t WHERE " + condition)
	if err != nil {
		return err.Error()
	}
	filter := planned.(*plan.Query).Fragment.Filter
	if filter == nil {
		return "none"
	}
	var names []string
	for _, c := range d["t"] {
		names = append(names, c.Name)
	}
	return filter.Format(names)
}

func (d database) refusal(statement string) string {
	_, err := d.plan(statement)
	if located, ok := errors.AsType[*sql.Error](err); ok {
		return fmt.Sprintf("%d: %v", located.Column, located.Err)
	}
	return fmt.Sprintf("not refused with a place: %v", err)
}

func TestLookupErrorIsWrapped(t *testing.T) {
	for _, statement := range []string{"SELECT 1 FROM u", "INSERT INTO u VALUES (1)", "DELETE FROM u", "ALTER TABLE u ADD a INT", "CREATE TABLE v AS SELECT 1 FROM u"} {
		_, err := newDatabase(t).plan(statement)
		located, ok := errors.AsType[*sql.Error](err)
		if !ok || !errors.Is(err, errNoTable) || statement[located.Column-1] != 'u' {
			t.Errorf("%s: got %v", statement, err)
		}
	}
}
