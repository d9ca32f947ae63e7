package e2e

import (
	"fmt"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/frontend/engine"
)

// Keys rise with the rows, apart from NULLs and a late load. Grouped by an expression,
// which no statistics describe, they give the answer to expect. Replicas keep any node
// from having the whole table to itself.
func TestNodesFinishGroupsThatLieInOneBlockSet(t *testing.T) {
	t.Parallel()
	const keys = `CASE WHEN id % 501 > 0 THEN id // 7 END AS k, (id // 7)::DECIMAL(30,2) * 100000000000000000000 AS wide,
		(100000 + id // 7) || 'éééééééééééééééééééééééé€€€' || id // 14 AS long, id // 3000 AS few, digit, id`
	a := newAnalyst(t, startCluster(t).engineWith(engine.Options{Memory: 256 << 20, SetRows: 1000}), 30_000,
		"CREATE TABLE g WITH (replicas = 2) AS SELECT "+keys+" FROM (SELECT * FROM n ORDER BY id)",
		"INSERT INTO g SELECT "+keys+" FROM n WHERE id BETWEEN 12345 AND 12400",
		"CREATE TABLE h AS SELECT noise % 5000 AS k, id FROM n",
		"CREATE PROJECTION by_k ON h (id, k) ORDER BY (k)",
		"INSERT INTO h SELECT 2500 + digit, id FROM n WHERE id < 99",
		"CREATE TABLE d AS SELECT id AS digit FROM n WHERE id < 8")
	for _, key := range []string{"k", "wide", "long", "few"} {
		for _, c := range []struct {
			query string
			less  bool // is sent
		}{
			{"SELECT %s AS c, count(*), sum(id) FROM g GROUP BY 1 ORDER BY 3 DESC, 1 LIMIT 12", true},
			{"SELECT %s AS c, count(DISTINCT digit), median(id) FROM g GROUP BY 1 HAVING count(*) <> 7 ORDER BY 1", true},
			{"SELECT %s AS c, sum(id) FROM g JOIN d USING (digit) WHERE id > 99 GROUP BY 1 ORDER BY 1 DESC LIMIT 5 OFFSET 2", true},
			{"SELECT count(*), sum(x * x) FROM (SELECT %s, digit > 4, count(*) AS x FROM g GROUP BY 1, 2)", false},
			{"SELECT count(*), min(x) > 0 FROM (SELECT %s, count(*) AS x FROM g GROUP BY 1 LIMIT 9)", false},
		} {
			got, want := a.ask(fmt.Sprintf(c.query, key)), a.ask(fmt.Sprintf(c.query, "CASE WHEN id > 0 THEN "+key+" END"))
			if got.result != want.result || c.less && key != "few" && 2*got.BytesSent > want.BytesSent {
				t.Errorf("%s, by %s: sent %d bytes against %d, for\n%.500s\nagainst\n%.500s", c.query, key, got.BytesSent, want.BytesSent, got.result, want.result)
			}
		}
	}
	const projected = "SELECT count(*), sum(x * x) FROM (SELECT count(*) AS x FROM h WHERE k BETWEEN 2000 AND 3000 GROUP BY k%s)"
	if got, want := a.ask(fmt.Sprintf(projected, "")), a.ask(fmt.Sprintf(projected, " + 1")); got.result != want.result {
		t.Errorf("a projection gives %s, not %s", got.result, want.result)
	}
	if profile := a.ask("EXPLAIN ANALYZE SELECT k, count(*) FROM g GROUP BY k").result; !strings.Contains(profile, "finish groups") {
		t.Errorf("the profile does not say that groups were finished:\n%s", profile)
	}
}

func TestANodeWithTheWholeTableFinishesItsGroups(t *testing.T) {
	t.Parallel()
	const query = "SELECT 'key ' || noise % 9000, count(*), count(DISTINCT digit) FROM f GROUP BY 1 HAVING sum(id) > 9 ORDER BY 2 DESC, 1 LIMIT 5"
	options := engine.Options{Memory: 256 << 20, SetRows: 1000}
	whole := newAnalyst(t, embeddedSite(t).engineWith(options), 30_000, "CREATE TABLE f AS SELECT * FROM n").ask(query)
	// A table with replicas is scanned with checkpoints, so its groups are never whole.
	replicated := newAnalyst(t, startCluster(t).engineWith(options), 30_000, "CREATE TABLE f WITH (replicas = 2) AS SELECT * FROM n").ask(query)
	if whole.result != replicated.result || 20*whole.BytesSent > replicated.BytesSent {
		t.Errorf("sent %d bytes against %d, for\n%s\nagainst\n%s", whole.BytesSent, replicated.BytesSent, whole.result, replicated.result)
	}
}

// Updated rows are stored last, in a block set whose range of keys meets that of every other.
func TestNodesStillFinishGroupsAfterScatteredUpdates(t *testing.T) {
	t.Parallel()
	a := newAnalyst(t, embeddedSite(t).engineWith(engine.Options{Memory: 256 << 20, SetRows: 1000, Exchange: engine.NeverExchange}), 30_000,
		"CREATE TABLE g AS SELECT CASE WHEN id % 501 > 0 THEN id // 7 - 2000 END AS k, id FROM (SELECT * FROM n ORDER BY id)",
		"UPDATE g SET id = id + 1000000, k = k + id % 2 WHERE id % 100 = 3")
	for _, query := range []string{
		"SELECT %s AS c, count(*), sum(id) FROM g GROUP BY 1 ORDER BY 3 DESC, 1 LIMIT 12",
		"SELECT %s AS c, count(*) FROM g GROUP BY 1 HAVING count(*) NOT IN (6, 7, 8) ORDER BY 1",
	} {
		got, want := a.ask(fmt.Sprintf(query, "k")), a.ask(fmt.Sprintf(query, "CASE WHEN id > 0 THEN k END"))
		if got.result != want.result || 2*got.BytesSent > want.BytesSent {
			t.Errorf("%s: sent %d bytes against %d, for\n%.500s\nagainst\n%.500s", query, got.BytesSent, want.BytesSent, got.result, want.result)
		}
	}
}

func TestManyNodesFinishGroupsUnlessAFewExtentsShowThemMixed(t *testing.T) {
	t.Parallel()
	c := startCluster(t)
	for _, name := range []string{"delta", "epsilon"} {
		newNode(t, name).up(t, "--server", c.place)
	}
	a := newAnalyst(t, c.engineWith(engine.Options{Memory: 256 << 20, SetRows: 1000}), 50_000,
		"CREATE TABLE g AS SELECT id // 3 AS rising, noise AS mixed FROM n WHERE id <= 5000")
	for from := 5000; from < 50_000; from += 5000 {
		a.ask(fmt.Sprintf("INSERT INTO g SELECT id // 3, noise FROM n WHERE id > %d AND id <= %d", from, from+5000))
	}
	for key, finishes := range map[string]bool{"rising": true, "mixed": false} {
		const query = "SELECT %s AS c, count(*) FROM g GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 5"
		if got, want := a.ask(fmt.Sprintf(query, key)), a.ask(fmt.Sprintf(query, key+" + 0")); got.result != want.result {
			t.Errorf("by %s: got\n%s\nwant\n%s", key, got.result, want.result)
		}
		profile := a.ask("EXPLAIN ANALYZE " + fmt.Sprintf(query, key)).result
		if strings.Contains(profile, "finish groups") != finishes || !strings.Contains(profile, "epsilon") {
			t.Errorf("by %s, five nodes should finish groups: %v\n%s", key, finishes, profile)
		}
	}
}
