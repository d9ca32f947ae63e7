package e2e

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

var (
	commandBlock = regexp.MustCompile("(?ms)^```(\\w*)\n(.*?)^```")
	localAddress = regexp.MustCompile(`(127\.0\.0\.1|localhost):\d+`)
	serverFlag   = regexp.MustCompile(`--(server|listen|context|metrics)\b`)
	absolutePath = regexp.MustCompile(`([ =])/`)
	// ownCommand admits only what cannot reach beyond the test's folder and port.
	ownCommand = regexp.MustCompile(`^(go (run|build)|bin/frontend|bin/scand) `)
)

// readmeCommands returns the lines of the blocks that are marked as shell, or not at all.
func readmeCommands(t *testing.T) (lines []string) {
	text, err := os.ReadFile("../README.md")
	must(t, err)
	for _, block := range commandBlock.FindAllStringSubmatch(string(text), -1) {
		if block[1] != "" && block[1] != "sh" {
			continue
		}
		for line := range strings.Lines(strings.ReplaceAll(block[2], "\\\n", " ")) {
			line, _, _ = strings.Cut(line, " # ")
			if line = strings.TrimSpace(line); line != "" && line[0] != '#' && !strings.HasPrefix(line, "go test ") {
				lines = append(lines, line)
			}
		}
	}
	return lines
}

// newcomer has a home of their own, with the file that the README loads.
type newcomer struct {
	*testing.T
	home, address string
}

func newNewcomer(t *testing.T) newcomer {
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	must(t, err)
	defer listener.Close()
	n := newcomer{t, t.TempDir(), listener.Addr().String()}
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, err = w.Write([]byte("day,region,price\n2026-01-02,north,1.50\n2026-01-03,south,7.25\n2026-01-03,north,2.00\n"))
	must(t, errors.Join(err, w.Close(), os.WriteFile(filepath.Join(n.home, "sales.csv.gz"), packed.Bytes(), 0o600)))
	return n
}

// start runs a line in the newcomer's home. Go works in the clone, with its usual settings and caches.
func (n newcomer) start(line string) *process {
	line = absolutePath.ReplaceAllString(localAddress.ReplaceAllString(line, n.address), `$1"$$HOME"/`)
	if strings.HasPrefix(line, "bin/scand ") && !strings.Contains(line, "--metrics") {
		line += " --metrics 127.0.0.1:0"
	}
	clone, err := filepath.Abs("..")
	must(n, err)
	env := []string{"HOME=" + n.home, "TMPDIR=" + n.home, "PATH=" + os.Getenv("PATH")}
	if rest, ok := strings.CutPrefix(line, "go "); ok {
		rest = strings.Replace(rest, "run ", `run -exec "env -i 'HOME=$NEW_HOME'" `, 1)
		line, env = `go -C "$CLONE" `+strings.Replace(rest, "-o ", `-o "$NEW_HOME"/`, 1), append(os.Environ(), "CLONE="+clone, "NEW_HOME="+n.home)
	}
	p := &process{t: n.T, cmd: exec.CommandContext(n.Context(), "sh", "-c", "exec "+line), exited: make(chan struct{})}
	p.cmd.Dir, p.cmd.Env, p.cmd.Stdout, p.cmd.Stderr = n.home, env, &p.stdout, &p.stderr
	must(n, p.cmd.Start())
	p.watch()
	return p
}

func TestCommandsOfTheREADME(t *testing.T) {
	t.Parallel()
	n := newNewcomer(t)
	var screen strings.Builder
	for _, line := range readmeCommands(t) {
		if !ownCommand.MatchString(line) || len(serverFlag.FindAllString(line, -1)) != len(localAddress.FindAllString(line, -1)) {
			t.Fatalf("this test does not know how to run %q safely", line)
		}
		line, background := strings.CutSuffix(line, "&")
		p := n.start(line)
		if !background {
			fmt.Fprintf(&screen, "$ %s\n%s", line, p.succeeds())
			continue
		}
		eventually(t, line+"is ready", func() bool { return strings.Contains(p.stderr.String(), "ready") || !p.running() })
		if !p.running() {
			t.Fatalf("%s: %s", line, &p.stderr)
		}
	}
	for _, want := range []string{"Loaded 5,000,000 rows", "Loaded 3 rows into sales", "south,7.25\nnorth,3.5", "\none,up,"} {
		if !strings.Contains(screen.String(), want) {
			t.Errorf("no command printed %q:\n%s", want, &screen)
		}
	}
}
