// Package e2e tests scand as its users meet it: by commands, by SQL, and as processes
// that fail. The test binary stands in for both programs.
package e2e

import (
	"flag"
	"os"
	"runtime"
	"strconv"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/scand-db/scand/internal/cluster/catalog"
	frontendcli "github.com/scand-db/scand/internal/frontend/cli"
	nodecli "github.com/scand-db/scand/internal/node/cli"
)

// smallManifests is set for processes that are to keep even a few extents in a tree of manifests.
const smallManifests = "SCAND_TEST_SMALL_MANIFESTS"

func shapeManifests() {
	if os.Getenv(smallManifests) != "" {
		catalog.DefaultShape = catalog.Shape{Tail: 4, Leaf: 3, Fanout: 2, Flat: 6}
	}
}

func TestMain(m *testing.M) {
	shapeManifests()
	// The tests mostly wait for processes, disks and timeouts. The command line can still set another number.
	_ = flag.Set("test.parallel", strconv.Itoa(2*runtime.GOMAXPROCS(0)))
	testscript.Main(m, map[string]func(){
		"frontend":  func() { os.Exit(frontendcli.Main()) },
		"scand":     whileTested(func() { os.Exit(nodecli.Main()) }),
		"peak-of":   peakOf,
		"nats-peer": whileTested(natsPeer),
	})
}

// whileTested ends a server whose test has died without cleaning up.
func whileTested(serve func()) func() {
	return func() {
		parent := os.Getppid()
		go func() {
			for os.Getppid() == parent {
				time.Sleep(time.Second)
			}
			os.Exit(1)
		}()
		serve()
	}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
