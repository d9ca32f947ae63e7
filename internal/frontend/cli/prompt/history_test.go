package prompt

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func TestHistoryKeepsItsLatestEntries(t *testing.T) {
	path := filepath.Join(t.TempDir(), "state", "history")
	h := openHistory(path)
	for i := range 2*keptEntries + 1 {
		if _, err := h.Write(fmt.Sprintf("SELECT\n\t'日本' AS \"%d\";", i)); err != nil {
			t.Fatal(err)
		}
	}
	want := slices.Clone(h.entries[len(h.entries)-keptEntries:])
	if _, err := h.Write(strings.Repeat("x", maxSavedEntry+1)); err != nil {
		t.Fatal(err)
	}
	for range 2 {
		if got := openHistory(path).entries; !slices.Equal(got, want) {
			t.Fatalf("got %d entries, want the last %d", len(got), len(want))
		}
	}
	if data, err := os.ReadFile(path); err != nil || strings.Count(string(data), "\n") != keptEntries {
		t.Errorf("the file was not cut back: %v", err)
	}
	if info, err := os.Stat(path); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("others may read the file: %v, %v", info, err)
	}
}

func TestASecretIsNotSaved(t *testing.T) {
	path := filepath.Join(t.TempDir(), "history")
	h := openHistory(path)
	h.isSecret = func(text string) bool { return text == "secret" }
	for _, entry := range []string{"plain", "secret"} {
		if _, err := h.Write(entry); err != nil {
			t.Fatal(err)
		}
	}
	if saved := openHistory(path).entries; h.Len() != 2 || len(saved) != 1 || saved[0] != "plain" {
		t.Errorf("the file has %q", saved)
	}
}
