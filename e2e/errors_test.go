package e2e

import (
	"errors"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/scand-db/scand/client"
	"github.com/scand-db/scand/internal/cluster/catalog"
)

func TestAQuerysOwnErrorIsNotFailedOver(t *testing.T) {
	t.Parallel()
	c := startCluster(t)
	c.frontend("query", `CREATE TABLE t (status VARCHAR, n BIGINT, big DECIMAL(38,0)) WITH (replicas = 3);
		INSERT INTO t VALUES ('200', 0, 9e37), ('teapot', 1, 9e37), ('404', 1, 9e37)`).succeeds()
	db, err := client.Connect(t.Context(), c.place, nil)
	must(t, err)
	defer db.Close()
	for query, words := range map[string]string{
		"SELECT status::int FROM t":                                "teapot",
		"SELECT count(*) FROM t WHERE status::int > 0":             "teapot",
		"DELETE FROM t WHERE status::int > 0":                      "teapot",
		"SELECT sum(big) FROM t":                                   "overflow",
		"SELECT (SELECT status FROM t b WHERE b.n = a.n) FROM t a": "more than one row",
		"SELECT ntile(n) OVER (ORDER BY n) FROM t":                 "ntile",
	} {
		p := c.frontend("query", query)
		p.fails(words)
		if said := p.stderr.String(); strings.Contains(said, "another replica") || strings.Count(said, "node ") > 1 {
			t.Errorf("%s was tried again: %s", query, said)
		}
		_, err := db.Exec(t.Context(), query)
		if failed, ok := errors.AsType[*client.Error](err); !ok || failed.Code != "query_error" {
			t.Errorf("%s: got %#v, want the code query_error", query, err)
		}
	}
}

// Every node has a damaged copy, so the query succeeds only if it gives up copies and not nodes.
func TestOnlyTheDamagedCopyIsAvoided(t *testing.T) {
	t.Parallel()
	c := startCluster(t)
	c.frontend("query", "CREATE TABLE n (id BIGINT, digit BIGINT, noise BIGINT) WITH (replicas = 3)").succeeds()
	totals := c.loadNumbered(spreadRows)
	table, err := c.engine().Table(t.Context(), "n")
	must(t, err)
	nodes := []*node{c.alpha, c.beta, c.gamma}
	for i, n := range nodes {
		for _, path := range n.extents() {
			at := slices.IndexFunc(table.Extents, func(e catalog.Extent) bool { return strings.Contains(path, e.ID) })
			if at%len(nodes) == i {
				continue
			}
			data, err := os.ReadFile(path)
			must(t, err)
			data[len(data)/(1+at%2)-1] ^= 0x10 // in the footer or in a block
			must(t, os.WriteFile(path, data, 0o600))
		}
	}
	c.expect(totalsSQL, totals)
}
