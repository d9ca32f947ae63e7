package e2e

import (
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/scand-db/scand/internal/node/cli/monitor"
)

// startWith is start with more variables. env replaces itself, so signals reach the program.
func startWith(t *testing.T, variables []string, program string, args ...string) *process {
	t.Helper()
	path, err := exec.LookPath(program)
	must(t, err)
	return start(t, "env", slices.Concat(variables, []string{path}, args)...)
}

// logged waits for a pattern in the log, and returns its group.
func (p *process) logged(pattern string) string {
	p.t.Helper()
	wanted := regexp.MustCompile(pattern)
	eventually(p.t, "the log has "+pattern, func() bool { return !p.running() || wanted.MatchString(p.stderr.String()) })
	match := wanted.FindStringSubmatch(p.stderr.String())
	if match == nil {
		p.t.Fatalf("%q ended without logging %s: %s", p.cmd.Args, pattern, &p.stderr)
	}
	return match[len(match)-1]
}

// page asks the port that a daemon has logged as its own.
func (p *process) page(path string) (status int, body string) {
	p.t.Helper()
	response, err := http.Get("http://" + p.logged(` metrics=(\S+)`) + path)
	must(p.t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	must(p.t, err)
	return response.StatusCode, string(text)
}

func (p *process) awaitHealth(status int, word string) {
	p.t.Helper()
	eventually(p.t, "the health check says "+word, func() bool {
		got, body := p.page("/healthz")
		return got == status && strings.Contains(body, word)
	})
}

// supervisor is systemd's end of the socket for notifications.
type supervisor struct {
	t      *testing.T
	socket *net.UnixConn
}

func supervised(t *testing.T, program string, args ...string) (*process, supervisor) {
	dir, err := os.MkdirTemp("", "notify") // that of the test may be too long for a socket
	must(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	path := filepath.Join(dir, "socket")
	socket, err := net.ListenUnixgram("unixgram", &net.UnixAddr{Name: path})
	must(t, err)
	t.Cleanup(func() { _ = socket.Close() })
	return startWith(t, []string{"NOTIFY_SOCKET=" + path, "WATCHDOG_USEC=1000000"}, program, args...), supervisor{t, socket}
}

// await returns the next message that has a word.
func (s supervisor) await(word string) string {
	s.t.Helper()
	must(s.t, s.socket.SetReadDeadline(time.Now().Add(patience)))
	for buffer := make([]byte, 4096); ; {
		n, err := s.socket.Read(buffer)
		if err != nil {
			s.t.Fatalf("waiting for %s: %v", word, err)
		}
		if message := string(buffer[:n]); strings.Contains(message, word) {
			return message
		}
	}
}

func (s supervisor) expectFed(status string, fed bool) {
	s.t.Helper()
	if message := s.await("STATUS=" + status); strings.Contains(message, "\nWATCHDOG=1") != fed {
		s.t.Fatalf("got %q; should the watchdog be fed? %t", message, fed)
	}
}

func TestWatchdogIsFedWhileARestartWouldNotHelp(t *testing.T) {
	t.Parallel()
	host, disk := newNode(t, "host").up(t, "--listen", "127.0.0.1:0"), filepath.Join(t.TempDir(), "disk")
	p, systemd := supervised(t, "scand", "--name", "one", "--disk", disk, "--server", host.url, "--drain", "1m")
	if first := systemd.await(""); first != "READY=1" {
		t.Fatalf("the first message is %q", first)
	}
	if up := (site{t, "--server", host.url}).nodes("state"); up != "up up" {
		t.Fatalf("once it is ready, the nodes are %s", up)
	}
	systemd.expectFed("serving", true)
	p.awaitHealth(http.StatusOK, "ok")

	must(t, os.Rename(disk, disk+".gone"))
	systemd.expectFed("disk "+disk, false)
	systemd.expectFed("disk "+disk, false)
	p.awaitHealth(http.StatusServiceUnavailable, disk)
	must(t, os.Rename(disk+".gone", disk))
	systemd.expectFed("serving", true)

	host.signal(syscall.SIGSTOP)
	systemd.expectFed("NATS does not answer", true)
	host.kill()
	p.awaitHealth(http.StatusServiceUnavailable, "NATS")

	p.signal(syscall.SIGTERM)
	if last := systemd.await("STOPPING=1"); !strings.Contains(last, "EXTEND_TIMEOUT_USEC=75000000") {
		t.Errorf("%q does not ask for the time to drain", last)
	}
	p.succeeds()
}

func TestDrainFinishesTheQueryUnderWay(t *testing.T) {
	t.Parallel()
	n := newNode(t, "one").up(t, "--listen", "127.0.0.1:0", "--drain", "1m")
	s := site{t, "--server", n.url}
	s.loadNumbered(spreadRows)
	// A reader that is not reading keeps the node at work for as long as the test likes.
	fifo := filepath.Join(t.TempDir(), "fifo")
	must(t, syscall.Mkfifo(fifo, 0o600))
	frontend, err := exec.LookPath("frontend")
	must(t, err)
	query := start(t, "sh", "-c", `exec "$0" --server "$1" query 'SELECT *, repeat(noise::VARCHAR, 2) FROM n' >"$2"`, frontend, n.url, fifo)
	output, err := os.Open(fifo)
	must(t, err)
	defer output.Close()
	_, err = output.Read(make([]byte, 1))
	must(t, err)

	n.signal(syscall.SIGTERM)
	n.logged("msg=draining fragments=1")
	n.awaitHealth(http.StatusServiceUnavailable, "draining")
	eventually(t, "new work is refused", func() bool { return s.nodes("state") != "up" })
	rows, err := io.ReadAll(output)
	must(t, err)
	if query.succeeds(); strings.Count(string(rows), "\n") != spreadRows+1 {
		t.Errorf("got %d lines", strings.Count(string(rows), "\n"))
	}
	n.succeeds()
}

func TestMetrics(t *testing.T) {
	t.Parallel()
	if port, err := net.Listen("tcp", monitor.DefaultAddress); err == nil { // otherwise it is taken already
		defer port.Close()
	}
	n := newNode(t, "one").up(t, "--listen", "127.0.0.1:0", "--memory", "64MiB")
	s := site{t, "--server", n.url}
	s.expect(totalsSQL, s.loadNumbered(1000))
	_, text := n.page("/metrics")
	for _, line := range []string{
		`scand_healthy 1`, `scand_memory_budget_bytes 6.7108864e\+07`, `scand_fragments_accepted_total [1-9]`, `scand_info\{.*node="one"`,
		`scand_disk_free_bytes\{disk="` + regexp.QuoteMeta(n.disks[1]) + `"\} [1-9]`, `go_goroutines `,
	} {
		if !regexp.MustCompile("(?m)^" + line).MatchString(text) {
			t.Errorf("no %s in:\n%s", line, text)
		}
	}
	manual, err := os.ReadFile("../docs/reference/metrics.md")
	must(t, err)
	for _, name := range regexp.MustCompile(`# TYPE (scand_\w+)`).FindAllStringSubmatch(text, -1) {
		if !strings.Contains(string(manual), "`"+name[1]+"`") {
			t.Errorf("the manual lacks %s", name[1])
		}
	}
	address := n.logged(` metrics=(127\.0\.0\.1:\d+)`)
	newNode(t, "two").launch(t, "--server", n.url, "--metrics", address).fails("serving metrics", "or off")
	newNode(t, "two").up(t, "--server", n.url, "--metrics", "off").logged(" metrics=off ")
}

func TestLogAsJSON(t *testing.T) {
	t.Parallel()
	p := newNode(t, "one").launch(t, "--listen", "127.0.0.1:0", "--log-format", "json", "--hand-back", "never")
	p.logged(`"msg":"ready"`)
	p.signal(syscall.SIGTERM)
	p.succeeds()
	for line := range strings.Lines(p.stderr.String()) {
		var record struct{ Time, Level, Msg string }
		if err := json.Unmarshal([]byte(line), &record); err != nil || slices.Contains([]string{record.Time, record.Level, record.Msg}, "") {
			t.Errorf("%q: %v", line, err)
		}
	}
}

// The second scan begins only when the first has ended, which is after the signal.
func TestDrainServesTheLaterScansOfAQuery(t *testing.T) {
	t.Parallel()
	c := startCluster(t)
	c.loadNumbered(slowRows)
	c.restart(c.beta, "--disk-rate", "1MB", "--drain", patience.String())
	query := c.frontend("query", "SELECT count(*) FROM n WHERE noise % 2 + id > 0 UNION ALL SELECT count(*) FROM n WHERE noise % 2 + id > 0 AND digit = 3")
	eventually(t, "beta is scanning", func() bool { return !query.running() || c.nodes("fragments") == "0 1 0" })
	c.beta.signal(syscall.SIGTERM)
	query.ends(0, fmt.Sprintf("%d\n%d\n", slowRows, slowRows/10))
	c.beta.succeeds()
}
