package main

import (
	"io"
	"math"
	"regexp"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/sys/command"
)

// The run itself fails if a query finds no rows, or if orders disagree.
func TestReport(t *testing.T) {
	var out strings.Builder
	b := benchmark{rows: 12_000, runs: 1, scratch: t.TempDir(), resources: command.Resources{Threads: 2, Memory: 1 << 30}, out: &out, progress: io.Discard}
	if err := b.run(t.Context()); err != nil {
		t.Fatal(err)
	}
	for pattern, want := range map[string]int{
		`\| [a-z_]+ +\| +[\d,]+ \| +[\d.]+ (\| +-?[\d.]+% ){3}(\| +-?\d+ ){2}\|`: 7,
		`(\| +[\d.]+ \| +[\d.]+× ){4}\|`:                                         10,
	} {
		if got := len(regexp.MustCompile(pattern).FindAllString(out.String(), -1)); got != want {
			t.Errorf("%d lines match %s, want %d:\n%s", got, pattern, want, &out)
		}
	}
}

func TestSkewIsAsStated(t *testing.T) {
	rows := generate(200_000, false)
	nation, _ := commonest(rows.Columns[5])
	for _, c := range []struct {
		column int
		passes func(int64) bool
		share  float64
	}{
		{5, func(n int64) bool { return n == nation }, 0.75},
		{6, func(year int64) bool { return year >= 1995 && year <= 2005 }, 0.99},
		{7, func(week int64) bool { return week == 19 || week == 52 }, 0.42},
		{8, func(day int64) bool { return day <= 5 }, 0.99},
	} {
		share := 0.0
		for _, n := range rows.Columns[c.column].Ints {
			if c.passes(n) {
				share += 1 / float64(rows.Rows)
			}
		}
		if math.Abs(share-c.share) > (1-c.share)/5 {
			t.Errorf("%s: a share of %.3f, want %.2f", columns[c.column].Name, share, c.share)
		}
	}
}
