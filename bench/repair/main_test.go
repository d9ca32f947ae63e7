package main

import (
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/sys/command"
)

// The run ends only once the copies are back.
func TestReport(t *testing.T) {
	var out strings.Builder
	b := benchmark{rows: 8000, runs: 1, out: &out}
	if err := b.run(t.Context(), t.TempDir(), command.Resources{Threads: 1, Memory: 640 << 20}); err != nil {
		t.Fatal(err)
	}
	if strings.Count(out.String(), "×") != 2*len(queries) {
		t.Errorf("the report is\n%s", &out)
	}
}
