package e2e

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/query/expr"
)

// marking is the options of an engine that marks rows even in small extents.
var marking = engine.Options{Memory: 256 << 20, SetRows: 50}

// answerOf returns the rows of the last of some statements, without the header.
func answerOf(t *testing.T, e *engine.Engine, format string, args ...any) string {
	t.Helper()
	o, err := execute(t.Context(), e, fmt.Sprintf(format, args...), "csv")
	if err != nil {
		t.Fatalf("%s: %v", fmt.Sprintf(format, args...), err)
	}
	_, rows, _ := strings.Cut(o.result, "\n")
	return strings.TrimSpace(rows)
}

func extentsOfT(t *testing.T, e *engine.Engine) []catalog.Extent {
	t.Helper()
	table, err := e.Table(t.Context(), "t")
	must(t, err)
	return table.AllExtents()
}

func TestAFewChangedRowsRewriteNoExtentOfATableOrItsProjection(t *testing.T) {
	t.Parallel()
	e := embeddedSite(t).engine()
	answerOf(t, e, `CREATE TABLE t AS SELECT i AS id, hash(i) AS noise, i %% 7 AS v FROM range(80000) r(i);
		CREATE PROJECTION p ON t (noise, v) ORDER BY (noise)`)
	before := catalog.IDsOf(extentsOfT(t, e))
	answerOf(t, e, "UPDATE t SET v = -1 WHERE id %% 800 = 1; DELETE FROM t WHERE id = 5")
	var written int64
	for _, extent := range extentsOfT(t, e) {
		if slices.Contains(before, extent.ID) {
			before = slices.DeleteFunc(before, func(id string) bool { return id == extent.ID })
		} else {
			written += extent.Bytes
		}
	}
	if len(before) > 0 || written > 50_000 {
		t.Errorf("%q were replaced, and %d bytes written", before, written)
	}
	if got := answerOf(t, e, "SELECT count(*), count(*) FILTER (v < 0) FROM t"); got != "79999,100" {
		t.Errorf("got %s", got)
	}
	answerOf(t, e, "DELETE FROM t WHERE id %% 3 = 0")
	if extents := extentsOfT(t, e); slices.ContainsFunc(extents, catalog.Extent.IsMarked) {
		t.Error("an extent that has lost a third of its rows was not rewritten")
	}
}

// shortcuts are queries that the scan or the planner can answer without reading every row.
var shortcuts = []string{
	"SELECT count(*), count(v), min(id), max(id), min(v), max(v) FROM %s",
	"SELECT id FROM %s ORDER BY id LIMIT 7",
	"SELECT id FROM %s ORDER BY id DESC LIMIT 7",
	"SELECT id, v FROM %s ORDER BY v DESC, id LIMIT 7",
	"SELECT id // 40 AS g, count(*), sum(v) FROM %s WHERE id BETWEEN 100 AND 400 GROUP BY g ORDER BY g",
	"SELECT pair, count(*), sum(v) FROM %s GROUP BY pair ORDER BY pair LIMIT 30",
	"SELECT v, count(*) FROM %s WHERE v IN (3, 4) GROUP BY v ORDER BY v",
	"SELECT b.id, b.wide FROM %[1]s a JOIN %[1]s b ON a.v = b.id GROUP BY b.id, b.wide ORDER BY count(*) DESC, b.id LIMIT 3",
}

// The model is a map. A table without marks, made from that, says what each query must give.
func TestMarkedTablesAnswerAsCleanOnesDo(t *testing.T) {
	t.Parallel()
	e := embeddedSite(t).engineWith(marking)
	for seed, layout := range []string{"", "ORDER BY (pair, id)", "CLUSTER BY (id, v)"} {
		random, model := rand.New(rand.NewPCG(uint64(seed), 1)), map[int]int{}
		for id := range 600 {
			model[id] = id % 97
		}
		const columns = "id, id // 2 AS pair, v, repeat('x', 400) || id AS wide"
		answerOf(t, e, `DROP TABLE IF EXISTS t; CREATE TABLE t (id BIGINT, pair BIGINT, v BIGINT, wide TEXT) %s;
			INSERT INTO t SELECT %s FROM (SELECT i AS id, i %% 97 AS v FROM range(600) r(i)); CREATE PROJECTION p ON t (v) ORDER BY (v)`, layout, columns)
		for range 3 {
			changeAtRandom(t, e, random, model)
			var rows []string
			for id, v := range model {
				rows = append(rows, fmt.Sprintf("(%d, %d)", id, v))
			}
			answerOf(t, e, "DROP TABLE IF EXISTS clean; CREATE TABLE clean AS SELECT %s FROM (VALUES %s) m(id, v)", columns, strings.Join(rows, ","))
			for _, query := range shortcuts {
				if got, want := answerOf(t, e, query, "t"), answerOf(t, e, query, "clean"); got != want {
					t.Fatalf("%s, %s:\ngot  %.300q\nwant %.300q", layout, query, got, want)
				}
			}
		}
		if !slices.ContainsFunc(extentsOfT(t, e), catalog.Extent.IsMarked) {
			t.Error("the table has no marks")
		}
	}
}

