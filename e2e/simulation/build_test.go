//go:build linux

package simulation

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/sys/invariant"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

// edit replaces a text that occurs once in a source file, for one build.
type edit struct{ file, old, new string }

func goTool(t *testing.T, args ...string) string {
	t.Helper()
	var problems bytes.Buffer
	cmd := exec.CommandContext(t.Context(), "go", args...)
	cmd.Env = append(os.Environ(), "CGO_ENABLED=0")
	cmd.Stderr = &problems
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("go %s: %v\n%s", args[0], err, &problems)
	}
	return strings.TrimSpace(string(out))
}

// edited returns the texts of the files below root that some edits change, by their paths.
func edited(root string, edits []edit) (map[string]string, error) {
	texts := map[string]string{}
	for _, e := range edits {
		path := filepath.Join(root, e.file)
		if texts[path] == "" {
			data, err := os.ReadFile(path)
			if err != nil {
				return nil, err
			}
			texts[path] = string(data)
		}
		if n := strings.Count(texts[path], e.old); n != 1 {
			return nil, fmt.Errorf("%s has %q %d times, and an edit expects it once", path, e.old, n)
		}
		texts[path] = strings.Replace(texts[path], e.old, e.new, 1)
	}
	return texts, nil
}

// overlay returns the flag that has go build from other texts of some files.
func overlay(t *testing.T, texts map[string]string) string {
	dir := t.TempDir()
	replace := map[string]string{}
	for path, text := range texts {
		replace[path] = filepath.Join(dir, fmt.Sprint(len(replace), ".go"))
		fixture.Must(t, os.WriteFile(replace[path], []byte(text), 0o600))
	}
	data, err := json.Marshal(struct{ Replace map[string]string }{replace})
	fixture.Must(t, err)
	path := filepath.Join(dir, "overlay.json")
	fixture.Must(t, os.WriteFile(path, data, 0o600))
	return "-overlay=" + path
}

// skipUnlessCI is for what a developer's machine may lack.
func skipUnlessCI(t *testing.T, reason string) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatal(reason)
	}
	t.Skip(reason)
}

// seededRuntime compiles Go's runtime with runtimeEdits, and returns the path of its archive.
func seededRuntime(t *testing.T) string {
	root := goTool(t, "env", "GOROOT")
	if strings.HasPrefix(root, goTool(t, "env", "GOMODCACHE")) {
		skipUnlessCI(t, "go overlays no file of a toolchain that it has downloaded by itself; install Go")
	}
	dir := filepath.Join(root, "src", "runtime")
	texts, err := edited(dir, runtimeEdits)
	if err != nil {
		skipUnlessCI(t, "the simulation does not know the runtime of this version of Go: "+err.Error())
	}
	texts[filepath.Join(dir, "time.go")] += runtimeAddition
	return goTool(t, "list", "-export", overlay(t, texts), "-f", "{{.Export}}", "runtime")
}

// build links these tests with the seeded runtime, and with other texts of some of the
// product's files, and returns the program's path.
//
// Given the runtime's overlay, go would compile every package again. The edits leave what the
// runtime exports as it is, which the linker checks, so the packages in the build cache will do.
func build(t *testing.T, texts map[string]string) string {
	list := []string{"list", "-export", "-deps", "-test", overlay(t, texts), "-f", "{{.ImportPath}}\t{{.Export}}"}
	if invariant.Enabled {
		list = append(list, "-tags=invariants")
	}
	var imports strings.Builder
	var main string
	for line := range strings.Lines(goTool(t, append(list, ".")...)) {
		path, archive, _ := strings.Cut(strings.TrimSpace(line), "\t")
		path, _, _ = strings.Cut(path, " ") // a package with its tests is "path [test]", and comes after the plain one
		if path == "runtime" {
			archive = seededRuntime(t)
		}
		if archive != "" {
			fmt.Fprintf(&imports, "packagefile %s=%s\n", path, archive)
		}
		main = archive
	}
	dir := t.TempDir()
	config, program := filepath.Join(dir, "importcfg"), filepath.Join(dir, "simulation")
	fixture.Must(t, os.WriteFile(config, []byte(imports.String()), 0o600))
	goTool(t, "tool", "link", "-importcfg", config, "-o", program, "-s", "-w", "-X", "testing.testBinary=1", main)
	return program
}
