package plan

import (
	"cmp"
	"flag"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/frontend/pgcatalog"
	"github.com/scand-db/scand/internal/query/expr"
)

const (
	referencePage  = "../../../docs/reference/functions.md"
	referenceStart = "<!-- The tables are generated: go test ./internal/frontend/plan -run TestReference -rewrite -->\n"
	referenceEnd   = "<!-- End of the generated tables. -->\n"
)

// The page has these groups first and last. Any others stand between them, by name.
var (
	firstGroups = []string{"Choosing", "Numbers", "Powers, logarithms and angles", "Text", "Regular expressions", "Similarity of text", "Paths", "Encodings and digests"}
	lastGroups  = []string{"Utilities", "Operators by name", "Aggregates", "Window functions", "Table functions"}
)

func TestReferenceDescribesEveryFunction(t *testing.T) {
	docs := slices.Concat(expr.Docs(), ClockDocs(), pgcatalog.Docs(), AggregateDocs(), WindowDocs(), TableFunctionDocs())
	described := map[string]bool{}
	for _, d := range docs {
		if d.Group == "" || d.Usage == "" || d.Text == "" {
			t.Errorf("%s lacks its group, usage or doc", d.Name)
		}
		for _, name := range append([]string{d.Name}, d.Synonyms...) {
			described[name] = true
		}
	}
	for _, name := range FunctionNames() {
		if !described[name] {
			t.Errorf("%s is in no table of the reference", name)
		}
	}

	page, err := os.ReadFile(referencePage)
	if err != nil {
		t.Fatal(err)
	}
	before, rest, _ := strings.Cut(string(page), referenceStart)
	_, after, ok := strings.Cut(rest, referenceEnd)
	if !ok {
		t.Fatalf("%s has lost the comments around its tables", referencePage)
	}
	want := before + referenceStart + referenceTables(docs) + referenceEnd + after
	switch {
	case flag.Lookup("rewrite").Value.String() == "true": // the flag is datadriven's
		if err := os.WriteFile(referencePage, []byte(want), 0o600); err != nil {
			t.Fatal(err)
		}
	case string(page) != want:
		t.Errorf("%s is stale; run this test with -rewrite", referencePage)
	}
}

func referenceTables(docs []expr.Doc) string {
	rank := func(group string) int {
		if i := slices.Index(firstGroups, group); i >= 0 {
			return i - len(firstGroups)
		}
		return slices.Index(lastGroups, group) + 1
	}
	groups := mapped(docs, func(d expr.Doc) string { return d.Group })
	slices.SortFunc(groups, func(a, b string) int { return cmp.Or(cmp.Compare(rank(a), rank(b)), cmp.Compare(a, b)) })
	var links []string
	var tables strings.Builder
	for _, group := range slices.Compact(groups) {
		links = append(links, fmt.Sprintf("[%s](#%s)", group, strings.NewReplacer(" ", "-", ",", "", "'", "").Replace(strings.ToLower(group))))
		fmt.Fprintf(&tables, "## %s\n\n| Function | Result |\n|---|---|\n", group)
		left := slices.DeleteFunc(slices.Clone(docs), func(d expr.Doc) bool { return d.Group != group })
		for len(left) > 0 {
			text := left[0].Text
			alike := slices.DeleteFunc(slices.Clone(left), func(d expr.Doc) bool { return d.Text != text })
			left = slices.DeleteFunc(left, func(d expr.Doc) bool { return d.Text == text })
			cell := strings.NewReplacer("|", `\|`).Replace
			fmt.Fprintf(&tables, "| %s | %s |\n", cell(referenceUsage(alike)), cell(text))
		}
		tables.WriteString("\n")
	}
	return "\n" + strings.Join(links, " · ") + "\n\n" + tables.String()
}

// referenceUsage shows how some functions are called, and then their names that those calls lack.
func referenceUsage(docs []expr.Doc) string {
	var calls, names []string
	for _, d := range docs {
		for call := range strings.SplitSeq(d.Usage, "; ") {
			if !slices.Contains(calls, call) {
				calls = append(calls, call)
			}
		}
		names = append(append(names, d.Name), d.Synonyms...)
	}
	usage := "`" + strings.Join(calls, "`, `") + "`"
	words := regexp.MustCompile(`\w+`).FindAllString(strings.ToLower(usage), -1)
	names = slices.DeleteFunc(names, func(name string) bool { return slices.Contains(words, name) })
	if len(names) == 0 {
		return usage
	}
	return usage + "; also `" + strings.Join(names, "`, `") + "`"
}
