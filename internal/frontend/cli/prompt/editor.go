package prompt

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"
	"unicode"

	"github.com/reeflective/readline"
	"github.com/reeflective/readline/inputrc"
	"golang.org/x/term"
)

// While these are on, the terminal marks pasted text, whose tabs and line breaks are then no keys.
const (
	markPastes   = "\x1b[?2004h"
	unmarkPastes = "\x1b[?2004l"
)

var settings = map[string]bool{
	"enable-bracketed-paste": true,
	// Any letter may be typed.
	"convert-meta": false, "input-meta": true, "output-meta": true,
	// Keys that are typed ahead can get lost among the terminal's answers.
	"cursor-position-probe": false,
	"multiline-column":      false,
}

var keys = map[string]string{
	`\e[A`: "up-line-or-history", `\eOA`: "up-line-or-history", `\M-[A`: "up-line-or-history", `\M-OA`: "up-line-or-history",
	`\e[B`: "down-line-or-history", `\eOB`: "down-line-or-history", `\M-[B`: "down-line-or-history", `\M-OB`: "down-line-or-history",
	`\e[`:  "skip-csi-sequence", // an unknown key types nothing
	`\C-c`: "discard", `\C-d`: "delete-or-leave", `\C-z`: "suspend",
}

type editor struct {
	Options
	shell *readline.Shell
	found *term.State
}

func newEditor(o Options, found *term.State) *editor {
	e := &editor{Options: o, shell: readline.NewShell(inputrc.WithApp("scand")), found: found}
	for name, on := range settings {
		e.shell.Config.Vars[name] = on
	}
	for key, action := range keys {
		e.shell.Config.Binds["emacs"][inputrc.Unescape(key)] = inputrc.Bind{Action: action}
	}
	e.shell.Keymap.Register(map[string]func(){
		"self-insert": e.insert, "complete": e.complete, "suspend": e.suspend,
		"discard": func() { e.abandon(ErrInterrupted) }, "delete-or-leave": e.deleteOrLeave,
	})
	e.shell.Prompt.Primary(func() string { return o.Prompt })
	e.shell.AcceptMultiline = func(line []rune) bool { return o.Finished(string(line)) }
	e.shell.SyntaxHighlighter = e.dress
	e.shell.PasteTransformer = withoutControls
	kept := openHistory(o.History)
	kept.isSecret = o.IsSecret
	e.shell.History.Add("history", kept)
	return e
}

func (e *editor) Read() (string, error) {
	text, err := e.shell.Readline()
	if errors.Is(err, readline.ErrInterrupt) {
		return "", ErrInterrupted
	}
	return text, err
}

// Close reports no failure, since the terminal is gone then.
func (e *editor) Close() {
	fmt.Print(unmarkPastes)
	_ = term.Restore(int(os.Stdin.Fd()), e.found)
}

// dress gives each later line a prompt, and keeps two rows free below the entry. The
// library, which does not know where the screen ends, would else erase the row above.
func (e *editor) dress(entry []rune) string {
	const eraseBelow, spareRows = "\x1b[J", "\x1bD\x1bD\x1b[2A"
	return eraseBelow + strings.ReplaceAll(string(entry), "\n", fmt.Sprintf("\n\r%*s", len(e.Prompt), "...> ")) + spareRows
}

// insert takes the place of the library's, which moves the cursor too far after a wide letter.
func (e *editor) insert() {
	e.shell.History.SkipSave()
	if key := e.shell.Keys.Caller()[0]; !unicode.IsControl(key) {
		e.shell.Cursor().InsertAt(key)
	}
}

// abandon makes Read return an error.
func (e *editor) abandon(err error) {
	e.shell.Display.AcceptLine()
	e.shell.History.Accept(false, false, err)
}

func (e *editor) deleteOrLeave() {
	switch line, at := e.shell.Line(), e.shell.Cursor().Pos(); {
	case line.Len() == 0:
		e.abandon(io.EOF)
	case at < line.Len():
		e.shell.History.Save()
		line.Cut(at, at+1)
	}
}

// suspend does what the terminal would do for Ctrl-Z if it were not raw.
func (e *editor) suspend() {
	e.shell.Display.AcceptLine()
	e.Close()
	continued := make(chan os.Signal, 1)
	signal.Notify(continued, syscall.SIGCONT)
	defer signal.Stop(continued)
	_ = syscall.Kill(0, syscall.SIGTSTP)
	select {
	case <-continued:
	case <-time.After(time.Second): // without job control, nothing stops
	}
	_, _ = term.MakeRaw(int(os.Stdin.Fd()))
	fmt.Print(markPastes)
	e.shell.Display.PrintPrimaryPrompt()
}

// withoutControls keeps pasted text from commanding the terminal when it is echoed.
func withoutControls(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) && r != '\n' && r != '\t' {
			return unicode.ReplacementChar
		}
		return r
	}, text)
}
