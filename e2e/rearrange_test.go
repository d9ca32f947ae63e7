package e2e

import (
	"slices"
	"strings"
	"testing"
)

func TestKilledLayoutChangeLosesNothing(t *testing.T) {
	t.Parallel()
	for name, args := range map[string][]string{
		"layout":     {"compact"},
		"projection": {"query", "CREATE PROJECTION p ON n (noise, id, digit) ORDER BY (noise)"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := embeddedSite(t)
			totals := s.loadNumbered(3_200_000)
			s.frontend("query", "ALTER TABLE n ORDER BY (digit, noise)").succeeds()
			before := wholeExtents(s.place)
			change := s.frontend(args...)
			eventually(t, "a new extent is stored", func() bool { return len(wholeExtents(s.place)) > len(before) || !change.running() })
			change.kill()
			if !strings.Contains(s.frontend("describe", "n", "--sql").succeeds(), "to be arranged") {
				t.Skip("the change was over before it could be killed")
			}
			s.expect(totalsSQL, totals)
			s.frontend("query", "CREATE TABLE other (n INTEGER)").succeeds()
			definition := s.frontend("describe", "n", "--sql").succeeds()
			if left := extentFiles(s.place); !strings.Contains(definition, "PROJECTION") && !slices.Equal(left, before) || strings.Contains(definition, "being built") {
				t.Errorf("the next write left %q of %s", left, definition)
			}
			s.frontend("compact").ends(0, "rewritten")
			s.frontend("compact").ends(0, "nothing to compact")
			s.expect(totalsSQL, totals)
			s.expect("SELECT DISTINCT digit FROM (SELECT digit FROM n LIMIT 320000)", "0")
		})
	}
}

func TestProjectionCutsWhatANeedleReads(t *testing.T) {
	t.Parallel()
	s := embeddedSite(t)
	s.loadNumbered(slowRows)
	e := s.engine()
	run := func(text string) outcome {
		o, err := execute(t.Context(), e, text, "csv")
		must(t, err)
		return o
	}
	needle := "SELECT * FROM n WHERE noise = " + strings.Fields(run("SELECT noise FROM n WHERE id = 1234567").result)[1]
	before := run(needle)
	run("CREATE PROJECTION by_digit ON n (id, digit, noise) ORDER BY (digit)")
	run("CREATE PROJECTION by_noise ON n (id, digit, noise) ORDER BY (noise)")
	if after := run(needle); after.result != before.result || after.Rows != 1 || after.BytesRead*20 > before.BytesRead {
		t.Errorf("got %q from %d bytes, and before %q from %d", after.result, after.BytesRead, before.result, before.BytesRead)
	}
	for query, want := range map[string]string{
		needle: "projection by_noise of n",
		"SELECT sum(noise) FROM n WHERE digit = 3": "projection by_digit of n",
		"SELECT id FROM n ORDER BY noise LIMIT 3":  "projection by_noise of n",
		"SELECT noise FROM n WHERE id = 5":         `scan,"n (`,
	} {
		if plan := run("EXPLAIN " + query).result; !strings.Contains(plan, want) {
			t.Errorf("%s: the plan lacks %q:\n%s", query, want, plan)
		}
	}
}
