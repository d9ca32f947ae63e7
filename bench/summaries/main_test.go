package main

import (
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/sys/command"
)

func TestTheSummaryAgreesWithTheScan(t *testing.T) {
	var out strings.Builder
	c := config{rows: 30_000, loads: 1, runs: 1}
	if err := c.run(t.Context(), &out, t.TempDir(), command.Resources{Threads: 2, Memory: 256 << 20}); err != nil {
		t.Fatal(err)
	}
	if got := strings.Count(out.String(), "By hour"); got != len(dashboards) {
		t.Errorf("%d dashboards:\n%s", got, &out)
	}
}
