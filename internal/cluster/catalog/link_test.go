package catalog

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/scand-db/scand/internal/testutil/fixture"
)

func TestANameLeadsToOneTableThroughRenames(t *testing.T) {
	c, first := start(t)
	random := rand.New(rand.NewPCG(1, 2))
	names := []string{"t", "u", "v", "w"}
	model := map[string]string{"t": first.ID()}
	for range 150 {
		from, to := names[random.IntN(len(names))], names[random.IntN(len(names))]
		table, err := c.Table(t.Context(), from)
		switch {
		case model[from] == "":
			if !errors.Is(err, ErrNoTable) {
				t.Fatalf("%s: %v", from, err)
			}
			fixture.Must(t, c.Create(t.Context(), &Table{Name: from, Columns: columns}, false))
			table, err = c.Table(t.Context(), from)
			fixture.Must(t, err)
			model[from] = table.ID()
		case err != nil || table.ID() != model[from]:
			t.Fatalf("%s leads to %v: %v", from, table, err)
		case random.IntN(2) == 0:
			if err := c.Create(t.Context(), &Table{Name: from, Columns: columns}, false); !errors.Is(err, ErrTableExists) {
				t.Fatalf("creating %s again: %v", from, err)
			}
			fixture.Must(t, c.Drop(t.Context(), table))
			delete(model, from)
		case model[to] != "" && to != from:
			if err := c.Rename(t.Context(), table, to); !errors.Is(err, ErrTableExists) {
				t.Fatalf("renaming %s over %s: %v", from, to, err)
			}
		default:
			fixture.Must(t, c.Rename(t.Context(), table, to))
			delete(model, from)
			model[to] = table.ID()
		}
	}
}

func TestRacersForANameLeaveOneWinner(t *testing.T) {
	c, _ := start(t)
	for round := range 10 {
		name := fmt.Sprint("prize", round)
		failures := make([]error, 4)
		var racers sync.WaitGroup
		racers.Go(func() { failures[0] = c.Create(t.Context(), &Table{Name: name, Columns: columns}, false) })
		for i := 1; i < len(failures); i++ {
			own := fmt.Sprint("racer", round, i)
			racers.Go(func() {
				failures[i] = c.Create(t.Context(), &Table{Name: own, Columns: columns}, false)
				if table, err := c.Table(t.Context(), own); err == nil {
					failures[i] = c.Rename(t.Context(), table, name)
				}
			})
		}
		racers.Wait()
		tables, err := c.Tables(t.Context())
		fixture.Must(t, err)
		named := slices.DeleteFunc(tables, func(table *Table) bool { return table.Name != name })
		winners := slices.DeleteFunc(slices.Clone(failures), func(err error) bool { return err != nil })
		if len(named) != 1 || len(winners) != 1 {
			t.Fatalf("%d tables have the name, after %v", len(named), failures)
		}
		if found, err := c.Table(t.Context(), name); err != nil || found.ID() != named[0].ID() {
			t.Fatalf("the name leads to %v: %v", found, err)
		}
	}
}

func TestARenameThatDiesHalfwayHoldsNoName(t *testing.T) {
	c, table := start(t)
	txn, _ := begin(t, c, table, 0)
	fixture.Must(t, txn.claim(t.Context(), "u"))
	if _, err := c.Table(t.Context(), "u"); !errors.Is(err, ErrNoTable) {
		t.Errorf("the new name counts already: %v", err)
	}
	fixture.Must(t, c.Create(t.Context(), &Table{Name: "u", Columns: columns}, false))
	if err := txn.Commit(t.Context(), VersionEdit{}); !errors.Is(err, errExpired) {
		t.Errorf("the rename could still commit: %v", err)
	}
}
