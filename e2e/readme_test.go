package e2e

import (
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/creack/pty"
)

var (
	codeBlock = regexp.MustCompile("(?ms)^```(\\w*)\n(.*?)^```")
	// shellCommand is a here-document, or a line that goes on while a quote is open.
	shellCommand = regexp.MustCompile(`(?s)[^\n]*<<END\n.*?\nEND\n|(?:[^\n'"]|'[^']*'|"[^"]*")+`)
	localAddress = regexp.MustCompile(`(127\.0\.0\.1|localhost):\d+`)
	serverFlag   = regexp.MustCompile(`--(server|listen|context|metrics)\b`)
	// ownCommand admits only what cannot reach beyond the test's folder and port.
	ownCommand   = regexp.MustCompile(`^(go (run|build)|bin/frontend|bin/scand|nats --server|cat > \w+\.csv) `)
	absolutePath = regexp.MustCompile(`[ =]/`)
	// measurement is what differs between runs: the time of a load, the time and bytes
	// in an answer of the service, and those in a row of EXPLAIN ANALYZE.
	measurement = regexp.MustCompile(`in [\d.]+ m?s;|"(?:elapsed_ms|bytes_read)":[\d.]+|\d+( \| \d+ \|) \d+\.\d{3}`)
	padding     = regexp.MustCompile(`( )[ ]+|(-)-+`)
)

func TestCommandsOfTheREADME(t *testing.T) {
	t.Parallel()
	newNewcomer(t).follow("../README.md")
}

func TestCommandsOfTheTutorial(t *testing.T) {
	t.Parallel()
	newNewcomer(t).follow("../docs/tutorial.md")
}

// newcomer has a home and a port of their own.
type newcomer struct {
	*testing.T
	home, address string
}

func newNewcomer(t *testing.T) newcomer {
	return newcomer{t, t.TempDir(), freeAddress(t)}
}

// follow runs a page's sh blocks. A text block is what the block before it prints.
func (n newcomer) follow(page string) {
	text, err := os.ReadFile(page)
	must(n, err)
	screen, compared := "", 0
	for _, block := range codeBlock.FindAllStringSubmatch(string(text), -1) {
		switch kind, body := block[1], block[2]; kind {
		case "sh":
			screen = ""
			for _, command := range shellCommand.FindAllString(body, -1) {
				screen += n.enter(command)
			}
		case "text":
			compared++
			if withoutMeasurements(screen) != withoutMeasurements(body) {
				n.Errorf("%s shows\n%sbut the command printed\n%s", page, body, screen)
			}
		default:
			n.Fatalf("%s has a block that is marked neither sh nor text:\n%s", page, body)
		}
	}
	if compared == 0 {
		n.Errorf("%s shows no output", page)
	}
}

func withoutMeasurements(screen string) string {
	var lines []string
	for line := range strings.Lines(strings.TrimSpace(screen)) {
		line = padding.ReplaceAllString(strings.TrimSpace(line), "$1$2")
		lines = append(lines, measurement.ReplaceAllString(line, "$1"))
	}
	return strings.Join(lines, "\n")
}

// enter runs a command, and returns what it prints on a terminal. For a command that
// ends with &, it waits only until that is ready.
func (n newcomer) enter(command string) string {
	if !ownCommand.MatchString(command) || absolutePath.MatchString(command) ||
		len(serverFlag.FindAllString(command, -1)) != len(localAddress.FindAllString(command, -1)) {
		n.Fatalf("this test does not know how to run %q safely", command)
	}
	if strings.HasPrefix(command, "nats ") {
		n.needsNATS()
	}
	command, background := strings.CutSuffix(command, "&")
	p := n.prepare(command)
	screen, tty, err := pty.Open()
	must(n, err)
	n.Cleanup(func() { screen.Close() })
	p.cmd.Stdout, p.cmd.Stderr = tty, &p.stderr
	must(n, p.cmd.Start())
	p.watch()
	must(n, tty.Close())
	if !background {
		_, _ = io.Copy(&p.stdout, screen) // it ends with an error once the command has gone
		return p.succeeds()
	}
	go func() { _, _ = io.Copy(&p.stdout, screen) }()
	eventually(n.T, command+"is ready", func() bool {
		log := p.stdout.String() + p.stderr.String()
		return strings.Contains(log, "ready") || strings.Contains(log, "serving") || !p.running()
	})
	if !p.running() {
		n.Fatalf("%s: %s", command, &p.stderr)
	}
	return ""
}

func (n newcomer) needsNATS() {
	if _, err := exec.LookPath("nats"); err != nil && os.Getenv("CI") == "true" {
		n.Fatal(err)
	}
	needs(n.T, "nats", "go install github.com/nats-io/natscli/nats@v0.5.0")
}

// prepare sets a command up in the newcomer's home, with free ports. Go works in the
// clone, with its usual settings and caches.
func (n newcomer) prepare(command string) *process {
	command = localAddress.ReplaceAllString(command, n.address)
	if strings.HasPrefix(command, "bin/scand ") && !strings.Contains(command, "--metrics") {
		command += " --metrics 127.0.0.1:0"
	}
	clone, err := filepath.Abs("..")
	must(n, err)
	env := []string{"HOME=" + n.home, "TMPDIR=" + n.home, "PATH=" + os.Getenv("PATH")}
	if rest, ok := strings.CutPrefix(command, "go "); ok {
		rest = strings.Replace(rest, "run ", `run -exec "env -i 'HOME=$NEW_HOME'" `, 1)
		command = `go -C "$CLONE" ` + strings.Replace(rest, "-o ", `-o "$NEW_HOME"/`, 1)
		env = append(os.Environ(), "CLONE="+clone, "NEW_HOME="+n.home)
	}
	p := &process{t: n.T, cmd: exec.CommandContext(n.Context(), "sh", "-c", "exec "+command), exited: make(chan struct{})}
	p.cmd.Dir, p.cmd.Env = n.home, env
	return p
}
