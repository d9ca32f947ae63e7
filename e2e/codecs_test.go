package e2e

import (
	"encoding/binary"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/node/store"
	"github.com/scand-db/scand/internal/query/fragment"
)

// relatedRows has columns that follow from others, and one for each other codec of format 4.
const relatedRows = `SELECT i AS id, i % 5 + 1 AS line, quantity, quantity * (900 + noise % 1000) AS amount,
	DATE '2020-01-01' + CAST(day AS INTEGER) AS shipped,
	CASE WHEN noise % 17 > 0 THEN DATE '2020-01-01' + CAST(day + noise % 30 AS INTEGER) END AS received,
	'https://shop.example.com/a/rather/long/path/' || visit * 7919 AS url,
	CASE WHEN visit % 3 > 0 THEN visit * visit * 1009 + i // 19990 END AS visitor,
	'agent ' || visit % 211 AS agent, md5(CAST(i AS VARCHAR)) AS request
	FROM (SELECT i, i * i % 100003 % 50 + 1 AS quantity, i * i % 99991 % 2000 AS day, i * i % 70001 AS noise, i * i % 65537 % 900 AS visit
		FROM range(20000) r(i)) s`

func TestRelatedColumnsAnswerAsPlainOnesDo(t *testing.T) {
	t.Parallel()
	s := embeddedSite(t)
	s.frontend("query", "CREATE TABLE t AS "+relatedRows+`;
		CREATE TABLE plain (id BIGINT CODEC plain, line BIGINT CODEC plain, quantity BIGINT CODEC plain, amount BIGINT CODEC plain,
			shipped DATE CODEC plain, received DATE CODEC plain, url VARCHAR CODEC plain, visitor BIGINT CODEC plain,
			agent VARCHAR CODEC plain, request VARCHAR CODEC plain);
		INSERT INTO plain `+relatedRows).succeeds()
	s.frontend("describe", "t").ends(0, "counter=", "multiple=", "difference=", "mapped=", "hex=")
	e := s.engine()
	both := func(statements ...string) {
		t.Helper()
		for _, statement := range statements {
			got, err := execute(t.Context(), e, strings.ReplaceAll(statement, "$T", "t"), "csv")
			must(t, err)
			want, err := execute(t.Context(), e, strings.ReplaceAll(statement, "$T", "plain"), "csv")
			if must(t, err); got.result != want.result {
				t.Errorf("%s:\ngot  %.300s\nwant %.300s", statement, got.result, want.result)
			}
		}
	}
	// None of these names a reference.
	dependents := []string{
		"SELECT count(*), sum(amount), min(received), count(visitor) FROM $T WHERE received BETWEEN DATE '2021-01-01' AND DATE '2021-06-01'",
		"SELECT id, amount FROM $T ORDER BY amount DESC, id LIMIT 5",
		"SELECT agent, count(DISTINCT visitor), sum(line) FROM $T WHERE agent LIKE '%1_' AND visitor > 1000000 GROUP BY agent ORDER BY 1",
		"SELECT id, line, amount, received, visitor, agent FROM $T WHERE request = md5('777') OR request = 'x'",
		"SELECT id FROM $T WHERE request = md5('778')",
		"SELECT count(*) FROM $T WHERE visitor IS NULL AND amount < 5000",
	}
	both(dependents...)
	both("SELECT * FROM $T ORDER BY id", "SELECT count(*) FROM $T WHERE shipped < received AND amount > quantity * 1500 AND url LIKE '%/79%'")
	both("DELETE FROM $T WHERE amount % 101 = 0", "ALTER TABLE $T ALTER visitor TYPE HUGEINT")
	both("ALTER TABLE $T DROP COLUMN quantity", "ALTER TABLE $T DROP COLUMN shipped", "ALTER TABLE $T DROP COLUMN url")
	both(dependents...)
	must(t, compactAll(t.Context(), e))
	both("SELECT * FROM $T ORDER BY id")
}

// Earlier releases must be able to read a table until a new frontend has used format 4 in it.
func TestANodeKeepsToTheFormatOfWhatItMerges(t *testing.T) {
	t.Parallel()
	s := embeddedSite(t)
	e := s.engine()
	formatAfter := func(statement string) uint32 {
		t.Helper()
		_, err := execute(t.Context(), e, statement, "csv")
		must(t, err)
		must(t, compactAll(t.Context(), e))
		table, err := e.Table(t.Context(), "ids")
		must(t, err)
		var formats []uint32
		for _, extent := range table.Extents {
			data, err := os.ReadFile(filepath.Join(s.place, store.ExtentPath(table.Folder, extent.ID)))
			must(t, err)
			formats = append(formats, binary.LittleEndian.Uint32(data[len(data)-16:]))
		}
		return slices.Max(formats)
	}
	// One odd row keeps the others from being stored as hex.
	formatAfter("CREATE TABLE ids AS SELECT CASE WHEN i = 5 THEN 'odd' ELSE md5(CAST(i AS VARCHAR)) END AS id FROM range(9000) r(i)")
	if got := formatAfter("DELETE FROM ids WHERE id = 'odd'"); got != 3 {
		t.Errorf("an extent of format 3 was rewritten in format %d", got)
	}
	if got := formatAfter("INSERT INTO ids SELECT md5(CAST(-i AS VARCHAR)) FROM range(5000) r(i)"); got != 4 {
		t.Errorf("a staged extent of this release was merged into format %d", got)
	}
}

func TestBlocksAreHandedBackOnlyInAFormatThatTheCallerReads(t *testing.T) {
	t.Parallel()
	c := startCluster(t)
	c.restart(c.beta, "--hand-back", "always")
	c.frontend("query", "CREATE TABLE third WITH (replicas = 3) AS SELECT i * i % 99991 AS n FROM range(9000) r(i);"+
		"CREATE TABLE fourth WITH (replicas = 3) AS "+relatedRows).succeeds()
	e := c.engine()
	for name, format := range map[string]int{"third": 3, "fourth": 4} {
		table, err := e.Table(t.Context(), name)
		must(t, err)
		onBeta := replica.ByNode(table.Extents)[1]
		for reads, request := range map[int]rpc.Scan{2: {}, 3: {ReadsSummaries: true}, 4: {ReadsFormat: 4}} {
			request.Extents, request.Fragment, request.MayHandBack = onBeta.In(table.Folder), *fragment.Whole(table.Columns, nil), true
			pinned, err := rpc.Call[rpc.Pinned](t.Context(), e.Conn(), onBeta.Node, rpc.OpScan, &request)
			if must(t, err); (pinned.HandBack != nil) != (reads >= format) {
				t.Errorf("for format %d, where the caller reads %d, the offer is %v", format, reads, pinned.HandBack)
			}
		}
	}
}
