package main

import (
	"regexp"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/sys/command"
)

// The run itself fails on an inexact count, or if the two tables answer differently.
func TestReport(t *testing.T) {
	var out strings.Builder
	b := benchmark{sales: sales{inserts: 100, meanRows: 100, seed: 1}, readers: 2, runs: 1, out: &out}
	if err := b.run(t.Context(), t.TempDir(), command.Resources{Threads: 2, Memory: 1 << 30}); err != nil {
		t.Fatal(err)
	}
	for pattern, want := range map[string]int{
		`100 inserts .* every count was exact`: 1,
		`\| extents +\| +1 \| +1 \|`:           2,
		`\| bytes on disk, table .* 1\.00×`:    2,
		`\| ms, `:                              2 * len(scans),
	} {
		if got := len(regexp.MustCompile(pattern).FindAllString(out.String(), -1)); got != want {
			t.Errorf("%d lines match %s, want %d:\n%s", got, pattern, want, &out)
		}
	}
}

func TestCheckRefusesInexactCounts(t *testing.T) {
	h := history{{0, 0}, {10, 100}, {25, 260}, {30, 333}, {42, 400}}
	const acknowledged, sent = 2, 3
	for got, want := range map[tally]string{
		{25, 260}: "",
		{30, 333}: "",
		{10, 100}: "had been acknowledged",
		{42, 400}: "had been sent",
		{27, 280}: "part of insert 3",
		{30, 334}: "not to 333",
	} {
		err := h.check(got, acknowledged, sent)
		if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want %q", got, err, want)
		}
	}
}
