package e2e

import (
	"bytes"
	"encoding/base64"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/rpc"
)

// expectLogin tries both ports. An empty refusal says that the login works.
func (p ports) expectLogin(user, password, refusal string) {
	p.t.Helper()
	_, err := p.connect(user, password)
	for path, got := range map[string]answer{"wire": wireAnswer("", err), "http": httpCaller{p, user, password}.run("SELECT 1")} {
		if (got.error == "") != (refusal == "") || !strings.Contains(got.error, refusal) {
			p.t.Errorf("%s, as %s with %q: got %q, want %q", path, user, password, got.error, refusal)
		}
	}
}

func expectRun(t *testing.T, by caller, statement, outcome string) {
	t.Helper()
	checkOutcome(t, statement, by.run(statement), outcome)
}

const wrongPassword = "password authentication failed"

func TestPortsOpenAndCloseWithTheUsersOnAllFrontends(t *testing.T) {
	t.Parallel()
	s := site{t, "--server", newNode(t, "one").up(t, "--listen", "127.0.0.1:0").url}
	s.frontend("serve", "--postgres", "0.0.0.0:0", "--no-tls").fails("there are no users")
	local := s.servePorts("127.0.0.1")
	founder, guest := local.wire("anyone", ""), local.wire("another", "")
	expectRun(t, founder, "CREATE TABLE t AS SELECT 1 AS x; CREATE ROLE staff", "")
	local.expectLogin("anyone", "", "")

	// The first user has no rights of its own, and the session that has made it can give it some.
	expectRun(t, founder, "CREATE USER ann PASSWORD 'caf\u00e9'", "")
	expectRun(t, guest, "SELECT 1", "failed: there are users now")
	local.expectLogin("anyone", "", wrongPassword)
	local.expectLogin("staff", "", wrongPassword)
	s.frontend("serve", "--http", "0.0.0.0:0").fails("needs TLS")
	public := s.servePorts("0.0.0.0", "--no-tls")
	public.expectLogin("ANN", "cafe\u0301", "")
	ann := public.wire("ann", "caf\u00e9")
	expectRun(t, ann, "FROM t", "refused: lacks SELECT")
	expectRun(t, founder, "GRANT SELECT ON t TO staff; GRANT staff TO ann", "")
	expectRun(t, ann, "FROM t", "1")
	s.frontend("query", "REVOKE staff FROM ann").succeeds()
	expectRun(t, ann, "FROM t", "refused: lacks SELECT")

	expectRun(t, founder, "ALTER USER ann PASSWORD 'new'", "")
	public.expectLogin("ann", "caf\u00e9", wrongPassword)
	public.expectLogin("ann", "new", "")
	expectRun(t, founder, "ALTER USER ann NOLOGIN", "")
	local.expectLogin("ann", "new", wrongPassword)
	expectRun(t, founder, "ALTER USER ann LOGIN; DROP USER ann; CREATE USER ann SUPERUSER PASSWORD 'new'", "")
	expectRun(t, ann, "FROM t", "failed: has been dropped")

	for range 5 {
		local.expectLogin("ann", "guess", "failed")
	}
	local.expectLogin("ann", "new", "too many failed logins")

	s.frontend("query", "DROP USER ann").succeeds()
	local.expectLogin("anyone", "", "")
	public.expectLogin("anyone", "", wrongPassword)
}

func TestAUsersLimitsHoldAcrossItsConnections(t *testing.T) {
	t.Parallel()
	const endless = "SELECT sum(range % 7) FROM range(1000000000000)"
	s := embeddedSite(t)
	s.frontend("query", "CREATE USER admin SUPERUSER PASSWORD 'admin'; CREATE USER ann PASSWORD 'ann' CONNECTION LIMIT 2; CREATE USER bob PASSWORD 'bob'").succeeds()
	p := s.servePorts("127.0.0.1", "--spill-limit", "1KiB") // so that it shows who has to spill
	admin, first, second := p.wire("admin", "admin"), p.wire("ann", "ann"), p.wire("ann", "ann")
	p.expectLogin("ann", "ann", "CONNECTION LIMIT is 2")

	const large = "SELECT count(*) FROM (SELECT DISTINCT repeat('x', 200) || range FROM range(150000))"
	expectRun(t, admin, "ALTER USER ann SET max_memory = '16MiB'", "")
	expectRun(t, first, large, "failed: temporary files have reached their limit")
	expectRun(t, admin, large, "150000")

	expectRun(t, admin, "ALTER USER ann SET max_concurrent_queries = 1", "")
	ended := make(chan answer)
	go func() { ended <- first.run(endless) }()
	var id string
	eventually(t, "the statement runs", func() bool {
		id = admin.run(`SELECT id FROM system.queries WHERE "user" = 'ann'`).rows
		return id != ""
	})
	expectRun(t, second, "SELECT 1", "failed: max_concurrent_queries")
	expectRun(t, p.wire("bob", "bob"), "KILL QUERY '"+id+"'", "failed: no running statement")
	expectRun(t, second, "KILL QUERY '"+id+"'", "")
	checkOutcome(t, endless, <-ended, "failed: KILL QUERY")

	expectRun(t, admin, "ALTER USER ann SET statement_timeout = 50", "")
	expectRun(t, first, "SET statement_timeout = '1h'; "+endless, "failed: its user's limit")
}

