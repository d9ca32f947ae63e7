package e2e

import (
	"strings"
	"testing"
)

// Each query would like several times the memory that it has.
func TestOperatorsKeepWithinTheMemory(t *testing.T) {
	t.Parallel()
	s := embeddedSite(t)
	s.loadNumbered(spreadRows)
	s.frontend("query", "CREATE TABLE long AS SELECT 1 AS one, repeat('x', 200000) AS text").succeeds()
	const widened = "(SELECT id, text || id AS text FROM n JOIN long ON id % 1 + 1 = one WHERE id <= 600)"
	const twelve = "id, id + 1, id + 2, id + 3, id + 4, id + 5, id + 6, id + 7, id + 8, id + 9, id + 10, id + 11"
	for _, c := range []struct{ query, want string }{
		{"SELECT count(*), max(length(text)) FROM " + widened, "600,200003"},
		{"SELECT count(*), max(length(text)) FROM n JOIN " + widened + " USING (id)", "600,200003"},
		{"SELECT count(*) FROM (SELECT count(*) FROM n WHERE id <= 10 GROUP BY CUBE (" + twelve + "))", "40951"},
		{"SELECT count(*), max(n) FROM (SELECT noise::VARCHAR, count(*) AS n FROM n GROUP BY 1)", "600000,1"},
		{"SELECT count(*), sum(b.id - a.id) FROM n a JOIN n b ON a.noise::VARCHAR = b.noise::VARCHAR", "600000,0"},
		{"SELECT max(total) FROM (SELECT sum(digit) OVER (ORDER BY noise::VARCHAR) AS total FROM n)", "2700000"},
		{"SELECT id FROM n ORDER BY digit, id::VARCHAR || repeat('-', 80) DESC LIMIT 1 OFFSET 540000", "99999"},
	} {
		if got := bounded(t, "--data", s.place, "query", c.query).succeeds(); !strings.HasSuffix(got, "\n"+c.want+"\n") {
			t.Errorf("%s: got %q, want %q", c.query, got, c.want)
		}
	}
}
