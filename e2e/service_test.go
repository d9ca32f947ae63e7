package e2e

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/nats-io/nats.go"
)

// says waits for a line of a process that keeps running.
func (p *process) says(words string) *process {
	p.t.Helper()
	eventually(p.t, "it says "+words, func() bool { return !p.running() || strings.Contains(p.stderr.String(), words) })
	if !p.running() {
		p.t.Fatalf("%q has ended: %s", p.cmd.Args, &p.stderr)
	}
	return p
}

// hostedSite is one node that hosts NATS.
func hostedSite(t *testing.T) site {
	t.Parallel()
	return site{t, "--server", newNode(t, "host").up(t, "--listen", "127.0.0.1:0").url}
}

func (s site) dial() *nats.Conn {
	conn, err := nats.Connect(s.place, nats.Timeout(patience), nats.MaxReconnects(-1))
	must(s.t, err)
	s.t.Cleanup(conn.Close)
	return conn
}

func needs(t *testing.T, program, how string) {
	if _, err := exec.LookPath(program); err != nil {
		t.Skipf("%s is not installed: %s", program, how)
	}
}

func expectWords(t *testing.T, got string, words ...string) {
	t.Helper()
	for _, word := range words {
		if !strings.Contains(got, word) {
			t.Errorf("%q is missing from %.1000s", word, got)
		}
	}
}

func TestTheNATSCLIDrivesTheService(t *testing.T) {
	needs(t, "nats", "go install github.com/nats-io/natscli/nats@v0.5.0")
	s := hostedSite(t)
	cli := func(args ...string) string {
		return start(t, "nats", append([]string{"--server", s.place, "--timeout", "1m"}, args...)...).succeeds()
	}
	request := func(subject, body string) string { return cli("request", "--raw", subject, body) }
	s.frontend("serve").says("serving")
	expectWords(t, request("scand.v1.execute", "CREATE TABLE sales (region VARCHAR, price DECIMAL(9,2))"), `{"done":{"rows":0,`)
	batch := `{"table": "sales", "id": "till-7/batch-1042", "rows": [{"region": "north", "price": "12.50"}, ["south", 7.25]]}`
	expectWords(t, request("scand.v1.append", batch), `{"done":{"rows":2,`)
	expectWords(t, request("scand.v1.append", batch), `{"done":{"rows":0,`, `"repeated":true`)
	expectWords(t, request("scand.v1.query", "SELECT region, sum(price) AS total FROM sales GROUP BY 1 ORDER BY 1"),
		`{"columns":[{"name":"region","type":"VARCHAR"},{"name":"total","type":"DECIMAL(38,2)"}],"rows":[["north","12.50"],["south","7.25"]],"done":{"rows":2,`)
	expectWords(t, request("scand.v1.query", `{"sql": "SELECT count(*) FROM sales WHERE region = ?", "params": ["north"]}`), `"rows":[["1"]]`)
	expectWords(t, request("scand.v1.query", "DROP TABLE sales"), `{"error":{"code":"permission_denied"`)
	expectWords(t, cli("micro", "stats", "scand", "--json"), `"subject": "scand.v1.append"`, `"last_error": "permission_denied"`)
	expectWords(t, cli("micro", "info", "scand"), "scand.v1.query.stream")
	s.frontend("serve").says("serving")
	id := regexp.MustCompile(`\b[A-Z2-7]{26}\b`)
	eventually(t, "both services are listed", func() bool { return len(id.FindAllString(cli("micro", "ls"), -1)) == 2 })
}

func TestNodeJSStreamsAMillionRows(t *testing.T) {
	needs(t, "node", "see nodejs.org")
	example, err := filepath.Abs("../examples/node")
	must(t, err)
	if _, err := os.Stat(filepath.Join(example, "node_modules")); err != nil {
		t.Skip("the example's libraries are not installed: npm install --prefix examples/node")
	}
	s := hostedSite(t)
	node := func(args ...string) *process {
		return startWith(t, []string{"NATS_URL=" + s.place}, "node", append([]string{filepath.Join(example, "stream.mjs")}, args...)...)
	}
	node("json", "SELECT 1").fails("no service is running")
	s.frontend("serve").says("serving")
	const rows = 1_000_000
	s.loadNumbered(rows)
	var want strings.Builder // noise has 63 bits, of which a double would keep 53
	for line := range bytes.Lines(bytes.TrimPrefix(numberedCSV(rows), []byte("id,digit,noise\n"))) {
		fields := bytes.Split(bytes.TrimSpace(line), []byte(","))
		fmt.Fprintf(&want, "[%s,\"%s\",\"%[2]s.10\"]\n", fields[0], fields[2])
	}
	long := strings.Repeat("語", 40_000)
	for _, format := range []string{"json", "msgpack"} {
		got := node(format, "SELECT id::INTEGER, noise, noise::DECIMAL(30,2) + 0.1 FROM n WHERE id > ? ORDER BY id", "0").succeeds()
		if got != want.String() {
			t.Errorf("%s: %d lines, which begin %.100q and should %.100q", format, strings.Count(got, "\n"), got, &want)
		}
		if got := node(format, "SELECT $1 || $1 || $1", long).succeeds(); got != `["`+long+long+long+"\"]\n" {
			t.Errorf("%s: a row of two frames has %d bytes", format, len(got))
		}
		node(format, "SELECT * FROM missing").fails("not_found", "missing")
	}
}

func TestServeTellsSystemdAndStopsGently(t *testing.T) {
	s := hostedSite(t)
	s.loadNumbered(100_000)
	p, systemd := supervised(t, "frontend", s.flag, s.place, "serve", "--grace", "1m")
	systemd.await("READY=1")
	conn := s.dial()
	inbox, err := conn.SubscribeSync(conn.NewInbox())
	must(t, err)
	must(t, conn.PublishRequest("scand.v1.query.stream", inbox.Subject, []byte(`{"sql": "SELECT * FROM n", "credit": 1}`)))
	_, err = inbox.NextMsg(patience) // the first pulse
	must(t, err)
	systemd.expectFed("serving", true)
	p.signal(syscall.SIGTERM)
	systemd.await("STOPPING=1")
	expectWords(t, drain(t, inbox), `{"done":{"rows":100000,`)
	p.succeeds()
}

func TestServiceReportsADeadNodeAndOutlivesNATS(t *testing.T) {
	t.Parallel()
	host := newNode(t, "host").up(t, "--listen", "127.0.0.1:0")
	s := site{t, "--server", host.url}
	other := newNode(t, "other").up(t, "--server", host.url)
	s.loadNumbered(spreadRows)
	s.frontend("serve").says("serving")
	conn := s.dial()
	answers := func(sql, words string) func() bool {
		return func() bool {
			m, err := conn.Request("scand.v1.query", []byte(sql), patience/10)
			return err == nil && strings.Contains(string(m.Data), words)
		}
	}
	other.kill()
	eventually(t, "the node is missed", answers(totalsSQL, `"code":"unavailable"`))
	host.kill()
	host.up(t, "--listen", strings.TrimPrefix(host.url, "nats://"))
	other.up(t, "--server", host.url)
	eventually(t, "the service answers again", answers(totalsSQL, `"rows":[["600000",`))
}
