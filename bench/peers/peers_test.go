package main

import (
	"context"
	"errors"
	"os"
	"strings"
	"sync"
	"testing"
)

var (
	testBinaries binaries
	buildOnce    = sync.OnceValue(func() error { return testBinaries.build(context.Background(), true) })
)

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "peers-")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(dir)
	testBinaries = binaries(dir)
	m.Run()
}

// built compiles scand, which the cache of test results cannot see: use -count=1.
func built(t *testing.T) binaries {
	t.Helper()
	if err := buildOnce(); err != nil {
		t.Fatal(err)
	}
	return testBinaries
}

func TestScanSuiteAgreesWithDuckDB(t *testing.T) {
	c := config{dir: t.TempDir(), scale: 0.01, suite: "../scan-suite.sql", engines: []string{"scand", "cluster"}, runs: 1}
	var report strings.Builder
	if err := compareEngines(t.Context(), built(t), c, &report); err != nil {
		t.Fatal(err)
	}
	c.engines, c.reuse = []string{"scand"}, true
	if err := errors.Join(compareSpilling(t.Context(), built(t), c, &report), measureProjection(t.Context(), built(t), c, &report)); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"| scand, embedded ", "| scand, three nodes ", " rollup |", "| sort ", "| group ", "| CREATE PROJECTION "} {
		if !strings.Contains(report.String(), want) {
			t.Errorf("the report lacks %q:\n%s", want, &report)
		}
	}
}

func TestTPCHAgreesWithDuckDB(t *testing.T) {
	c := config{dir: t.TempDir(), scale: 0.01, tpch: true, engines: strings.Split(tpchEngines, ","), runs: 1}
	var report strings.Builder
	if err := compareEngines(t.Context(), built(t), c, &report); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"| Q22 ", "| geomean ", "| worst ", "| Q5, left-deep ", "| Q5, right-deep, 96MiB "} {
		if !strings.Contains(report.String(), want) {
			t.Errorf("the report lacks %q:\n%s", want, &report)
		}
	}
}

func TestTPCDSAgreesWithDuckDB(t *testing.T) {
	c := config{dir: t.TempDir(), scale: 0.01, tpcds: true, engines: []string{"scand"}, runs: 1}
	var report strings.Builder
	if err := compareEngines(t.Context(), built(t), c, &report); err != nil {
		t.Fatal(err)
	}
	if !strings.Contains(report.String(), "| Q99 ") {
		t.Errorf("the report lacks Q99:\n%s", &report)
	}
}

func TestHeavySuiteAgreesWithDuckDB(t *testing.T) {
	c := config{dir: t.TempDir(), heavy: true, logRows: 5000, engines: []string{"scand"}, runs: 1, memory: heavyMemory}
	var report strings.Builder
	if err := compareEngines(t.Context(), built(t), c, &report); err != nil {
		t.Fatal(err)
	}
	c.only, c.reuse = "each-row", true
	if err := measureScaling(t.Context(), built(t), c, &report); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"| cube ", " its peak RSS, MiB |", " scand's gain |", " quarter: --memory |"} {
		if !strings.Contains(report.String(), want) {
			t.Errorf("the report lacks %q:\n%s", want, &report)
		}
	}
}

func TestRealFilesAgreeWithDuckDB(t *testing.T) {
	if _, err := os.Stat(realFiles); err != nil {
		t.Skip("../shared/data/real is not beside the repository")
	}
	if err := compareReal(t.Context(), built(t), t.TempDir(), t.Output()); err != nil {
		t.Fatal(err)
	}
}
