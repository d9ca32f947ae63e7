package source

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// fenced makes the working folder one in which only "in" may be used.
func fenced(t *testing.T) Access {
	t.Chdir(t.TempDir())
	for _, path := range []string{"in/a.csv", "in/sub/b.csv", "in/sub/deep/[c].csv", "in2/secret.csv", "out/secret.csv"} {
		must(t, os.MkdirAll(filepath.Dir(path), 0o777))
		must(t, os.WriteFile(path, []byte(path), 0o666))
	}
	outside, err := filepath.Abs("out/secret.csv")
	must(t, err)
	must(t, os.Mkdir("in/links", 0o777))
	for name, target := range map[string]string{"file": "../../out/secret.csv", "folder": "../../out", "absolute": outside, "inside": "../a.csv", "loop": ".."} {
		must(t, os.Symlink(target, "in/links/"+name))
	}
	must(t, syscall.Mkfifo("in/pipe", 0o666))
	a, err := Folders([]string{"in"}, []string{"in"})
	must(t, err)
	return a
}

func TestGlobsListFilesInOrder(t *testing.T) {
	a := fenced(t)
	for pattern, want := range map[string]string{
		"in/*":                "in/a.csv",
		"in/**/*.csv":         "in/a.csv in/sub/b.csv in/sub/deep/[c].csv",
		"in/sub/**":           "in/sub/b.csv in/sub/deep/[c].csv",
		"in/s?b/[!a].csv":     "in/sub/b.csv",
		"in/sub/deep/[c].csv": "in/sub/deep/[c].csv",
		"in/sub/../a.csv":     "in/sub/../a.csv",
		"in/links/inside":     "in/links/inside",
		"in/pipe":             "in/pipe is not a regular file",
		"in/a.csv/*":          `no file matches "in/a.csv/*"`,
		"in/**/x/**":          "in/**/x/** has more than one **",
	} {
		files, err := a.List(t.Context(), pattern)
		var got []string
		for _, f := range files {
			got = append(got, f.Path)
		}
		if err != nil {
			got = []string{err.Error()}
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%s gives %q, not %q", pattern, got, want)
		}
	}
}

func TestNoPathLeadsOutOfTheFolders(t *testing.T) {
	a := fenced(t)
	for _, path := range []string{
		"out/secret.csv", "out/missing.csv", "in2/secret.csv", "in/../out/secret.csv", "*/secret.csv", "in/../*/*", "in/s*/../../out/*",
		"in/links/file", "in/links/absolute", "in/links/folder/secret.csv", "in/links/folder/missing.csv", "in/links/folder/*", "in/links/fi*",
	} {
		if _, err := a.List(t.Context(), path); !errors.Is(err, ErrDenied) {
			t.Errorf("listing %s: %v", path, err)
		}
		if _, err := a.Open(path); !errors.Is(err, ErrDenied) && !strings.Contains(path, "*") {
			t.Errorf("opening %s: %v", path, err)
		}
	}
	for _, path := range []string{"out/new.csv", "in/../out/secret.csv", "in/links/file", "in/links/folder/new.csv", "in", "in/pipe"} {
		if a.Write(path, func(io.Writer) error { return nil }) == nil {
			t.Errorf("%s was written", path)
		}
	}
	if left, _ := filepath.Glob("out/*"); len(left) != 1 {
		t.Errorf("the folder outside has %q", left)
	}
	if _, err := (Access{}).Open("in/a.csv"); !errors.Is(err, ErrDenied) {
		t.Errorf("without folders: %v", err)
	}
}

func TestAFileIsWrittenWholeOrNotAtAll(t *testing.T) {
	a := fenced(t)
	for _, c := range []struct {
		failure error
		want    string
	}{{io.ErrClosedPipe, "in/sub/b.csv"}, {nil, "new"}} {
		err := a.Write("in/sub/b.csv", func(w io.Writer) error {
			_, err := io.WriteString(w, "new")
			return errors.Join(err, c.failure)
		})
		content, _ := os.ReadFile("in/sub/b.csv")
		entries, _ := os.ReadDir("in/sub")
		if !errors.Is(err, c.failure) || string(content) != c.want || len(entries) != 2 {
			t.Errorf("the file has %q, beside %v: %v", content, entries, err)
		}
	}
}
