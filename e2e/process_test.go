package e2e

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"
)

// patience bounds every wait. Only a test that fails takes this long.
const patience = 90 * time.Second

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// transcript is output that can be read while it is written.
type transcript struct {
	mu   sync.Mutex
	text strings.Builder
}

func (b *transcript) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(p)
}

func (b *transcript) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.String()
}

// process is a run of frontend or scand, which ends with its test at the latest.
type process struct {
	t              *testing.T
	cmd            *exec.Cmd
	stdout, stderr transcript
	exited         chan struct{}
}

// lifetime bounds a process. A long round of faults keeps its servers for longer than any other test.
func lifetime() time.Duration {
	return 2*patience + time.Duration(max(*faultCount, *networkFaultCount))*timePerFault
}

// launcher starts programs in some other way than start does. The nil launcher is start.
type launcher func(t *testing.T, program string, args ...string) *process

func (l launcher) start(t *testing.T, program string, args ...string) *process {
	t.Helper()
	if l == nil {
		return start(t, program, args...)
	}
	return l(t, program, args...)
}

func start(t *testing.T, program string, args ...string) *process {
	t.Helper()
	ctx, kill := context.WithTimeout(context.Background(), lifetime())
	p := &process{t: t, cmd: exec.CommandContext(ctx, program, args...), exited: make(chan struct{})}
	// None of the user's variables gets through, as they could point at real data.
	home := t.TempDir()
	p.cmd.Env = []string{"HOME=" + home, "TMPDIR=" + home, "SCAND_DATA=" + filepath.Join(home, "data"), "GOCOVERDIR=" + os.Getenv("GOCOVERDIR")}
	p.cmd.Env = append(p.cmd.Env, smallManifests+"="+os.Getenv(smallManifests))
	p.cmd.Stdout, p.cmd.Stderr = &p.stdout, &p.stderr
	t.Cleanup(kill)
	must(t, p.cmd.Start())
	p.watch()
	return p
}

// watch follows a process that has started.
func (p *process) watch() {
	go func() {
		defer close(p.exited)
		_ = p.cmd.Wait() // ProcessState has the outcome
	}()
	p.t.Cleanup(p.kill)
}

func (p *process) running() bool {
	select {
	case <-p.exited:
		return false
	default:
		return true
	}
}

func (p *process) signal(s os.Signal) { must(p.t, p.cmd.Process.Signal(s)) }

func (p *process) kill() {
	_ = p.cmd.Process.Kill() // it may have ended by itself
	<-p.exited
}

// succeeds waits for status 0, and returns standard output.
func (p *process) succeeds() string {
	p.t.Helper()
	if <-p.exited; !p.cmd.ProcessState.Success() {
		p.t.Fatalf("%q: %v: %s", p.cmd.Args, p.cmd.ProcessState, &p.stderr)
	}
	return p.stdout.String()
}

// fails waits for status 1, with no result and a message that has each of the words.
func (p *process) fails(words ...string) {
	p.t.Helper()
	if <-p.exited; p.cmd.ProcessState.ExitCode() != 1 || p.stdout.String() != "" {
		p.t.Fatalf("%q: %v, want exit status 1 and no output: %s%s", p.cmd.Args, p.cmd.ProcessState, &p.stdout, &p.stderr)
	}
	for _, word := range words {
		if !strings.Contains(p.stderr.String(), word) {
			p.t.Errorf("%q: the message lacks %q: %s", p.cmd.Args, word, &p.stderr)
		}
	}
}
