package e2e

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/scand-db/scand/internal/cluster/catalog"
)

func TestATableOutgrowsItsFlatRecord(t *testing.T) {
	t.Parallel()
	s := startNATS(t, server.Options{JetStream: true})
	n := newNode(t, "alpha").up(t, "--server", s.place)
	e := s.engine()
	e.Cluster().Catalog.SetShape(catalog.Shape{Tail: 2, Leaf: 2, Fanout: 2, Flat: 10})
	expect := func(text, want string) {
		t.Helper()
		if got := rowsAfter(t, e, text); !strings.Contains(got, want) {
			t.Fatalf("%s gives %q, want %q", text, got, want)
		}
	}
	load := func(from, to int) { // a partition for each n keeps the extents apart, and says nothing of the day
		rowsAfter(t, e, fmt.Sprintf("INSERT INTO t SELECT range, DATE '2024-01-01' + range::INTEGER FROM range(%d, %d)", from, to))
	}
	const oneDay = "SELECT n FROM t WHERE day = '2024-01-21'"
	rowsAfter(t, e, "CREATE TABLE t (n BIGINT, day DATE) PARTITION BY (n)")
	load(0, 8)
	load(8, 30)
	expect("EXPLAIN "+oneDay, "1 partitions, 1 of 30 extents")
	expect(oneDay, "20")

	// The extents have no bounds of a new column until their node adds them.
	rowsAfter(t, e, "ALTER TABLE t ADD COLUMN seen DATE DEFAULT '2020-01-01'")
	must(t, compactAll(t.Context(), e))
	expect("EXPLAIN SELECT n FROM t WHERE seen > '2020-01-01'", " 0 of 30 extents")

	rowsAfter(t, e, "UPDATE t SET seen = day WHERE day >= '2024-01-29'")
	rowsAfter(t, e, "DELETE FROM t WHERE day BETWEEN '2024-01-05' AND '2024-01-09'")
	const totals, want = "SELECT count(*), sum(n), count(DISTINCT seen) FROM t", "25,405,3"
	expect(totals, want)

	backup := t.TempDir()
	s.frontend("backup", backup).succeeds()
	deleteCatalog(t, e.Conn())
	s.recover("t: 25 rows in 25 extents")
	e = s.engine()
	expect(totals, want)
	s.frontend("verify").succeeds()

	s.frontend("query", "DROP TABLE t; CREATE TABLE t (n BIGINT)").succeeds()
	if left, _ := filepath.Glob(filepath.Join(n.disks[0], "commits", "*", "*.page")); len(left) > 0 {
		t.Errorf("%d pages outlive their table on the node's disk", len(left))
	}
	s.frontend("query", "DROP TABLE t").succeeds()
	s.frontend("restore", backup).succeeds()
	expect(totals, want)
}

func TestALargeTableWithoutPartitionsIsPrunedByItsTimes(t *testing.T) {
	t.Parallel()
	e := embeddedSite(t).engine()
	e.Cluster().Catalog.SetShape(catalog.Shape{Tail: 2, Leaf: 2, Fanout: 2, Flat: 3})
	rowsAfter(t, e, "CREATE TABLE t (n BIGINT, ts TIMESTAMP)")
	for day := 1; day <= 9; day++ {
		rowsAfter(t, e, fmt.Sprintf("INSERT INTO t VALUES (%d, '2024-01-0%[1]d 12:00:00')", day))
	}
	// The first three were stored while the table was flat, without bounds.
	const oneDay = "SELECT n FROM t WHERE CAST(ts AS DATE) = '2024-01-06'"
	if plan, rows := rowsAfter(t, e, "EXPLAIN "+oneDay), rowsAfter(t, e, oneDay); !strings.Contains(plan, "4 of 9 extents") || rows != "6" {
		t.Errorf("the plan %s gives %s", plan, rows)
	}
}
