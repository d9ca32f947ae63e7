package prompt

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
)

const (
	// keptEntries is how many entries a history starts with. Its file is cut back to them
	// once it has twice as many.
	keptEntries = 1000
	// maxSavedEntry keeps pasted data out of the file.
	maxSavedEntry = 64 << 10
)

// history is a readline.History. Its file has an entry on each line, quoted as in Go,
// and is only appended to between cuts, so that several shells can share it.
type history struct {
	path     string // empty once it has failed
	entries  []string
	isSecret func(string) bool // may be nil
}

func openHistory(path string) *history {
	h := &history{path: path}
	data, err := os.ReadFile(path)
	if path == "" || errors.Is(err, fs.ErrNotExist) {
		return h
	}
	lines := strings.SplitAfter(string(data), "\n")
	kept := lines[max(0, len(lines)-1-keptEntries):]
	for _, line := range kept {
		if entry, err := strconv.Unquote(strings.TrimSpace(line)); err == nil {
			h.entries = append(h.entries, withoutControls(entry))
		}
	}
	if len(lines) > 2*keptEntries && len(h.entries) == keptEntries {
		err = os.WriteFile(path, []byte(strings.Join(kept, "")), 0o600)
	}
	h.warn(err)
	return h
}

// warn gives the file up after its first failure.
func (h *history) warn(err error) {
	if err != nil {
		fmt.Fprintf(os.Stderr, "The history is not kept: %s\r\n", withoutControls(err.Error()))
		h.path = ""
	}
}

func (h *history) Write(entry string) (int, error) {
	h.entries = append(h.entries, entry)
	if h.path != "" && len(entry) <= maxSavedEntry && (h.isSecret == nil || !h.isSecret(entry)) {
		h.warn(h.save(entry))
	}
	return len(h.entries), nil
}

func (h *history) save(entry string) error {
	if err := os.MkdirAll(filepath.Dir(h.path), 0o700); err != nil {
		return err
	}
	file, err := os.OpenFile(h.path, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	_, err = file.WriteString(strconv.Quote(entry) + "\n")
	return errors.Join(err, file.Close())
}

func (h *history) GetLine(i int) (string, error) {
	if i < 0 || i >= len(h.entries) {
		return "", errors.New("the history has no such entry")
	}
	return h.entries[i], nil
}

func (h *history) Len() int { return len(h.entries) }

func (h *history) Dump() any { return h.entries }
