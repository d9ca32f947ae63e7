package e2e

import (
	"encoding/csv"
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// loadCase is a case.json of ../shared/cases, whose README gives the meaning of each key.
type loadCase struct {
	What     string
	Load     [][]string
	SQL      []string
	Expect   [][]string
	OrError  string `json:"or_error"`
	OrNotice string `json:"or_notice"`
}

func TestSharedCases(t *testing.T) {
	paths, _ := filepath.Glob("../../shared/cases/*/case.json") // the pattern is well formed
	if len(paths) == 0 {
		const absent = "../shared/cases is not beside the repository"
		if os.Getenv("CI") == "true" {
			t.Fatal(absent)
		}
		t.Skip(absent)
	}
	for _, path := range paths {
		t.Run(filepath.Base(filepath.Dir(path)), func(t *testing.T) {
			text, err := os.ReadFile(path)
			must(t, err)
			var c loadCase
			must(t, json.Unmarshal(text, &c))
			t.Chdir(filepath.Dir(path))
			c.check(t)
		})
	}
}

func (c *loadCase) check(t *testing.T) {
	data := t.TempDir()
	var notices, result string
	for _, args := range c.Load {
		p := start(t, "frontend", append([]string{"--data", data, "load"}, args...)...)
		<-p.exited
		if c.OrError != "" && !p.cmd.ProcessState.Success() {
			p.fails(c.OrError)
			return
		}
		notices += p.succeeds()
	}
	for _, statement := range c.SQL {
		result = start(t, "frontend", "--data", data, "query", "--format", "csv", statement).succeeds()
	}
	rows, err := csv.NewReader(strings.NewReader(result)).ReadAll()
	must(t, err)
	noticed := c.OrNotice != "" && strings.Contains(notices, c.OrNotice)
	if !noticed && !slices.EqualFunc(rows[1:], c.Expect, slices.Equal) {
		t.Errorf("%s\n got %q\nwant %q\n%s", c.What, rows[1:], c.Expect, notices)
	}
}