const usersSetup = `CREATE TABLE t AS SELECT 1 AS x; CREATE TABLE other AS SELECT 2 AS x; CREATE VIEW v AS FROM other;
	CREATE USER ann PASSWORD 'ann'; GRANT SELECT ON t TO ann; ALTER VIEW v OWNER TO ann`

// expectUsersSetup checks that ann has her password and her rights, and no more.
func (p ports) expectUsersSetup() {
	p.t.Helper()
	p.expectLogin("anyone", "", wrongPassword)
	ann := p.wire("ann", "ann")
	expectRun(p.t, ann, "FROM t", "1")
	expectRun(p.t, ann, "FROM v", `refused: in view "v"`)
}

func TestUsersOutlastTheCatalogAndTheirFirstNode(t *testing.T) {
	t.Parallel()
	s := startNATS(t, server.Options{JetStream: true})
	first := newNode(t, "first").up(t, "--server", s.place)
	s.frontend("query", usersSetup).succeeds()
	running := s.servePorts("127.0.0.1")
	running.expectUsersSetup()

	deleteCatalog(t, s.engine().Conn())
	fresh := s.servePorts("127.0.0.1")
	fresh.expectLogin("anyone", "", "frontend recover")
	if _, err := running.connect("anyone", ""); err == nil {
		t.Error("a running frontend has opened its port")
	}
	s.recover("The users and their grants: recovered")
	fresh.expectUsersSetup()

	second := newNode(t, "second").up(t, "--server", s.place)
	eventually(t, "the new node has the key", func() bool { return len(second.keyFiles(t)) == len(second.disks) })
	first.kill()
	s.servePorts("127.0.0.1").expectLogin("ann", "ann", "")
}

func (n *node) keyFiles(t *testing.T) (files []string) {
	for _, disk := range n.disks {
		found, err := filepath.Glob(filepath.Join(disk, "keys", "*.key"))
		must(t, err)
		files = append(files, found...)
	}
	return files
}

func TestAReaderCannotFetchVerifiersButAWriterBacksThemUp(t *testing.T) {
	t.Parallel()
	v := newVault(t)
	url := serveNATS(t, v.config("single.conf")).ClientURL()
	n := newNode(t, "one").up(t, account{v, "node", url}.flags()...)
	writer, reader := account{v, "writer", url}, account{v, "reader", url}
	storedKey := bytes.Repeat([]byte("stored: "), 4)
	encoded := base64.StdEncoding.EncodeToString(storedKey)
	writer.frontend("query", usersSetup+fmt.Sprintf("; CREATE USER bob PASSWORD 'SCRAM-SHA-256$4096:c2FsdA==$%s:%[1]s'", encoded)).succeeds()
	reader.frontend("query", "CREATE USER eve SUPERUSER PASSWORD 'eve'").fails("permission denied")
	reader.frontend("query", "GRANT SELECT ON other TO ann").fails("permission denied")
	file, err := os.ReadFile(n.keyFiles(t)[0])
	must(t, err)
	key := file[len(file)-rpc.KeySize:]

	conn := reader.dial()
	for _, op := range []string{rpc.OpKeys, rpc.OpReadCommit} {
		subject := "scand.v1.node.one." + op
		if must(t, conn.Publish(subject, nil)); !refuses(t, conn, subject) {
			t.Errorf("a reader can publish to %s", subject)
		}
	}
	readersBackup, writersBackup := t.TempDir(), t.TempDir()
	reader.frontend("backup", readersBackup).succeeds()
	writer.frontend("backup", writersBackup).succeeds()
	manifest, err := os.ReadFile(filepath.Join(readersBackup, "manifest"))
	must(t, err)
	for place, text := range map[string][]byte{"the catalog": wholeCatalog(t, conn), "a reader's backup": manifest} {
		verifiers := regexp.MustCompile(`"verifier":"([^"]+)"`).FindAllSubmatch(text, -1)
		if len(verifiers) != 2 {
			t.Fatalf("%s has %d verifiers", place, len(verifiers))
		}
		for _, match := range verifiers {
			sealed, err := base64.StdEncoding.DecodeString(string(match[1]))
			must(t, err)
			text = slices.Concat(text, sealed)
		}
		for _, secret := range [][]byte{storedKey, []byte(encoded), []byte("SCRAM"), key, []byte(base64.StdEncoding.EncodeToString(key))} {
			if bytes.Contains(text, secret) {
				t.Errorf("%s has %q", place, secret)
			}
		}
	}

	whole, keyless := embeddedSite(t), embeddedSite(t)
	whole.frontend("restore", writersBackup).succeeds()
	whole.servePorts("127.0.0.1").expectUsersSetup()
	keyless.frontend("restore", readersBackup).succeeds()
	keyless.servePorts("127.0.0.1").expectLogin("ann", "ann", "set the password again")
}

// wholeCatalog returns every message of the catalog's stream.
func wholeCatalog(t *testing.T, conn *nats.Conn) (all []byte) {
	js, err := jetstream.New(conn)
	must(t, err)
	stream, err := js.Stream(t.Context(), catalog.StreamName)
	must(t, err)
	for sequence := range stream.CachedInfo().State.LastSeq {
		if m, err := stream.GetMsg(t.Context(), sequence+1); !errors.Is(err, jetstream.ErrMsgNotFound) {
			must(t, err)
			all = append(all, m.Data...)
		}
	}
	return all
}
