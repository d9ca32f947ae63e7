package e2e

import (
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/scand-db/scand/internal/frontend/engine"
)

// shuffled has a query for each operator that shuffles, with far more rows than results.
var shuffled = map[string]string{
	"aggregate": "SELECT noise % 400000 AS k, count(*), sum(id) FROM n GROUP BY k ORDER BY 3 DESC, 1 LIMIT 10",
	"distinct":  "SELECT digit, count(DISTINCT noise % 400000), median(noise % 99991) FROM n GROUP BY 1 ORDER BY 1",
	"window":    "SELECT sum(r * digit) FROM (SELECT digit, row_number() OVER (PARTITION BY noise % 5000 ORDER BY id) AS r FROM n)",
	"join":      "SELECT count(*), count(a.id), sum(b.digit) FROM n a FULL JOIN n b ON a.noise = b.noise + b.digit % 2",
}

func TestLargeOperatorsFinishOnTheNodes(t *testing.T) {
	t.Parallel()
	c := startCluster(t)
	byCost := newAnalyst(t, c.engine(), spreadRows)
	onFrontend := analyst{t, c.engineWith(engine.Options{Memory: 256 << 20, Exchange: engine.NeverExchange})}
	for name, query := range shuffled {
		got, want := byCost.ask(query), onFrontend.ask(query)
		if got.result != want.result {
			t.Errorf("%s: the nodes give\n%s\nand the frontend\n%s", name, got.result, want.result)
		}
		if got.BytesSent > 100_000 || got.BytesExchanged < 500_000 || want.BytesExchanged != 0 {
			t.Errorf("%s: %d bytes were sent, and %d exchanged", name, got.BytesSent, got.BytesExchanged)
		}
		if plan := byCost.ask("EXPLAIN " + query).result; !strings.Contains(plan, "shuffle: ") {
			t.Errorf("%s is not shown as a shuffle:\n%s", name, plan)
		}
	}
	const small = "EXPLAIN SELECT a.digit, count(*) FROM n a JOIN n b ON a.noise = b.noise WHERE b.id < 100 GROUP BY 1"
	if plan := byCost.ask(small).result; strings.Contains(plan, "shuffle: ") || !strings.Contains(plan, "broadcast: ") {
		t.Errorf("a small build side and few groups need no shuffle:\n%s", plan)
	}
	// Each node has enough rows long before the others have all of theirs.
	byCost.expect("SELECT count(*) FROM (SELECT noise % 400000, count(*) FROM n GROUP BY 1 LIMIT 7)", "7")

	// A broadcast join gets its probe rows only when the shuffle before it has ended.
	const groups = "(SELECT (noise - noise + id) % 400000 AS k, count(*) FROM n GROUP BY 1) g"
	byCost.expect("SELECT count(*), count(g.k) FROM "+groups+" RIGHT JOIN (VALUES (1), (399999), (-1)) s(k) ON g.k = s.k", "3,2")

	// The build side is far larger than its estimate, and is shuffled after it has been collected once.
	little := analyst{t, c.engineWith(engine.Options{Memory: 32 << 20})}
	little.ask("CREATE TABLE d AS SELECT id - 1 AS digit, 0 * id AS zero FROM n WHERE id <= 10")
	const misjudged = `SELECT count(*), count(b.id) FROM n a LEFT JOIN (SELECT id, noise + zero AS x FROM n JOIN d USING (digit)
		WHERE (id + zero) % 7000000 = id + zero AND (id + zero) % 8000000 = id - zero) b ON a.noise = b.x`
	if o := little.expect(misjudged, "600000,600000"); o.BytesExchanged == 0 || o.BytesSent < 1_000_000 {
		t.Errorf("%d bytes were sent, and %d exchanged", o.BytesSent, o.BytesExchanged)
	}
}

func TestNodeThatEndsInAnExchangeCostsARetry(t *testing.T) {
	t.Parallel()
	c := startCluster(t)
	c.loadReplicated(slowRows)
	query := shuffled["aggregate"]
	want := c.frontend("query", query).succeeds()
	for _, signal := range []os.Signal{syscall.SIGKILL, syscall.SIGSTOP} {
		c.restart(c.beta, "--disk-rate", "1KB")
		p := c.frontend("query", query)
		eventually(t, "the others wait for beta's rows", func() bool { return !p.running() || c.nodes("fragments") == "1 1 1" })
		c.beta.signal(signal)
		if got := p.succeeds(); got != want || !strings.Contains(p.stderr.String(), "an exchange starts again") {
			t.Errorf("after %v: got\n%s\nwant\n%s\nwith the log: %s", signal, got, want, &p.stderr)
		}
	}
}

func TestFailuresInAnExchangeNameTheirCause(t *testing.T) {
	t.Parallel()
	c := startCluster(t)
	c.loadNumbered(slowRows)
	idle := func(want string) {
		eventually(t, "the nodes stop", func() bool { return c.nodes("fragments") == want })
	}
	c.frontend("query", "SELECT noise, sum(CASE WHEN id = 77777 THEN 'x' ELSE '1' END::BIGINT) s FROM n GROUP BY 1 ORDER BY s LIMIT 1").fails(`"x"`)
	idle("0 0 0")

	c.restart(c.beta, "--disk-rate", "1KB")
	begin := func() *process {
		p := c.frontend("query", shuffled["aggregate"])
		eventually(t, "the others wait for beta's rows", func() bool { return !p.running() || c.nodes("fragments") == "1 1 1" })
		return p
	}
	p := begin()
	p.signal(os.Interrupt)
	p.fails("interrupted")
	idle("0 0 0")

	p = begin()
	c.beta.kill()
	p.fails("node beta is down")
	c.restart(c.beta)
	idle("0 0 0")
}
