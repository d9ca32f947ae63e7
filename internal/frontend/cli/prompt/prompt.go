// Package prompt reads what a person types: with editing, history and completion on a
// terminal, and line by line elsewhere. Of SQL it knows only that an entry of several
// lines ends with a semicolon.
package prompt

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"golang.org/x/term"
)

// ErrInterrupted says that Ctrl-C threw an entry away.
var ErrInterrupted = errors.New("interrupted")

// Options describe the language that is typed.
type Options struct {
	Prompt string
	// Finished reports whether Enter ends an entry, and does not start a new line of it.
	Finished func(text string) bool
	// Complete returns what could take the place of the text from start to the cursor.
	// Both are offsets in bytes.
	Complete func(text string, cursor int) (start int, choices []string)
	// History is the file that keeps entries. If it is empty, they last as long as the Reader.
	History string
	// IsSecret, unless nil, tells the entries that are kept out of that file.
	IsSecret func(text string) bool
	// MaxBytes bounds an entry that does not come from the editor.
	MaxBytes int
}

// Reader reads entries from standard input.
type Reader interface {
	// Read returns the next entry, ErrInterrupted, or io.EOF at the end.
	Read() (string, error)
	// Close leaves the terminal as it was found, even while another goroutine reads.
	Close()
}

// New returns an editor if the terminal can show one.
func New(o Options) Reader {
	typed := term.IsTerminal(int(os.Stdin.Fd()))
	if state, err := term.GetState(int(os.Stdin.Fd())); err == nil && term.IsTerminal(int(os.Stdout.Fd())) && os.Getenv("TERM") != "dumb" {
		return newEditor(o, state)
	}
	if !typed {
		o.Prompt = ""
	}
	lines := bufio.NewScanner(os.Stdin)
	lines.Buffer(nil, o.MaxBytes)
	lines.Split(wholeLines)
	return &plain{Options: o, lines: lines}
}

// wholeLines keeps the ends of lines as they are, since one may lie within a string.
func wholeLines(data []byte, atEOF bool) (advance int, line []byte, err error) {
	advance, _, err = bufio.ScanLines(data, atEOF)
	if advance == 0 {
		return 0, nil, err
	}
	return advance, data[:advance], err
}

type plain struct {
	Options
	lines *bufio.Scanner
}

// Read returns an entry that the input ends in the middle of as it is.
func (p *plain) Read() (string, error) {
	fmt.Fprint(os.Stderr, p.Prompt)
	var entry strings.Builder
	for entry.Len() <= p.MaxBytes && p.lines.Scan() {
		first := entry.Len() == 0
		entry.Write(p.lines.Bytes())
		// Not asking at every line keeps a long entry from taking quadratic time.
		if (first || strings.Contains(p.lines.Text(), ";")) && p.Finished(entry.String()) {
			return entry.String(), nil
		}
	}
	switch err := p.lines.Err(); {
	case entry.Len() > p.MaxBytes || errors.Is(err, bufio.ErrTooLong):
		return "", fmt.Errorf("an entry is longer than %d MiB", p.MaxBytes>>20)
	case err != nil:
		return "", err
	case entry.Len() == 0:
		return "", io.EOF
	}
	return entry.String(), nil
}

func (*plain) Close() {}
