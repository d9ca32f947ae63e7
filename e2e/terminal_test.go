package e2e

import (
	"context"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/creack/pty"
	"golang.org/x/term"
)

// endlessQuery compares so many pairs of the numbered table's rows that only Ctrl-C ends it.
const endlessQuery = "SELECT count(*) FROM n a, n b, n c WHERE a.id + b.id + c.id = -1;"

// terminal is a frontend on a pseudo-terminal, whose screen is the process's stdout.
type terminal struct {
	*process
	keys *os.File
	seen int // bytes of the screen that shows has passed
}

// wired is start for a frontend whose files the test chooses.
func wired(t *testing.T, home string, args []string, begin func(*exec.Cmd) error) *process {
	t.Helper()
	ctx, kill := context.WithTimeout(context.Background(), 2*patience)
	t.Cleanup(kill)
	p := &process{t: t, cmd: exec.CommandContext(ctx, "frontend", args...), exited: make(chan struct{})}
	p.cmd.Env = []string{"HOME=" + home, "TMPDIR=" + home, "TERM=xterm", "GOCOVERDIR=" + os.Getenv("GOCOVERDIR")}
	must(t, begin(p.cmd))
	p.watch()
	return p
}

func onTerminal(t *testing.T, home string, args ...string) *terminal {
	t.Helper()
	s := &terminal{}
	s.process = wired(t, home, args, func(cmd *exec.Cmd) (err error) {
		s.keys, err = pty.StartWithSize(cmd, &pty.Winsize{Rows: 30, Cols: 100})
		return err
	})
	t.Cleanup(func() { s.keys.Close() })
	go func() { _, _ = io.Copy(&s.stdout, s.keys) }() // it ends with the terminal
	return s
}

func (s *terminal) press(keys string) {
	_, err := s.keys.WriteString(keys)
	must(s.t, err)
}

// shows waits for each text in turn.
func (s *terminal) shows(texts ...string) {
	s.t.Helper()
	for _, text := range texts {
		eventually(s.t, "the screen shows "+text, func() bool {
			rest := s.stdout.String()[s.seen:]
			before, _, found := strings.Cut(rest, text)
			if found {
				s.seen += len(before) + len(text)
			}
			return found
		})
	}
}

// enter types at the prompt, and waits for texts and then for the next prompt.
func (s *terminal) enter(keys string, texts ...string) {
	s.t.Helper()
	s.press(keys)
	s.shows(append(texts, "scand> ")...)
}

func TestShellOnATerminal(t *testing.T) {
	t.Parallel()
	const up, left = "\x1b[A", "\x1b[D"
	home := t.TempDir()
	s := onTerminal(t, home, "shell")
	s.shows("Ctrl-D leaves", "scand> ")
	s.enter("CREATE TABLE people AS SELECT * FROM (VALUES ('山田', 'a' || chr(27) || '[2J'), ('Ann', 'b')) t(name, \"full note\");\r", "2 rows in")
	s.enter("SELECT na\t, fu\t\rFROM pe\t ORDER BY 1;\r", "...> ", "name | full note\r\n-----+----------\r\nAnn  | b\r\n山田 | a\\x1b[2J\r\n", " read, ", " sent")
	s.enter("SELECT '山' || '!' AS x;"+strings.Repeat(left, 14)+"田太\r", "\r\n山田太!\r\n")
	s.enter("SELECT 2\r* 3 AS product;"+up+"\x050\r", "\r\n     60\r\n")
	s.enter("\x1b[200~SELECT\t40 + 2 AS pasted;\x1b[201~\r", "\r\n    42\r\n")
	s.enter("SELEC 1;\r", "Error: line 1, column 1")
	s.enter("DROP TABLE people\x03.tab\t\r", "\r\npeople |")
	s.enter("SELECT 6 *\r111 AS last;\r", "\r\n 666\r\n")
	s.press("\x04")
	s.succeeds()

	s = onTerminal(t, home, "shell")
	s.shows("scand> ")
	s.enter(up+"\r", "\r\n 666\r\n")
	s.enter("\x12pasted\r", "\r\n    42\r\n")
	s.press("exit\r")
	s.succeeds()
}