func changeAtRandom(t *testing.T, e *engine.Engine, random *rand.Rand, model map[int]int) {
	from, rest := random.IntN(600), random.IntN(9)
	first, last := 600, 0
	for id := range model {
		first, last = min(first, id), max(last, id)
	}
	answerOf(t, e, `DELETE FROM t WHERE id BETWEEN %d AND %[1]d + 60 OR id IN (%d, %d) OR v = (SELECT %d);
		UPDATE t SET v = v + 100 WHERE id %% 9 = %[4]d`, from, first, last, rest)
	for id, v := range model {
		if id >= from && id <= from+60 || id == first || id == last || v == rest {
			delete(model, id)
		} else if id%9 == rest {
			model[id] += 100
		}
	}
}

func TestConcurrentChangesLoseNoUpdate(t *testing.T) {
	t.Parallel()
	const writers, rounds = 6, 4
	c := startCluster(t)
	e := c.engineWith(marking)
	answerOf(t, e, `CREATE TABLE t (id BIGINT, n BIGINT) WITH (replicas = 2); INSERT INTO t SELECT i, 0 FROM range(200) r(i);
		CREATE PROJECTION p ON t (n) ORDER BY (n)`)
	group, ctx := errgroup.WithContext(t.Context())
	var finished atomic.Int64
	for writer := range writers {
		group.Go(func() (err error) {
			defer finished.Add(1)
			text := []string{"UPDATE t SET n = n + 1 WHERE id IN (0, %d)", "MERGE INTO t USING (VALUES (0), (%d)) s(id) USING (id) WHEN MATCHED THEN UPDATE SET n = n + 1"}[writer%2]
			for round := 0; round < rounds && err == nil; round++ {
				_, err = execute(ctx, e, fmt.Sprintf(text, 1+writer), "csv")
			}
			return err
		})
	}
	group.Go(func() (err error) {
		for err == nil && finished.Load() < writers {
			err = errors.Join(checkCounters(ctx, e), compactAll(ctx, e))
		}
		return err
	})
	must(t, group.Wait())
	if got := answerOf(t, e, "SELECT n, count(*) FROM t WHERE n > 0 GROUP BY n ORDER BY n"); got != fmt.Sprintf("%d,%d\n%d,1", rounds, writers, writers*rounds) {
		t.Errorf("got %q", got)
	}
	must(t, compactAll(t.Context(), e))
	awaitNoGarbage(t, e, c.disks())
}

// checkCounters checks that the first row has counted all that the others have.
func checkCounters(ctx context.Context, e *engine.Engine) error {
	o, err := execute(ctx, e, "SELECT count(*) = 200 AND sum(CASE id WHEN 0 THEN -n ELSE n END) = 0 AS sound FROM t", "csv")
	if err == nil && o.result != "sound\ntrue\n" {
		return errors.New("a reader has seen half a change")
	}
	return err
}

func TestMarksOutlastEveryCopyUntilCompactErasesTheirRows(t *testing.T) {
	t.Parallel()
	c := startCluster(t)
	e := c.engineWith(marking)
	const secret, totals = "zzz-to-be-forgotten", "SELECT count(*), sum(id), max(word) FROM t WHERE id + length(word) > 0"
	answerOf(t, e, `CREATE TABLE t (id BIGINT, word TEXT) ORDER BY (id);
		INSERT INTO t SELECT i, CASE i WHEN 7 THEN '%s' ELSE 'a' END FROM range(10000) r(i); CREATE PROJECTION p ON t (word) ORDER BY (word)`, secret)
	must(t, compactAll(t.Context(), e))
	answerOf(t, e, "DELETE FROM t WHERE id = 7; ALTER TABLE t SET (replicas = 3)")
	const want = "9999,49994993,a"
	c.frontend("repair").succeeds()
	c.expect(totals, want)

	backup, restored := t.TempDir(), embeddedSite(t)
	c.frontend("backup", backup).succeeds()
	restored.frontend("restore", "--replicas", "1", backup).succeeds()
	restored.expect(totals, want)
	must(t, os.RemoveAll(restored.place+"/catalog"))
	restored.recover("t: 9,999 rows")
	restored.expect(totals, want)

	if len(filesWith(t, secret, c.disks()...)) == 0 {
		t.Fatal("the row was not merely marked")
	}
	c.frontend("compact").succeeds()
	if files := filesWith(t, secret, c.disks()...); len(files) > 0 {
		t.Errorf("the row is still in %q", files)
	}
	c.expect(totals, want)
	if table, err := e.Table(t.Context(), "t"); err != nil || table.NeedsSorting() {
		t.Errorf("the table is no longer fully sorted: %v", err)
	}
}

