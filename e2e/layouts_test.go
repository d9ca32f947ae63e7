package e2e

import (
	"flag"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/cockroachdb/datadriven"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/sql"
)

// designs gives the statement that stores a table in another way, from its name, all
// its columns, and its last ones from the end.
var designs = map[string]string{
	"sorted":     "ALTER TABLE %[1]s ORDER BY (%[3]s)",
	"auto":       "ALTER TABLE %[1]s ORDER BY AUTO",
	"clustered":  "ALTER TABLE %[1]s CLUSTER BY (%[3]s)",
	"projection": "CREATE PROJECTION extra ON %[1]s (%[2]s) ORDER BY (%[3]s)",
	"replicas":   "ALTER TABLE %[1]s SET (replicas = 2)",
}

// designedRun is a corpusRun that gives each new table a design.
type designedRun struct {
	corpusRun
	name string
}

func (d designedRun) redesign(t *testing.T) {
	tables, err := d.engine.Tables(t.Context())
	must(t, err)
	for _, table := range tables {
		if table.Kind == types.Table && table.Layout.IsZero() && len(table.Projections) == 0 && table.Replicas == 0 {
			_, err := execute(t.Context(), d.engine, designFor(designs[d.name], table), "csv")
			must(t, err)
			if d.name == "replicas" {
				repairWhole(t, d.engine, table.Name)
			} else {
				must(t, compactAll(t.Context(), d.engine))
			}
		}
	}
}

func designFor(design string, t *catalog.Table) string {
	var columns []string
	for _, c := range slices.Backward(t.Columns) {
		columns = append(columns, sql.QuoteName(c.Name))
	}
	return fmt.Sprintf(design, sql.QuoteName(t.Name), strings.Join(columns, ", "), strings.Join(columns[:min(3, len(columns))], ", "))
}

// Each statement runs on plain tables too, whose answers the corpus has. Only the order
// of rows that no ORDER BY settles may differ.
func TestCorpusUnderEachDesign(t *testing.T) {
	t.Parallel()
	files := 0
	datadriven.Walk(t, "testdata/sql", func(t *testing.T, path string) {
		plain, runs := configurations["staged"](t).withFiles(t), openDesigned(t, files)
		files++
		datadriven.RunTest(t, path, func(t *testing.T, d *datadriven.TestData) string {
			if d.Cmd != "run" {
				for _, run := range runs {
					run.directive(t, d)
					run.redesign(t)
				}
				return plain.directive(t, d)
			}
			if d.HasArg("as-loaded") {
				return d.Expected
			}
			for line := range strings.SplitSeq(d.Input, "\n") {
				want := plain.statement(t, line, false)
				for _, run := range runs {
					run.compare(t, line, want)
				}
			}
			return d.Expected
		})
	})
}

var designCount = flag.Int("designs", 2, "under how many of the five designs TestCorpusUnderEachDesign runs each file; the files take turns")

func openDesigned(t *testing.T, turn int) (runs []designedRun) {
	names := slices.Sorted(maps.Keys(designs))
	for i := range min(*designCount, len(names)) {
		name := names[(turn**designCount+i)%len(names)]
		if name == "replicas" {
			c := startCluster(t)
			c.restart(c.beta, "--hand-back", "always")
			runs = append(runs, designedRun{corpusRun{engine: c.engine(), disks: c.disks()}.withFiles(t), name})
			continue
		}
		s := embeddedSite(t)
		runs = append(runs, designedRun{corpusRun{engine: s.engineWith(engine.Options{Memory: 256 << 20}), disks: []string{s.place}}.withFiles(t), name})
	}
	return runs
}

var (
	alteredTable    = regexp.MustCompile(`^ALTER TABLE (?:IF EXISTS )?(\S+)`)
	blockedByDesign = regexp.MustCompile(`^error: .*(layout|projection "extra")`)
)

// compare takes the design off a table for a change that it blocks.
func (d designedRun) compare(t *testing.T, statement, want string) {
	got := d.statement(t, statement, false)
	if altered := alteredTable.FindStringSubmatch(statement); altered != nil && got != want && blockedByDesign.MatchString(got) {
		d.statement(t, "ALTER TABLE "+altered[1]+" ORDER BY NONE", false)
		d.statement(t, "DROP PROJECTION IF EXISTS extra ON "+altered[1], false)
		got = d.statement(t, statement, false)
	}
	if strings.HasPrefix(got, "ok, ") {
		d.redesign(t)
	}
	if !strings.Contains(statement, "ORDER BY") {
		got, want = sortedLines(got), sortedLines(want)
	}
	if got != want && !strings.HasPrefix(statement, "EXPLAIN") {
		t.Errorf("%s: %s\ngot\n%s\nwant\n%s", d.name, statement, got, want)
	}
}

func sortedLines(text string) string { return strings.Join(slices.Sorted(strings.Lines(text)), "") }
