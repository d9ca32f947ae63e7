package main

import (
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/sys/command"
)

// The benchmark itself fails if a search finds other lines than its own.
func TestFiltersAreSmallAndRuleAWordOut(t *testing.T) {
	var out strings.Builder
	b := benchmark{lines: 2 << 16, runs: 1, out: &out}
	if err := b.run(t.Context(), t.TempDir(), command.Resources{Threads: 2, Memory: 1 << 30}); err != nil {
		t.Fatal(err)
	}
	for pattern, most := range map[string]float64{`filters add ([\d.]+)%`: 15, `never occurs .* ([\d.]+)%`: 2} {
		match := regexp.MustCompile(pattern).FindStringSubmatch(out.String())
		if match == nil {
			t.Fatalf("nothing matches %s:\n%s", pattern, &out)
		}
		if share, err := strconv.ParseFloat(match[1], 64); err != nil || share == 0 || share > most {
			t.Errorf("%s is not within %v%%:\n%s", pattern, most, &out)
		}
	}
}
