package main

import (
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/sys/command"
)

// The run itself fails if the two tables answer differently.
func TestReport(t *testing.T) {
	var out strings.Builder
	b := benchmark{few: 2, many: 10, rows: 3, runs: 1, out: &out}
	if err := b.run(t.Context(), t.TempDir(), command.Resources{Threads: 2, Memory: 256 << 20}); err != nil {
		t.Fatal(err)
	}
	if !strings.Contains(out.String(), "30 rows into 10 partitions") || strings.Count(out.String(), "×") != len(lookups) {
		t.Errorf("the report is\n%s", &out)
	}
}
