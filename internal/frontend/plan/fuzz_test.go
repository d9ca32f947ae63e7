package plan_test

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/plan"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/window"
)

// FuzzPlan holds that any text is either refused at a place, or planned into steps
// that compile, run and give the promised types.
func FuzzPlan(f *testing.F) {
	paths, _ := filepath.Glob("testdata/plans/*")
	for _, path := range paths {
		text, _ := os.ReadFile(path)
		for line := range strings.Lines(string(text)) {
			if verb, _, _ := strings.Cut(line, " "); len(verb) > 3 && verb == strings.ToUpper(verb) && verb[0] != '-' {
				f.Add(line)
			}
		}
	}
	f.Add("SELECT CASE i WHEN 1 THEN round(n, 1) ELSE f // 2 END, d + INTERVAL '1 day', trim(s) ILIKE '%a_' FROM t WHERE ts::DATE IN ('2020-01-01', d)")
	f.Add("SELECT ts - d AS took, avg(INTERVAL (i) HOUR * f), time_bucket('1.5 days ago', min(ts), s::INTERVAL) FROM t GROUP BY took, s ORDER BY age(max(ts), min(d)), 1")
	f.Fuzz(func(t *testing.T, text string) {
		planned, err := newDatabase(t).plan(text)
		if _, located := errors.AsType[*sql.Error](err); err != nil && !located && !errors.Is(err, io.EOF) {
			t.Fatalf("the error has no place: %v", err)
		}
		if err == nil {
			checkStatement(t, planned)
		}
	})
}

func checkStatement(t *testing.T, planned plan.Statement) {
	switch s := planned.(type) {
	case *plan.Query:
		checkQuery(t, s)
	case *plan.Insert:
		checkQuery(t, s.Query)
	case *plan.CreateTable:
		checkQuery(t, s.As)
	case *plan.CreateCategory:
		checkQuery(t, s.As)
	}
}

func checkQuery(t *testing.T, q *plan.Query) {
	if q == nil {
		return
	}
	row := checkSource(t, q.Source)
	for _, step := range q.Steps {
		row = checkStep(t, step, row)
	}
	if !slices.Equal(row, types.OfColumns(q.Columns)) {
		t.Fatalf("the steps give %v, not %v", row, q.Columns)
	}
}

func checkSource(t *testing.T, source plan.Source) (row []types.Type) {
	switch s := source.(type) {
	case *plan.Scan:
		for _, c := range s.Columns {
			row = append(row, c.Type)
		}
		checkCondition(t, s.Filter, row)
		return checkOutputs(t, s.Outputs, row)
	case *plan.Values:
		for _, v := range s.Rows.Columns {
			row = append(row, v.Type)
		}
	case *plan.Shared:
		checkQuery(t, s.Input)
		row = types.OfColumns(s.Input.Columns)
	case *plan.Union:
		row = types.OfColumns(s.Inputs[0].Columns)
		for _, input := range s.Inputs {
			if checkQuery(t, input); !slices.Equal(row, types.OfColumns(input.Columns)) {
				t.Fatalf("a union has both %v and %v", row, input.Columns)
			}
		}
	}
	return row
}

func checkStep(t *testing.T, step plan.Step, row []types.Type) []types.Type {
	switch s := step.(type) {
	case plan.Filter:
		checkCondition(t, s.Condition, row)
	case plan.Project:
		return checkOutputs(t, s.Outputs, row)
	case plan.Join:
		checkJoin(t, s, row)
		return s.OutputTypes(row)
	case plan.Aggregate:
		groups := slices.Clone(row[:s.Keys])
		for _, a := range s.Aggregates {
			result, _ := a.Function.ResultType(append(row, types.Type{})[a.Input])
			groups = append(groups, result)
		}
		return append(groups, types.Of(types.BigInt))
	case plan.Window:
		for _, f := range s.Functions {
			row = append(row, checkWindowFunction(t, f, row))
		}
	}
	return row
}

func checkJoin(t *testing.T, j plan.Join, probe []types.Type) {
	if checkQuery(t, j.Input); !slices.Equal(j.Build, types.OfColumns(j.Input.Columns)) {
		t.Fatalf("a join holds %v, but its input gives %v", j.Build, j.Input.Columns)
	}
	if j.Kind == fragment.In && (len(j.Keys) != 1 || j.Residual != nil) {
		t.Fatalf("an IN join has the keys %v and the residual %v", j.Keys, j.Residual)
	}
	both := slices.Concat(probe, j.Build)
	checkCondition(t, j.Residual, both)
	for _, k := range j.Keys {
		sides := []*expr.Expr{expr.NewColumn(k.Probe, probe[k.Probe]), expr.NewColumn(len(probe)+k.Build, j.Build[k.Build])}
		checkCondition(t, &expr.Expr{Op: expr.Eq, Type: types.Of(types.Boolean), Args: sides}, both)
	}
}

func checkWindowFunction(t *testing.T, f window.Function, row []types.Type) types.Type {
	var args []types.Type
	for _, column := range f.Args {
		args = append(args, row[column])
	}
	want, result, err := window.Resolve(f.Name, args)
	if err != nil || !slices.Equal(want, args) {
		t.Fatalf("%s is given %v and wants %v: %v", f.Name, args, want, err)
	}
	return result
}

func checkCondition(t *testing.T, condition *expr.Expr, input []types.Type) {
	if condition != nil && checkOutputs(t, []*expr.Expr{condition}, input)[0].Kind != types.Boolean {
		t.Fatalf("the condition %s is not BOOLEAN", condition.Format(nil))
	}
}

// checkOutputs evaluates outputs over a row of zeros and a row of NULLs, and returns their types.
func checkOutputs(t *testing.T, outputs []*expr.Expr, input []types.Type) (row []types.Type) {
	p, err := expr.Compile(t.Context(), outputs, input)
	if err != nil {
		t.Fatal(err)
	}
	batch := vector.NewBatch(input)
	for _, v := range batch.Columns {
		v.AppendValue(types.Value{})
		v.AppendNull()
	}
	batch.Rows = 2
	out, err := p.Eval(batch)
	for i, e := range outputs {
		if row = append(row, e.Type); err == nil && out.Columns[i].Type != e.Type {
			t.Fatalf("%s gives %s, not %s", e.Format(nil), out.Columns[i].Type, e.Type)
		}
	}
	return row
}