func TestCtrlCEndsOnlyTheQuery(t *testing.T) {
	t.Parallel()
	s := onTerminal(t, t.TempDir(), "shell")
	s.shows("scand> ")
	s.enter(".load n '"+numberedFile(t, 20_000)+"'\r", "Loaded 20,000 rows")
	for range 2 {
		s.press(endlessQuery + " DROP TABLE n;\r")
		s.shows(" s] Running")
		s.enter("\x03", "Cancelled.")
	}
	s.enter("SELECT count(*) AS counted FROM n;\r", "\r\n  20000\r\n")
	s.signal(os.Interrupt)
	s.press(".quit\r")
	s.succeeds()
}

func TestShellRestoresItsTerminalWhenItIsEnded(t *testing.T) {
	t.Parallel()
	keys, tty, err := pty.Open()
	must(t, err)
	defer keys.Close()
	defer tty.Close()
	state := func() term.State {
		state, err := term.GetState(int(tty.Fd()))
		must(t, err)
		return *state
	}
	found := state()
	p := wired(t, t.TempDir(), []string{"shell"}, func(cmd *exec.Cmd) error {
		cmd.Stdin, cmd.Stdout, cmd.Stderr = tty, tty, tty
		return cmd.Start()
	})
	eventually(t, "the terminal is raw", func() bool { return state() != found })
	p.signal(syscall.SIGTERM)
	if <-p.exited; state() != found {
		t.Error("the terminal was left raw")
	}
}

func newFIFO(t *testing.T) string {
	path := filepath.Join(t.TempDir(), "fifo")
	must(t, syscall.Mkfifo(path, 0o600))
	return path
}

// feed writes to a FIFO, once it has a reader, and leaves it open.
func feed(t *testing.T, path, text string) *os.File {
	var fifo *os.File
	eventually(t, "the FIFO is read", func() bool {
		fifo, _ = os.OpenFile(path, os.O_WRONLY|syscall.O_NONBLOCK, 0)
		return fifo != nil
	})
	t.Cleanup(func() { fifo.Close() })
	_, err := fifo.WriteString(text)
	must(t, err)
	return fifo
}

func TestProgressShowsOnlyOnATerminal(t *testing.T) {
	t.Parallel()
	first, second := newFIFO(t), newFIFO(t)
	piped := start(t, "frontend", "load", "t", first)
	earlier := feed(t, first, "a\n1\n")
	s := onTerminal(t, t.TempDir(), "load", "t", second)
	later := feed(t, second, "a\n1\n")
	s.shows(" s] Reading ")
	must(t, earlier.Close())
	must(t, later.Close())
	s.shows("\r\x1b[KCreated t")
	if piped.succeeds(); strings.Contains(piped.stderr.String(), "Reading") {
		t.Errorf("a pipe got %q", &piped.stderr)
	}
}

// A load opens its files in order, so it is past its start once the first has been read.
func TestFirstCtrlCEndsTheWaitForAFIFO(t *testing.T) {
	t.Parallel()
	first := newFIFO(t)
	p := start(t, "frontend", "load", "t", first, newFIFO(t))
	must(t, feed(t, first, "a\n1\n").Close())
	eventually(t, "the first file is copied", func() bool {
		copies, _ := filepath.Glob(filepath.Join(strings.TrimPrefix(p.cmd.Env[0], "HOME="), "*"))
		return len(copies) > 0
	})
	p.signal(os.Interrupt)
	p.fails("interrupted")
}

// intoPipe returns once the first byte of a long result has come, and nobody reads the rest.
func intoPipe(t *testing.T) (p *process, pipe *os.File, stderr *transcript) {
	pipe, w, err := os.Pipe()
	must(t, err)
	t.Cleanup(func() { pipe.Close() })
	stderr = new(transcript)
	p = wired(t, t.TempDir(), []string{"query", "SELECT repeat('x', 4000000) AS long"}, func(cmd *exec.Cmd) error {
		defer w.Close()
		cmd.Stdout, cmd.Stderr = w, stderr
		return cmd.Start()
	})
	_, err = pipe.Read(make([]byte, 1))
	must(t, err)
	return p, pipe, stderr
}

func TestFirstCtrlCEndsTheWaitForAReader(t *testing.T) {
	t.Parallel()
	p, _, stderr := intoPipe(t)
	p.signal(os.Interrupt)
	if p.fails(); !strings.Contains(stderr.String(), "interrupted") {
		t.Errorf("the message is %q", stderr)
	}
}

func TestClosedPipeEndsQuietly(t *testing.T) {
	t.Parallel()
	p, pipe, stderr := intoPipe(t)
	must(t, pipe.Close())
	if p.succeeds(); stderr.String() != "" {
		t.Errorf("it said %q", stderr)
	}
}
