package e2e

import (
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/cockroachdb/datadriven"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/ingest"
	"github.com/scand-db/scand/internal/frontend/source"
)

// corpusRun takes a file of testdata/sql through one configuration. The directives are:
//
//	run [reads]       each line is a statement; reads shows whether it read any block
//	run as-loaded     the same, for answers that depend on the order in which rows are stored
//	numbered rows=N   loads numberedCSV as the table n
//	folders           makes those of the input below $DIR, which statements can name
//	compact           compacts every table
//
// After each, the disks must hold nothing but the tables' extents.
type corpusRun struct {
	engine *engine.Engine
	disks  []string
	dir    string // $DIR
	sealed bool   // compact after every write
}

var configurations = map[string]func(*testing.T) corpusRun{
	"staged": func(t *testing.T) corpusRun {
		s := embeddedSite(t)
		return corpusRun{engine: s.engine(), disks: []string{s.place}}
	},
	"sealed": func(t *testing.T) corpusRun {
		s := embeddedSite(t)
		return corpusRun{engine: s.engine(), disks: []string{s.place}, sealed: true}
	},
	"tiny blocks": func(t *testing.T) corpusRun {
		s := embeddedSite(t)
		e := s.engineWith(engine.Options{Memory: 256 << 20, SetRows: 3})
		e.Cluster().Catalog.SetShape(catalog.Shape{Tail: 1, Leaf: 2, Fanout: 2, Flat: 1}) // and deep trees of manifests
		return corpusRun{engine: e, disks: []string{s.place}}
	},
	"spilling": func(t *testing.T) corpusRun {
		s := embeddedSite(t)
		return corpusRun{engine: s.engineWith(engine.Options{Memory: 1}), disks: []string{s.place}}
	},
	"one thread": func(t *testing.T) corpusRun {
		s := embeddedSite(t)
		return corpusRun{engine: s.engineWith(engine.Options{Memory: 256 << 20, Threads: 1, Exchange: engine.AlwaysExchange}), disks: []string{s.place}}
	},
	"exchange": func(t *testing.T) corpusRun {
		c := startCluster(t)
		return corpusRun{engine: c.engineWith(engine.Options{Memory: 256 << 20, Exchange: engine.AlwaysExchange}), disks: c.disks()}
	},
	"cluster": func(t *testing.T) corpusRun {
		c := startCluster(t)
		return corpusRun{engine: c.engine(), disks: c.disks()}
	},
}

// TestCorpus is not parallel under -rewrite, which has each configuration write the files.
func TestCorpus(t *testing.T) {
	rewrites := flag.Lookup("rewrite").Value.String() == "true"
	if !rewrites {
		t.Parallel()
	}
	for name, open := range configurations {
		t.Run(name, func(t *testing.T) {
			if !rewrites {
				t.Parallel()
			}
			datadriven.Walk(t, "testdata/sql", func(t *testing.T, path string) { datadriven.RunTest(t, path, open(t).withFiles(t).directive) })
		})
	}
}

// Kernels are chosen when a process starts, so the corpus runs again in another.
func TestCorpusOnPortableKernels(t *testing.T) {
	t.Parallel()
	self, err := os.Executable()
	must(t, err)
	cmd := exec.CommandContext(t.Context(), self, "-test.run=^TestCorpus$/^sealed$", "-test.v")
	cmd.Env = append(os.Environ(), "SCAND_KERNELS=portable")
	if out, err := cmd.CombinedOutput(); err != nil || !strings.Contains(string(out), "PASS: TestCorpus/sealed/") {
		t.Errorf("%v\n%s", err, out)
	}
}

func (c corpusRun) withFiles(t *testing.T) corpusRun {
	c.engine.Files, c.dir = source.AllFiles(), t.TempDir()
	return c
}

func (c corpusRun) directive(t *testing.T, d *datadriven.TestData) string {
	var out strings.Builder
	switch d.Cmd {
	case "run":
		if (c.engine.Exchange != "" || c.engine.SetRows != 0) && strings.HasPrefix(d.Input, "EXPLAIN") {
			return d.Expected // the places differ by design
		}
		for line := range strings.SplitSeq(d.Input, "\n") {
			out.WriteString(c.statement(t, line, d.HasArg("reads")))
		}
		if c.engine.SetRows != 0 && strings.Contains(d.Input, "\nEXPLAIN") {
			return d.Expected // a plan tells how far a tree has been pruned
		}
	case "numbered":
		var rows int
		d.ScanArgs(t, "rows", &rows)
		_, err := c.engine.Load(t.Context(), "n", []string{numberedFile(t, rows)}, ingest.Options{})
		must(t, err)
	case "folders":
		for folder := range strings.FieldsSeq(d.Input) {
			must(t, os.MkdirAll(filepath.Join(c.dir, folder), 0o777))
		}
	case "compact":
		must(t, compactAll(t.Context(), c.engine))
	default:
		d.Fatalf(t, "unknown directive %q", d.Cmd)
	}
	awaitNoGarbage(t, c.engine, c.disks)
	return out.String()
}

func (c corpusRun) statement(t *testing.T, text string, showReads bool) string {
	o, err := execute(t.Context(), c.engine, strings.ReplaceAll(text, "$DIR", c.dir), "table")
	if err != nil {
		first, _, _ := strings.Cut(err.Error(), "\n")
		return "error: " + strings.ReplaceAll(nodeName.ReplaceAllString(first, ""), c.dir, "$DIR") + "\n"
	}
	if o.result == "" {
		o.result = fmt.Sprintf("ok, %d rows\n", o.Rows)
		if c.sealed {
			must(t, compactAll(t.Context(), c.engine))
		}
	}
	for _, message := range o.Warnings {
		o.result += "warning: " + message + "\n"
	}
	if showReads {
		o.result += fmt.Sprintf("read blocks: %t\n", o.BlocksRead > 0)
	}
	return strings.ReplaceAll(o.result, c.dir, "$DIR")
}

// nodeName is the part of an error that differs among the configurations.
var nodeName = regexp.MustCompile(`^node \w+: `)
