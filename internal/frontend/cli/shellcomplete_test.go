package cli

import (
	"slices"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/sql"
)

func TestCompletionOfSQL(t *testing.T) {
	table := func(name string, columns ...string) *catalog.Table {
		t := &catalog.Table{Name: name}
		for _, c := range columns {
			t.Columns = append(t.Columns, types.Named(c, types.Text))
		}
		return t
	}
	tables := []*catalog.Table{table("Sales", "price", "order date", "order", "名前"), table("shop list", "place", "seller")}
	// The bar is the cursor.
	for text, want := range map[string]string{
		"se|":                                       "select ",
		"SELECT 1; EXPL|":                           "EXPLAIN ",
		"select * from |":                           `Sales,"shop list"`,
		`select * from sales join "sh|`:             `"shop list"`,
		"select p|":                                 "price,place",
		"select p| from sales":                      "price",
		"select * from sales; select pl|":           "place",
		"select sum(OR| from sales":                 `"order date","order"`,
		"select 名| from sales":                      "名前",
		`select b.| from sales a, "shop list" AS b`: "place,seller",
		`select sales.p| from "shop list", sales`:   "price",
		"select time_b| from sales":                 "time_bucket(",
		"select * from sales wher|":                 "where ",
		"select 'p|":                                "",
		"select 1 -- p|":                            "",
		"select /* p|":                              "",
		"select 12|":                                "",
	} {
		var got []string
		if draft, ok := sql.PartialNameAt(strings.Replace(text, "|", "", 1), strings.Index(text, "|")); ok {
			got = completeSQL(draft, tables)
		}
		if strings.Join(got, ",") != want {
			t.Errorf("%s: got %q, want %s", text, got, want)
		}
	}
}

func TestSplitWords(t *testing.T) {
	t.Setenv("HOME", "/home/u")
	got, err := splitWords(`.load "a b"  --null='' ~/x.csv shellcomplete_t*.go "*.go" no*such`)
	if want := []string{".load", "a b", "--null=", "/home/u/x.csv", "shellcomplete_test.go", "*.go", "no*such"}; err != nil || !slices.Equal(got, want) {
		t.Errorf("got %q, %v", got, err)
	}
}
