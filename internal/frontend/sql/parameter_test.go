package sql_test

import (
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/sql"
)

func TestParametersAreNumbered(t *testing.T) {
	one, day := sql.Parameter{Kind: sql.Number, Text: "1"}, sql.Parameter{Kind: sql.String, Text: "2026-01-02", Type: types.Of(types.Date)}
	s, err := sql.Parse("SELECT f(?, $3, -?, $1, '?', a$1, $2) /* ? */;", one, day, one, one)
	if err != nil {
		t.Fatal(err)
	}
	if got := sql.ColumnName(s.(*sql.Select).Items[0].Expr); got != `f($1, $3, (-($4)), $1, '?', "a$1", $2)` {
		t.Error(got)
	}
}

func TestParameterRefusals(t *testing.T) {
	one := sql.Parameter{Kind: sql.Number, Text: "1"}
	for _, c := range []struct {
		text    string
		value   sql.Parameter
		refusal string
	}{
		{"SELECT ?, ?", one, "column 11: parameter $2 has no value"},
		{"SELECT 1", one, "a value for parameter $1"},
		{"SELECT $0", one, "numbered from 1"},
		{"SELECT $1x", one, "numbered from 1"},
		{"SELECT $99999999999999999999", one, "numbered from 1"},
		{"SELECT a FROM ?", one, "expected"},
		{"SELECT a FROM t ORDER BY (?)", one, "cannot choose a column"},
		{"SELECT a FROM t GROUP BY ROLLUP ($1)", one, "cannot choose a column"},
		{"CREATE VIEW v AS SELECT ?", one, "a view cannot have parameters"},
		{"SELECT ?; DROP TABLE t", one, "column 11: a request has only one statement"},
		{" ; ", one, "there is no statement"},
		{"SELECT ?", sql.Parameter{Kind: sql.Number, Text: "1 OR true"}, "$1 is not a number"},
		{"SELECT ?", sql.Parameter{Kind: sql.Number}, "$1 is not a number"},
		{"SELECT ?", sql.Parameter{Kind: sql.String, Text: "caf\xe9"}, "$1 is not valid UTF-8"},
		{"VALUES ($1)" + strings.Repeat(", ($1)", 64), sql.Parameter{Kind: sql.String, Text: strings.Repeat("x", 1<<20)}, "more than 64 MiB"},
	} {
		if _, err := sql.Parse(c.text, c.value); err == nil || !strings.Contains(err.Error(), c.refusal) {
			t.Errorf("%.40s: got %v, want %q", c.text, err, c.refusal)
		}
	}
}
