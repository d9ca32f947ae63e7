package pgcatalog

import (
	"slices"
	"testing"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/source"
	"github.com/scand-db/scand/internal/frontend/sql"
)

func TestMacrosNameOnlyTheirParameters(t *testing.T) {
	for _, macros := range []Macros{Functions, Strict} {
		for name, overloads := range macros {
			for _, m := range overloads {
				body, err := m.Body()
				if err != nil {
					t.Fatalf("%s: %v", name, err)
				}
				sql.Walk(body, func(e sql.Expr) {
					if n, ok := e.(*sql.Name); ok && n.Lambda == nil && !slices.Contains(m.Parameters, n.Column) {
						t.Errorf("%s has no parameter %s", name, n.Column)
					}
				})
			}
		}
	}
}

func TestRelationsHaveValidColumns(t *testing.T) {
	for name, r := range relations {
		if err := types.ValidateColumns(r.columns); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestNamesWithOneHashGetTwoOIDs(t *testing.T) {
	taken := oids{}
	first := taken.of("sales")
	if second := taken.of("SALES"); second != first+1 {
		t.Errorf("the OIDs are %d and %d", first, second)
	}
}

func TestTablesAreListedOnceAndOnlyIfNeeded(t *testing.T) {
	listings := 0
	d := &Database{
		Tables: func() ([]Table, error) {
			listings++
			return []Table{{Name: "t", Columns: []types.Column{types.Named("a", types.Integer)}}}, nil
		},
		Roles:      func() ([]Role, error) { return nil, nil },
		Statements: func() ([]source.Record, error) { return nil, nil },
	}
	read := func(name string) {
		if _, err := d.Read(name); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
	for _, name := range []string{"pg_catalog.pg_type", "pg_catalog.pg_namespace", "pg_catalog.pg_index", "lookup.session"} {
		read(name)
	}
	if listings != 0 {
		t.Errorf("the tables were listed for relations that do not show them")
	}
	for name := range relations {
		read(name)
	}
	if listings != 1 {
		t.Errorf("the tables were listed %d times", listings)
	}
}
