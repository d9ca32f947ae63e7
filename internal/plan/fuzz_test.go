package plan_test

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/expr"
	"github.com/scand-db/scand/internal/plan"
	"github.com/scand-db/scand/internal/sql"
	"github.com/scand-db/scand/internal/types"
	"github.com/scand-db/scand/internal/vector"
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
	f.Fuzz(func(t *testing.T, text string) {
		planned, err := newDatabase(t).plan(text)
		if _, located := errors.AsType[*sql.Error](err); err != nil && !located && !errors.Is(err, io.EOF) {
			t.Fatalf("the error has no place: %v", err)
		}
		switch s := planned.(type) {
		case *plan.Query:
			checkQuery(t, s)
		case *plan.Insert:
			checkQuery(t, s.Query)
		case *plan.CreateTable:
			checkQuery(t, s.As)
		}
	})
}

func checkQuery(t *testing.T, q *plan.Query) {
	if q == nil {
		return
	}
	var row []types.Type
	if f := q.Fragment; f != nil {
		checkCondition(t, f.Filter, f.InputTypes())
		row = checkOutputs(t, f.Outputs, f.InputTypes())
	}
	for _, step := range q.Steps {
		switch s := step.(type) {
		case plan.Merge:
			merged := slices.Clone(row[:q.Fragment.Grouping.Keys])
			for _, a := range q.Fragment.Grouping.Aggregates {
				result, _ := a.Function.ResultType(append(row, types.Type{})[a.Input])
				merged = append(merged, result)
			}
			row = slices.Concat(merged, []types.Type{types.Of(types.BigInt)})
		case plan.Filter:
			checkCondition(t, s.Condition, row)
		case plan.Project:
			row = checkOutputs(t, s.Outputs, row)
		}
	}
	if !slices.Equal(row, types.OfColumns(q.Columns)) {
		t.Fatalf("the steps give %v, not %v", row, q.Columns)
	}
}

func checkCondition(t *testing.T, condition *expr.Expr, input []types.Type) {
	if condition != nil && checkOutputs(t, []*expr.Expr{condition}, input)[0].Kind != types.Boolean {
		t.Fatalf("the condition %s is not BOOLEAN", condition.Format(nil))
	}
}

// checkOutputs evaluates outputs over a row of zeros and a row of NULLs, and returns their types.
func checkOutputs(t *testing.T, outputs []*expr.Expr, input []types.Type) (row []types.Type) {
	p, err := expr.Compile(outputs, input)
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
