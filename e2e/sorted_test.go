package e2e

import (
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/frontend/engine"
)

// The tables have the same rows from two loads, whose extents overlap, and a few staged ones.
func TestASortedTableIsReadInPart(t *testing.T) {
	t.Parallel()
	const rows = "SELECT 'https://example.com/a/path/that/statistics/cut/off/' || noise % 20000 AS url, digit, id FROM n"
	a := newAnalyst(t, embeddedSite(t).engineWith(engine.Options{Memory: 256 << 20, SetRows: 1000}), 80_000)
	for name, layout := range map[string]string{"plain": "", "by_url": " ORDER BY (url)", "by_digit": " ORDER BY (digit, id DESC)"} {
		a.ask("CREATE TABLE " + name + layout + " AS " + rows + " WHERE id % 20 < 10 ORDER BY noise")
		a.ask("INSERT INTO " + name + " " + rows + " WHERE id % 20 >= 10 ORDER BY noise")
		a.ask("INSERT INTO " + name + " " + rows + " WHERE id < 30")
	}
	for _, query := range []string{
		"SELECT url FROM by_url ORDER BY url LIMIT 20",
		"SELECT url FROM by_url WHERE digit = 3 ORDER BY url DESC LIMIT 20",
		"SELECT url, count(*), sum(id) FROM by_url GROUP BY url ORDER BY url LIMIT 20",
		"SELECT url, avg(id) FROM by_url GROUP BY url ORDER BY url DESC LIMIT 20 OFFSET 5",
		"SELECT id, url FROM by_digit WHERE digit = 4 ORDER BY id LIMIT 20",
		"SELECT max(url) FROM by_digit WHERE digit = 7 AND id % 2 = 1 AND digit + id > 0 AND id BETWEEN 100 AND 20000",
	} {
		got, want := a.ask(query), a.ask(strings.NewReplacer("by_url", "plain", "by_digit", "plain").Replace(query))
		if got.result != want.result || 4*got.BlocksRead > want.BlocksRead {
			t.Errorf("%s: read %d blocks against %d, for\n%.400s\nagainst\n%.400s", query, got.BlocksRead, want.BlocksRead, got.result, want.result)
		}
	}
}
