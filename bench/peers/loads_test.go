package main

import (
	"strings"
	"testing"
)

func TestEachKindOfFileLoadsTheSameRows(t *testing.T) {
	var report strings.Builder
	if err := compareLoads(t.Context(), built(t), config{dir: t.TempDir(), scale: 0.002, runs: 1}, &report); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"| CSV ", "| JSON lines ", "| Parquet ", " DuckDB |"} {
		if !strings.Contains(report.String(), want) {
			t.Errorf("the report lacks %q:\n%s", want, &report)
		}
	}
}
