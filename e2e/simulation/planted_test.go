//go:build linux

package simulation

import (
	"flag"
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/testutil/fixture"
)

var plantsBugs = flag.Bool("planted", false, "build the product with bugs planted in it, and check that the simulation finds each")

// plantedBugs are edits that exist only in an overlay. All are in one build, in which PLANTED is true for the bug that a run names.
var plantedBugs = []struct {
	name string
	edit
}{
	{"a commit does not check its lease", edit{"internal/cluster/catalog/txn.go",
		"if r.lease(txn) < 0 {\n\t\t\treturn errExpired", "if r.lease(txn) < 0 && !PLANTED {\n\t\t\treturn errExpired"}},
	{"a sweep has no compare-and-set", edit{"internal/cluster/catalog/garbage.go",
		"if len(a.Garbage) == 0 && ", "if PLANTED || len(a.Garbage) == 0 && "}},
	{"a writer does not look for a lost answer", edit{"internal/cluster/catalog/update.go",
		"slices.Contains(r.Recent, ch.commit)", "!PLANTED && slices.Contains(r.Recent, ch.commit)"}},
	{"a writer gives up on a silent node without ending the lease", edit{"internal/cluster/catalog/witness.go",
		"r.endLease(w.txn)", "if PLANTED {\nreturn errUnchanged\n}\nr.endLease(w.txn)"}},
	{"a key is not looked up", edit{"internal/cluster/catalog/idempotency.go",
		"if seen {", "if seen && !PLANTED {"}},
	{"a commit is not saved on the nodes", edit{"internal/cluster/catalog/mirror.go",
		"if r.Version == 0 {", "if r.Version == 0 || PLANTED {"}},
	{"an extent is not synced", edit{"ioengine/write.go",
		"if err := diskop.Sync(w.file); err != nil {", "if PLANTED {\n} else if err := diskop.Sync(w.file); err != nil {"}},
	{"a commit record is not synced", edit{"internal/node/store/commits.go",
		"if err := diskop.SyncData(file); err != nil {", "if PLANTED {\n} else if err := diskop.SyncData(file); err != nil {"}},
	{"the controller drops a copy before the new one is durable", edit{"internal/cluster/repair/repair.go",
		"stored, err := rpc.Call[catalog.Extent](",
		"if PLANTED && r.pacer != nil {\ngo rpc.Call[catalog.Extent](ctx, r.Conn, d.node, rpc.OpCopy, new(request))\ncontinue\n}\nstored, err := rpc.Call[catalog.Extent]("}},
}

// plantedTexts returns the product's files with the bugs in them.
func plantedTexts(t *testing.T) map[string]string {
	root, err := filepath.Abs("../..")
	fixture.Must(t, err)
	var edits []edit
	for _, bug := range plantedBugs {
		bug.new = strings.ReplaceAll(bug.new, "PLANTED", fmt.Sprintf("(plantedBug == %q)", bug.name))
		edits = append(edits, bug.edit)
	}
	texts, err := edited(root, edits)
	fixture.Must(t, err)
	for _, bug := range plantedBugs {
		dir := filepath.Dir(filepath.Join(root, bug.file))
		texts[filepath.Join(dir, "planted.go")] = "package " + filepath.Base(dir) + "\nimport \"os\"\nvar plantedBug = os.Getenv(\"PLANTED\")\n"
	}
	return texts
}

func TestPlantedBugsAreFound(t *testing.T) {
	const maxRuns = 100
	texts := plantedTexts(t) // which fails if the product has changed under an edit
	if !*plantsBugs {
		t.Skip("it compiles much of the product again; pass -planted")
	}
	program := build(t, texts)
	for _, bug := range plantedBugs {
		t.Run(bug.name, func(t *testing.T) {
			for seed := *firstSeed; seed < *firstSeed+maxRuns; seed++ {
				r := runSeed(t, program, seed, "PLANTED="+bug.name)
				if r.Failure == "" {
					continue
				}
				if without := runSeed(t, program, seed); without.Failure != "" {
					t.Fatalf("seed %d fails without the bug too: %s", seed, without.Failure)
				}
				t.Logf("seed %d: %s", seed, r.Failure)
				return
			}
			t.Errorf("%d runs have not found it", maxRuns)
		})
	}
}
