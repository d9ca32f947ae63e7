package e2e

import (
	"crypto/tls"
	"crypto/x509"
	"io"
	"net/http"
	"strings"
	"syscall"
	"testing"
)

// served is a frontend that serves HTTP.
type served struct {
	*process
	url    string
	client *http.Client
}

func servedBy(p *process) served {
	return served{p, p.logged(`serving .*?(https?://\S+)/`), http.DefaultClient}
}

func (s served) open(options, statement string) *http.Response {
	s.t.Helper()
	response, err := s.client.Post(s.url+"/v1/query?"+options, "text/plain", strings.NewReader(statement))
	must(s.t, err)
	s.t.Cleanup(func() { _ = response.Body.Close() })
	return response
}

func (s served) csv(statement string) string {
	s.t.Helper()
	body, err := io.ReadAll(s.open("format=csv", statement).Body)
	must(s.t, err)
	return string(body)
}

func TestAnyFrontendSeesAndKillsTheStatementsOfOthers(t *testing.T) {
	t.Parallel()
	v := newVault(t)
	url := serveNATS(t, v.config("single.conf")).ClientURL()
	reader, writer, service := account{v, "reader", url}, account{v, "writer", url}, account{v, "service", url}
	newNode(t, "one").up(t, account{v, "node", url}.flags()...)
	first := servedBy(service.frontend("serve", "--http", "127.0.0.1:0", "--slow", "1ns"))
	second := servedBy(service.frontend("serve", "--http", "127.0.0.1:0"))
	const endless, running = "FROM range(1000000000000)", "SELECT string_agg(id, ' ' ORDER BY id) AS ids FROM system.queries WHERE length(id) = 1"
	results := []*http.Response{first.open("id=a", endless), second.open("id=b", endless)}

	reader.expect(running, "a b")
	expectWords(t, second.csv(running), "a b")
	reader.frontend("query", "KILL QUERY 'a'").fails("lacks the right")
	writer.frontend("query", "KILL QUERY 'c'").fails("no running statement")
	writer.frontend("query", "KILL QUERY 'b'").succeeds()
	expectWords(t, second.csv("KILL QUERY 'a'"), `"done"`)
	for _, result := range results {
		if _, err := io.Copy(io.Discard, result.Body); err == nil {
			t.Error("the result of a killed statement looks whole")
		}
	}
	writer.expect("SELECT count(DISTINCT frontend) FROM system.query_log WHERE error LIKE '%KILL QUERY'", "2")

	first.csv("CREATE USER ann PASSWORD 'open sesame'")
	first.says("CREATE USER ann")
	if log := first.stderr.String(); !strings.Contains(log, `msg="slow statement" id=a `) || strings.Contains(log, "sesame") {
		t.Errorf("the log is %s", log)
	}

	second.kill()
	partial := writer.frontend("query", "SELECT count(*) FROM system.query_log")
	partial.succeeds()
	expectWords(t, partial.stderr.String(), "other frontends are out of reach")
}

func TestAServiceWhoseLoginCannotReachOtherFrontendsStillServes(t *testing.T) {
	t.Parallel()
	v := newVault(t)
	shipped(t, "nats/access.conf", v.dir, "scand.v1.frontends.*", "unused")
	url := serveNATS(t, v.config("single.conf")).ClientURL()
	newNode(t, "one").up(t, account{v, "node", url}.flags()...)
	s := servedBy(account{v, "service", url}.frontend("serve", "--http", "127.0.0.1:0"))
	s.says("other frontends will not see")
	expectWords(t, s.csv("SELECT protocol FROM system.queries"), "protocol\nhttp\n")
}

func TestAnAddressBeyondLoopbackNeedsUsersAndTLS(t *testing.T) {
	t.Parallel()
	v, s := newVault(t), embeddedSite(t)
	secured := []string{"serve", "--tls-cert", v.path("server.crt"), "--tls-key", v.path("server.key"), "--http"}
	s.frontend(append(secured, "0.0.0.0:0")...).fails("--http", "there are no users")
	s.frontend("query", "CREATE USER ann SUPERUSER PASSWORD 'open sesame'").succeeds()
	s.frontend("serve", "--http", "127.0.0.1:0", "--postgres", "0.0.0.0:0").fails("--postgres", "needs TLS")

	server, roots := servedBy(s.frontend(append(secured, "127.0.0.1:0")...)), x509.NewCertPool()
	roots.AddCert(v.ca)
	server.client = &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}}}
	expectWords(t, server.csv("SELECT 1"), "login_failed")
	server.url = strings.Replace(server.url, "https://", "https://ann:open%20sesame@", 1)
	expectWords(t, server.csv("SELECT user FROM system.queries"), "user\nann\n")
	server.signal(syscall.SIGTERM)
	server.succeeds()
}
