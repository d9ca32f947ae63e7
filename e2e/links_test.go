package e2e

import (
	"fmt"
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
)

var (
	fencedCode   = regexp.MustCompile("(?ms)^ *```.*?^ *```")
	inlineCode   = regexp.MustCompile("`[^`\n]*`")
	markdownLink = regexp.MustCompile(`\]\(([^)\s]+)\)`)
	heading      = regexp.MustCompile(`(?m)^#+ (.*)$`)
	// notInAnchor is what GitHub drops from a heading to make its anchor.
	notInAnchor = regexp.MustCompile(`[^\pL\pN _-]`)
	// namedPage is a page's path in the repository, or in the installed package.
	namedPage = regexp.MustCompile(`(?:\bdocs|/usr/share/doc/scand|\bbench)/[\w/-]+\.(?:md|svg)\b(?:#[\w-]+)?`)
)

func TestLinks(t *testing.T) {
	t.Parallel()
	for _, problem := range brokenLinks(t, os.DirFS("..")) {
		t.Error(problem)
	}
}

func TestLinksThatAreBrokenAreFound(t *testing.T) {
	t.Parallel()
	const manual = "docs" // keeps TestLinks from taking these pages for real ones
	got := brokenLinks(t, fstest.MapFS{
		manual + "/a.md": {Data: []byte("# 1. The `--data` flag\n## Twice\n## Twice\n```\n# Comment\n[x](code.md)\n```\n" +
			"[x](#1-the---data-flag) [x](a.md#twice-1) [x](../main.go) [x](https://example.com) `[x](code.md)`\n" +
			"[x](#comment) [`x`](b.md)")},
		"main.go":        {Data: []byte("// See " + manual + "/a.md#twice and " + manual + "/c.md.")},
		"systemd/a.conf": {Data: []byte("file:/usr/share/doc/scand/" + "d.md")},
	})
	want := []string{
		manual + "/a.md: no heading for #comment",
		manual + "/a.md: no file for b.md",
		"main.go: no file for " + manual + "/c.md",
		"systemd/a.conf: no file for /usr/share/doc/scand/" + "d.md",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

// brokenLinks checks the links in Markdown files, and the pages that other files name.
func brokenLinks(t *testing.T, tree fs.FS) (problems []string) {
	must(t, fs.WalkDir(tree, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		if entry.IsDir() && slices.Contains([]string{".git", "bin", "dist", "node_modules", "testdata"}, entry.Name()) {
			return fs.SkipDir
		}
		if entry.IsDir() || !mayNamePages(name) {
			return nil
		}
		text, err := fs.ReadFile(tree, name)
		for _, r := range references(name, string(text)) {
			if lack := r.lacks(tree); lack != "" {
				problems = append(problems, fmt.Sprintf("%s: no %s for %s", name, lack, r.written))
			}
		}
		return err
	}))
	return problems
}

func mayNamePages(name string) bool {
	return slices.Contains([]string{".md", ".go", ".mjs"}, path.Ext(name)) ||
		strings.HasPrefix(name, "systemd/") || strings.HasPrefix(name, "packaging/")
}

// reference points at a file, by its path from the root, and perhaps at a heading in it.
type reference struct{ written, file, anchor string }

func references(name, text string) (found []reference) {
	if path.Ext(name) != ".md" {
		for _, written := range namedPage.FindAllString(text, -1) {
			file, anchor, _ := strings.Cut(strings.Replace(written, "/usr/share/doc/scand", "docs", 1), "#")
			found = append(found, reference{written, file, anchor})
		}
		return found
	}
	prose := inlineCode.ReplaceAllString(fencedCode.ReplaceAllString(text, ""), "")
	for _, match := range markdownLink.FindAllStringSubmatch(prose, -1) {
		file, anchor, _ := strings.Cut(match[1], "#")
		if file == "" {
			file = path.Base(name)
		}
		if !strings.Contains(file, ":") {
			found = append(found, reference{match[1], path.Join(path.Dir(name), file), anchor})
		}
	}
	return found
}

// lacks returns "file" or "heading" if that is missing.
func (r reference) lacks(tree fs.FS) string {
	if _, err := fs.Stat(tree, r.file); err != nil {
		return "file"
	}
	if r.anchor == "" {
		return ""
	}
	text, err := fs.ReadFile(tree, r.file)
	if err != nil || !slices.Contains(anchors(string(text)), r.anchor) {
		return "heading"
	}
	return ""
}

func anchors(page string) (all []string) {
	seen := map[string]int{}
	for _, match := range heading.FindAllStringSubmatch(fencedCode.ReplaceAllString(page, ""), -1) {
		anchor := strings.ReplaceAll(notInAnchor.ReplaceAllString(strings.ToLower(match[1]), ""), " ", "-")
		earlier := seen[anchor]
		seen[anchor]++
		if earlier > 0 {
			anchor = fmt.Sprintf("%s-%d", anchor, earlier)
		}
		all = append(all, anchor)
	}
	return all
}