func TestAHandedBackScanOmitsMarkedRows(t *testing.T) {
	t.Parallel()
	n := newNode(t, "alpha").up(t, "--listen", "127.0.0.1:0", "--hand-back", "always")
	e := site{t, "--server", n.url}.engineWith(marking)
	answerOf(t, e, "CREATE TABLE t AS FROM range(1000) r(i); DELETE FROM t WHERE i = 7")
	if plan := answerOf(t, e, "EXPLAIN ANALYZE SELECT sum(i) FROM t"); !strings.Contains(plan, "frontend for alpha") {
		t.Errorf("the scan was not handed back:\n%s", plan)
	}
	if got := answerOf(t, e, "SELECT count(*), sum(i) FROM t"); got != "999,499493" {
		t.Errorf("got %s", got)
	}
}

func TestMarksOfADayAgoAreFoldedUnasked(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	t.Run("a day ago", func(t *testing.T) {
		e := site{t, "--data", dir}.engineWith(marking)
		answerOf(t, e, "CREATE TABLE t AS FROM range(1000) r(i); DELETE FROM t WHERE i = 7")
		table, err := e.Table(t.Context(), "t")
		must(t, err)
		txn, err := e.Cluster().Catalog.Begin(t.Context(), table)
		must(t, err)
		defer txn.End()
		old := slices.Clone(table.Extents)
		old[0].MarkedAt -= 24 * 3600
		must(t, txn.Commit(t.Context(), catalog.VersionEdit{Kind: catalog.Move, Remove: table.Extents, Add: old}))
	})
	e := site{t, "--data", dir}.engine()
	isMarked := func() bool { return slices.ContainsFunc(extentsOfT(t, e), catalog.Extent.IsMarked) }
	wasMarked := isMarked()
	if got := answerOf(t, e, "CREATE TABLE other (n INTEGER); SELECT count(*), sum(i) FROM t"); got != "999,499493" || !wasMarked || isMarked() {
		t.Errorf("got %s; marked before: %t, and now: %t", got, wasMarked, isMarked())
	}
}

func TestAnUpsertReplacesRowsOnce(t *testing.T) {
	t.Parallel()
	e := embeddedSite(t).engineWith(marking)
	answerOf(t, e, `CREATE TABLE t (v BIGINT, k TEXT); INSERT INTO t VALUES (1, 'a'), (2, 'b'), (3, 'b'), (4, NULL);
		CREATE PROJECTION p ON t (v) ORDER BY (v)`)
	table, err := e.Table(t.Context(), "t")
	must(t, err)
	rows := vector.NewBatch(types.OfColumns(table.Columns))
	rows.AppendValues(types.IntValue(20), types.TextValue("b"))
	rows.AppendValues(types.IntValue(30), types.TextValue("c"))
	rows.AppendValues(types.IntValue(40), types.Value{Null: true})
	answerOf(t, e, "ALTER TABLE t ADD later INTEGER")
	for _, want := range []error{nil, catalog.ErrRepeated} {
		if _, err := e.Upsert(t.Context(), table, []int{1}, catalog.IdempotencyKey{Request: "one"}, rows); !errors.Is(err, want) {
			t.Fatalf("got %v, want %v", err, want)
		}
	}
	if got := answerOf(t, e, "SELECT string_agg(v || coalesce(k, '-'), ' ' ORDER BY v), (SELECT sum(v) FROM t) FROM t"); got != "1a 4- 20b 30c 40-,95" {
		t.Errorf("got %s", got)
	}
}

// Frontends of earlier releases send a condition in place of marks.
func TestANodeStillDeletesByACondition(t *testing.T) {
	t.Parallel()
	e := embeddedSite(t).engine()
	answerOf(t, e, "CREATE TABLE t (n BIGINT); INSERT INTO t VALUES (1), (2); INSERT INTO t VALUES (2), (3), (NULL); INSERT INTO t VALUES (4)")
	table, err := e.Table(t.Context(), "t")
	must(t, err)
	txn, err := e.Cluster().Catalog.Begin(t.Context(), table)
	must(t, err)
	defer txn.End()
	small, err := expr.Call(expr.Le, expr.NewColumn(0, table.Columns[0].Type), expr.BigInt(2))
	must(t, err)
	all := replica.ByNode(table.Extents)[0]
	reply, err := rpc.Call[rpc.Deleted](t.Context(), e.Conn(), all.Node, rpc.OpDelete, &rpc.Delete{
		Extents: all.In(table.Folder), Txn: txn.ID, Columns: table.Columns, Condition: small,
	})
	must(t, err)
	o := reply.Outcomes
	if o[0].Rows != 2 || o[0].Rest != nil || o[1].Rows != 1 || len(o[1].Rest) != 1 || o[1].Rest[0].Rows != 2 || o[2].Rows != 0 || o[2].Rest != nil {
		t.Errorf("got %+v", o)
	}
}
