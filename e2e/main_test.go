// Package e2e tests scand as its users meet it: by commands, by SQL, and as processes
// that fail. The test binary stands in for both programs.
package e2e

import (
	"os"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/scand-db/scand/internal/cli/frontend"
	"github.com/scand-db/scand/internal/cli/scand"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){
		"frontend": func() { os.Exit(frontend.Main()) },
		"scand":    func() { os.Exit(scand.Main()) },
	})
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
