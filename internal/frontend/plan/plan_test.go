package plan_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/cockroachdb/datadriven"

	"github.com/scand-db/scand/internal/frontend/plan"
	"github.com/scand-db/scand/internal/frontend/sql"
)

// TestPlans runs the files in testdata/plans, which have these commands:
//
//	plan     shows the plan of a statement, or its error; memory=N is the bytes for joins, and shape=S their shape
//	estimate shows the rows that the steps of a query are expected to meet
//	filter   shows the scan's filter for each line, as a condition on table t
//	errors   shows the cause of the error for each line, as a statement
func TestPlans(t *testing.T) {
	datadriven.Walk(t, "testdata/plans", func(t *testing.T, path string) {
		tables := newDatabase(t)
		datadriven.RunTest(t, path, func(t *testing.T, d *datadriven.TestData) string {
			switch d.Cmd {
			case "plan", "estimate":
				memory, shape := int64(1<<30), ""
				d.MaybeScanArgs(t, "shape", &shape)
				d.MaybeScanArgs(t, "memory", &memory)
				planned, err := nodes{tables, memory, plan.Shape(shape)}.planOn(d.Input)
				if err != nil {
					return err.Error()
				}
				checkStatement(t, planned)
				if d.Cmd == "estimate" {
					return describeEstimates(planned.(*plan.Query))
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
	filter := planned.(*plan.Query).Source.(*plan.Scan).Filter
	if filter == nil {
		return "none"
	}
	var names []string
	for _, c := range d["t"].Columns {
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
	for _, statement := range []string{"SELECT 1 FROM u", "INSERT INTO u VALUES (1)", "DELETE FROM u", "ALTER TABLE u ADD a INT", "CREATE TABLE v AS SELECT 1 FROM u", "SELECT (SELECT 1 FROM t, u)", "SELECT CATEGORY(1 TO u.l)"} {
		_, err := newDatabase(t).plan(statement)
		located, ok := errors.AsType[*sql.Error](err)
		if !ok || !errors.Is(err, errNoTable) || statement[located.Column-1] != 'u' {
			t.Errorf("%s: got %v", statement, err)
		}
	}
}
