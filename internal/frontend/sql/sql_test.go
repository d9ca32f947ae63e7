package sql_test

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/cockroachdb/datadriven"

	"github.com/scand-db/scand/internal/frontend/sql"
)

// TestSyntax runs the files in testdata, which have these commands:
//
//	titles   shows each line, an expression, as the name of a result column, which is DuckDB's
//	errors   shows the column and the cause of the error in each line
//	script   shows each statement of a script, or its error in full
func TestSyntax(t *testing.T) {
	datadriven.Walk(t, "testdata", func(t *testing.T, path string) {
		datadriven.RunTest(t, path, func(_ *testing.T, d *datadriven.TestData) string {
			if d.Cmd == "script" {
				return strings.Join(statements(d.Input), "\n")
			}
			var lines []string
			for line := range strings.SplitSeq(d.Input, "\n") {
				if d.Cmd == "titles" {
					line = "SELECT " + line
				}
				lines = append(lines, titleOrError(line))
			}
			return strings.Join(lines, "\n")
		})
	})
}

func statements(text string) (list []string) {
	for script := sql.NewScript(text); ; {
		switch s, err := script.Next(); {
		case errors.Is(err, io.EOF):
			return list
		case err != nil:
			list = append(list, err.Error())
		default:
			list = append(list, fmt.Sprintf("%T %s", s, s.Text()))
		}
	}
}

func titleOrError(text string) string {
	s, err := sql.NewScript(text).Next()
	if located, ok := errors.AsType[*sql.Error](err); ok {
		return fmt.Sprintf("%d: %v", located.Column, located.Err)
	}
	if query, ok := s.(*sql.Select); ok {
		return sql.ColumnName(query.Items[0].Expr)
	}
	return "accepted"
}

func TestExcerptIsSafeToPrint(t *testing.T) {
	got := statements("SELECT '\x1b[2J\u202e' \x00\xff\r\n")
	want := `line 1, column 16: expected the end of the statement, not "\x00"
  SELECT '\x1b[2J\u202e' \x00\xff
                         ^`
	if !slices.Equal(got, []string{want}) {
		t.Errorf("got %s", got)
	}
}

func TestLimits(t *testing.T) {
	const many = 100_000
	for name, c := range map[string]struct{ text, refusal string }{
		"parentheses":   {"SELECT " + strings.Repeat("(", many), "levels deep"},
		"queries":       {strings.Repeat("(", many), "levels deep"},
		"signs":         {"SELECT " + strings.Repeat("- ", many) + "a", "levels deep"},
		"NOT":           {"SELECT " + strings.Repeat("NOT ", many) + "a", "levels deep"},
		"chain":         {"SELECT a" + strings.Repeat(" + a", many), "levels deep"},
		"casts":         {"SELECT a" + strings.Repeat("::INT", many), "levels deep"},
		"chained chain": {"SELECT " + strings.Repeat("(", 100) + "a" + strings.Repeat(strings.Repeat("+a", 100)+")", 100), "levels deep"},
		"grouping sets": {"SELECT 1 GROUP BY " + strings.Repeat("GROUPING SETS (", many), "levels deep"},
		"tokens":        {"SELECT a IN (1" + strings.Repeat(",1", sql.MaxTokens/2) + ")", "more than 2000000 words"},
		"bytes":         {"SELECT --" + strings.Repeat("-", sql.MaxStatementBytes) + "\n1", "longer than 64 MiB"},
		"string":        {"SELECT '" + strings.Repeat("a", 1<<24) + "'", "longer than 16777215 bytes"},
		"name":          {"SELECT " + strings.Repeat("a", 256), "longer than 255 bytes"},
		"encoding":      {"SELECT 'caf\xe9'", "not valid UTF-8"},
	} {
		if _, err := sql.NewScript(c.text).Next(); err == nil || !strings.Contains(err.Error(), c.refusal) || len(err.Error()) > 500 {
			t.Errorf("%s: got %.600v", name, err)
		}
	}
}

func TestQuoteName(t *testing.T) {
	for name, want := range map[string]string{
		"l_Tax2": "l_Tax2", "Order": `"Order"`, "year": `"year"`, "2x": `"2x"`, "a b": `"a b"`, `a"b`: `"a""b"`, "é": `"é"`,
	} {
		quoted := sql.QuoteName(name)
		s, err := sql.NewScript("DROP TABLE " + quoted).Next()
		if quoted != want || err != nil || s.(*sql.Drop).Name.Name != name {
			t.Errorf("%s became %s, and then %v, %v", name, quoted, s, err)
		}
	}
}

func TestWalkReachesEveryOperand(t *testing.T) {
	s, err := sql.NewScript("SELECT CASE a WHEN -b THEN c + d ELSE f(e::INT) END IN (g LIKE h) AND i BETWEEN j AND k + INTERVAL (l) DAY").Next()
	if err != nil {
		t.Fatal(err)
	}
	names := ""
	sql.Walk(s.(*sql.Select).Items[0].Expr, func(e sql.Expr) {
		if name, ok := e.(*sql.Name); ok {
			names += name.Column
		}
	})
	if names != "abcdeghijkl" {
		t.Errorf("visited %s", names)
	}
}

func TestACommentedColumnMayHaveEitherNameOfTheSchema(t *testing.T) {
	for column, table := range map[string]string{"t.a": "t", "main.t.a": "t", "Public.t.a": "t", "public.a": "public"} {
		s, err := sql.Parse("COMMENT ON COLUMN " + column + " IS 'x'")
		if c, ok := s.(*sql.Comment); !ok || c.Table.Name != table || c.Column.Name != "a" {
			t.Errorf("%s: got %+v, %v", column, s, err)
		}
	}
}
