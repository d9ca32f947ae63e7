package e2e

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/repair"
	"github.com/scand-db/scand/internal/node/store"
)

// flips is a table of one small extent with two copies, of which the first gets damaged.
type flips struct {
	*bench
	sound []byte
}

// flipsSQL needs the footer, every block and the Bloom filter.
const flipsSQL = "SELECT count(*), sum(x * y) // 2, max(s || x) FROM t WHERE k = 30"

func startFlips(t *testing.T, layout string) *flips {
	b, _ := newBench(t, benchNodes[0])
	var rows []string
	for i := range 10_000 {
		rows = append(rows, fmt.Sprintf("(%d, %d, %d, 'text %d')", i/2000*10, i/100, i%100*2, i/3500))
	}
	must(t, b.start())
	must(t, b.run("CREATE TABLE t (k INTEGER BLOOM, x INTEGER, y INTEGER, s VARCHAR) "+layout+" WITH (replicas = 2)", "INSERT INTO t VALUES "+strings.Join(rows, ",")))
	must(t, compactAll(t.Context(), b.engine))
	f := &flips{bench: b}
	var err error
	f.sound, err = os.ReadFile(f.path(f.table(), 0))
	must(t, err)
	return f
}

func (f *flips) table() *catalog.Table {
	t, err := f.engine.Table(f.t.Context(), "t")
	if must(f.t, err); len(t.Extents) != 1 || t.Extents[0].Staged || len(t.Extents[0].Nodes) != 2 {
		f.t.Fatalf("the extents are %+v", t.Extents)
	}
	return t
}

func (f *flips) path(t *catalog.Table, replica int) string {
	return filepath.Join(f.root, t.Extents[0].Nodes[replica], store.ExtentPath(t.Folder, t.Extents[0].ID))
}

// flip damages one bit of a byte, and expects that to be found.
func (f *flips) flip(t *catalog.Table, at int) {
	damaged := slices.Clone(f.sound)
	damaged[at] ^= 1 << (at % 8)
	file, err := os.OpenFile(f.path(t, 0), os.O_WRONLY, 0)
	must(f.t, err)
	_, err = file.Write(damaged)
	must(f.t, errors.Join(err, file.Close()))
	report, err := repair.Verify(f.t.Context(), f.cluster(), t, false)
	if must(f.t, err); len(report.Problems) != 1 || report.Problems[0].Node != t.Extents[0].Nodes[0] || report.Copies != 1 {
		f.t.Fatalf("byte %d of %d: verify reports %+v", at, len(f.sound), report)
	}
}

func (f *flips) answer() string {
	out, err := execute(f.t.Context(), f.engine, flipsSQL, "csv")
	must(f.t, err)
	_, row, _ := strings.Cut(out.result, "\n")
	return row
}

// outlive expects a flipped bit to be met by a query that is still answered, and to be mended.
func (f *flips) outlive(at int) {
	const want = "2000,6880500,text 279\n"
	t := f.table()
	f.flip(t, at)
	f.stop() // the footer may be cached
	must(f.t, f.start())
	got := f.answer()
	if met := f.nodes[0].Counters().DamageSeen+f.nodes[1].Counters().DamageSeen > 0; got != want || !met {
		f.t.Errorf("byte %d of %d: got %q, want %q; damage met: %v", at, len(f.sound), got, want, met)
	}
	repaired, err := repair.Repair(f.t.Context(), f.cluster(), t, false)
	if must(f.t, err); repaired.Restored != 1 || len(repaired.Problems) > 0 {
		f.t.Fatalf("byte %d: repair reports %+v", at, repaired)
	}
	for replica := range 2 {
		if mended, err := os.ReadFile(f.path(f.table(), replica)); !slices.Equal(mended, f.sound) {
			f.t.Fatalf("byte %d: a copy differs after the repair: %v", at, err)
		}
	}
	if files := f.files(); len(files) != 4 {
		f.t.Errorf("byte %d: the disks hold %q, want a folder and a file each", at, files)
	}
}

func TestAFlippedBitIsCaughtServedAndRepaired(t *testing.T) {
	t.Parallel()
	for name, layout := range map[string]string{"plain": "", "clustered": "CLUSTER BY (x, y)"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			f := startFlips(t, layout)
			if strings.Contains(string(f.sound), "cells") != (layout != "") {
				t.Error("only clustered dimensions should be stored as cells")
			}
			table := f.table()
			for at := range f.sound {
				f.flip(table, at)
			}
			// The ends, with the fields of the trailer, are tried more closely than the rest.
			for at := range f.sound {
				if at%29 == 0 || at >= len(f.sound)-20 && at%4 == 0 {
					f.outlive(at)
				}
			}
			t.Logf("%d bytes", len(f.sound))
		})
	}
}
