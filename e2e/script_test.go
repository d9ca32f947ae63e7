package e2e

import (
	"bytes"
	"compress/gzip"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

// TestScripts runs testdata/script. A script's environment has none of the user's variables.
func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir:                 "testdata/script",
		RequireExplicitExec: true,
		Setup: func(env *testscript.Env) error {
			env.Setenv("HOME", filepath.Join(env.WorkDir, "home"))
			env.Setenv("SCAND_DATA", filepath.Join(env.WorkDir, "data"))
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"exits":    plainCommand(2, exitsCommand),
			"extents":  plainCommand(1, extentsCommand),
			"numbered": plainCommand(2, numberedCommand),
			"gzip":     plainCommand(1, gzipCommand),
		},
	})
}

func plainCommand(leastArgs int, run func(*testscript.TestScript, []string)) func(*testscript.TestScript, bool, []string) {
	return func(ts *testscript.TestScript, negated bool, args []string) {
		if negated || len(args) < leastArgs {
			ts.Fatalf("this command takes no ! and at least %d arguments", leastArgs)
		}
		run(ts, args)
	}
}

// exitsCommand is "exits STATUS PROGRAM ARG...", for a program that must fail so.
func exitsCommand(ts *testscript.TestScript, args []string) {
	err := ts.Exec(args[1], args[2:]...)
	if exit, ok := errors.AsType[*exec.ExitError](err); !ok || strconv.Itoa(exit.ExitCode()) != args[0] {
		ts.Fatalf("want exit status %s, got %v", args[0], err)
	}
}

// extentsCommand is "extents COUNT", which checks the files of the embedded node.
func extentsCommand(ts *testscript.TestScript, args []string) {
	if files := extentFiles(ts.Getenv("SCAND_DATA")); strconv.Itoa(len(files)) != args[0] {
		ts.Fatalf("want %s extent files, got %q", args[0], files)
	}
}

// numberedCommand is "numbered FILE ROWS [LINE...]", which writes numberedCSV and then the lines.
func numberedCommand(ts *testscript.TestScript, args []string) {
	rows, err := strconv.Atoi(args[1])
	ts.Check(err)
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), append(numberedCSV(rows), strings.Join(args[2:], "\n")...), 0o600))
}

// gzipCommand is "gzip FILE", which writes FILE.gz, and its first half as FILE.cut.gz.
func gzipCommand(ts *testscript.TestScript, args []string) {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, err := w.Write([]byte(ts.ReadFile(args[0])))
	ts.Check(errors.Join(err, w.Close()))
	ts.Check(os.WriteFile(ts.MkAbs(args[0]+".gz"), packed.Bytes(), 0o600))
	ts.Check(os.WriteFile(ts.MkAbs(args[0]+".cut.gz"), packed.Bytes()[:packed.Len()/2], 0o600))
}
