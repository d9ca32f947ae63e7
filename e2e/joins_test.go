package e2e

import (
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/ingest"
)

// analyst asks one engine about the table n, and others made from it.
type analyst struct {
	*testing.T
	engine *engine.Engine
}

func newAnalyst(t *testing.T, e *engine.Engine, rows int, statements ...string) analyst {
	_, err := e.Load(t.Context(), "n", []string{numberedFile(t, rows)}, ingest.Options{})
	must(t, err)
	a := analyst{t, e}
	for _, statement := range statements {
		a.ask(statement)
	}
	return a
}

func (a analyst) ask(text string) outcome {
	a.Helper()
	o, err := execute(a.Context(), a.engine, text, "csv")
	must(a.T, err)
	return o
}

// expect checks the rows of a result, without its header.
func (a analyst) expect(text, want string) outcome {
	a.Helper()
	o := a.ask(text)
	if _, got, _ := strings.Cut(o.result, "\n"); got != want+"\n" {
		a.Errorf("%s: got %.300q, want %.300q", text, got, want)
	}
	return o
}

func TestJoinsGoLeftDeepToStayOnTheNodes(t *testing.T) {
	t.Parallel()
	const star = "SELECT count(*), sum(a.digit + b.digit + c.digit) FROM f, d a, d b, d c WHERE x = a.id AND y = b.id AND z = c.id"
	// The node offers 6 MiB for joins. A table of d takes 3.3 MB, and one of f's rows under 5.
	little := newNode(t, "little").up(t, "--listen", "127.0.0.1:0", "--memory", "18MiB", "--threads", "1")
	for shape, s := range map[string]site{"right-deep": embeddedSite(t), "left-deep": {t, "--server", little.url}} {
		a := newAnalyst(t, s.engine(), 60_000,
			"CREATE TABLE d AS SELECT id, digit FROM n WHERE id <= 50000",
			"CREATE TABLE f AS SELECT 1 + id % 50000 AS x, 1 + id * 3 % 50000 AS y, 1 + id * 7 % 50000 AS z FROM n")
		a.expect(star, "60000,810000")
		for _, explain := range []string{"EXPLAIN ", "EXPLAIN ANALYZE "} {
			if plan := a.ask(explain + star).result; strings.Count(plan, shape) != 2 || strings.Contains(plan, "frontend,join") {
				t.Errorf("the joins are not %s on the nodes:\n%s", shape, plan)
			}
		}
	}
}

func TestWideColumnsAreFetchedLate(t *testing.T) {
	t.Parallel()
	a := newAnalyst(t, startCluster(t).engineWith(engine.Options{Memory: 256 << 20, SetRows: 2000}), 90_000,
		"CREATE TABLE d AS SELECT id, noise || '/' || id || '/' || noise // 7 AS wide FROM n WHERE id <= 30000")
	for _, rest := range []string{"ORDER BY n.id DESC LIMIT 2", "GROUP BY d.id, wide ORDER BY sum(n.id) DESC LIMIT 2"} {
		const from = " FROM n JOIN d ON (n.id - 1) % 30000 + 1 = d.id "
		late := a.ask("SELECT d.id, wide" + from + rest)
		early := a.ask("SELECT d.id, wide || '' AS wide" + from + strings.Replace(rest, "wide", "wide || ''", 1))
		if late.result != early.result || late.Rows != 2 || 3*late.BytesSent > early.BytesSent {
			t.Errorf("%s: sent %d bytes against %d, for\n%sagainst\n%s", rest, late.BytesSent, early.BytesSent, late.result, early.result)
		}
		if late.BytesRead >= early.BytesRead {
			t.Errorf("%s: read %d bytes against %d", rest, late.BytesRead, early.BytesRead)
		}
	}
}

// If the scan left out rows that cannot come first, their partners would seem to have none.
func TestTopKDoesNotUnmatchTheRowsOfAnOuterJoin(t *testing.T) {
	t.Parallel()
	a := newAnalyst(t, embeddedSite(t).engineWith(engine.Options{Memory: 256 << 20, SetRows: 500}), 60_000)
	const joined = " FROM n RIGHT JOIN (VALUES (1), (2), (3), (4), (5), (6), (59000), (59900)) s(k) ON id = k "
	a.expect("SELECT id"+joined+"ORDER BY id NULLS FIRST LIMIT 2", "1\n2")
	a.expect("SELECT id, count(*)"+joined+"GROUP BY id ORDER BY id NULLS FIRST LIMIT 2", "1,1\n2,1")
}
