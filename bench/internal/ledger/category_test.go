package ledger

import (
	"slices"
	"testing"
)

func TestCategoriesHaveTheSuitesMembers(t *testing.T) {
	categories, err := Categories(open(t, 1, 1))
	want := map[string][]int{"CAT1": {4, 11, 22, 77}, "CAT21": {5}, "CAT22": {5}, "CAT23": {5}, "CAT3": {8}}
	if err != nil || len(categories) != len(want) {
		t.Fatalf("got %d categories (%v), want %d", len(categories), err, len(want))
	}
	for _, c := range categories {
		var counts []int
		for level := range c.Levels() {
			members := map[string]bool{}
			for _, row := range c.Members {
				members[row[level]] = true
			}
			counts = append(counts, len(members))
		}
		if !slices.Equal(counts, want[c.Name]) {
			t.Errorf("the levels of %s have %v members, want %v", c.Name, counts, want[c.Name])
		}
	}
}
