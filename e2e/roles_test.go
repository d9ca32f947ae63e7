package e2e

import (
	"errors"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/vmihailenco/msgpack/v5"
)

func TestRolesOnOneServer(t *testing.T) {
	t.Parallel()
	v := newVault(t)
	url := serveNATS(t, v.config("single.conf")).ClientURL()
	newNode(t, "one").up(t, account{v, "node", url}.flags()...)
	checkRoles(t, account{v, "writer", url}, account{v, "reader", url})
}

func TestRolesOnAHostedServerBeyondLoopback(t *testing.T) {
	t.Parallel()
	// The tables of a node without users stay when it gets some.
	v, n := newVault(t), newNode(t, "one").up(t, "--listen", "127.0.0.1:0")
	site{t, "--server", n.url}.frontend("query", "CREATE TABLE earlier AS SELECT 7 AS x").succeeds()
	n.kill()
	n.up(t, "--listen", "0.0.0.0:0", "--nats-config", v.config("single.conf"))
	url := strings.Replace(n.url, "0.0.0.0", "127.0.0.1", 1)
	start(t, "frontend", "--server", url, "--tlsca", v.path("ca.crt"), "tables").fails("Authorization Violation", "--user")
	account{v, "reader", url}.expect("SELECT x FROM earlier", "7")
	checkRoles(t, account{v, "writer", url}, account{v, "reader", url})
}

func TestRolesOnThreeServers(t *testing.T) {
	t.Parallel()
	v, routes := newVault(t), make([]string, 3)
	for i := range routes {
		routes[i] = freeAddress(t)
	}
	var servers []*server.Server
	for i, own := range routes {
		servers = append(servers, serveNATS(t, v.config("cluster.conf", "server_name: nats1", fmt.Sprint("server_name: nats", i+1), "0.0.0.0:6222", own,
			"nats1.example.com:6222", routes[0], "nats2.example.com:6222", routes[1], "nats3.example.com:6222", routes[2])))
	}
	eventually(t, "the servers have a leader", func() bool {
		return slices.ContainsFunc(servers, func(s *server.Server) bool { return len(s.JetStreamClusterPeers()) == len(servers) })
	})
	newNode(t, "one").up(t, account{v, "node", servers[0].ClientURL()}.flags()...)
	checkRoles(t, account{v, "writer", servers[1].ClientURL()}, account{v, "reader", servers[2].ClientURL()})
}

// checkRoles adds a node to the one that runs.
func checkRoles(t *testing.T, writer, reader account) {
	newNode(t, "two").up(t, append(account{writer.vault, "node", writer.url}.flags(), "--hand-back", "always")...)
	const rows, totals = 100_000, "100000,5000050000,450000"
	file := numberedFile(t, rows)
	writer.frontend("load", "n", file).succeeds()
	writer.frontend("query", "INSERT INTO n VALUES (0, 0, 0); DELETE FROM n WHERE id = 0; CREATE TABLE gone (x INTEGER); DROP TABLE gone").succeeds()
	for _, args := range [][]string{
		{"nodes", "drain", "two"}, {"nodes", "resume", "two"},
		{"query", "CREATE PROJECTION p ON n (id) ORDER BY (id); ALTER TABLE n SET (replicas = 2)"}, {"compact"}, {"repair"},
	} {
		writer.frontend(args...).succeeds()
	}

	reader.expect("SELECT count(*) FROM n a JOIN n b ON a.id = b.id + 1", fmt.Sprint(rows-1))
	backup := t.TempDir()
	for _, args := range [][]string{{"tables"}, {"nodes"}, {"verify"}, {"backup", backup}, {"describe", "n"}, {"query", "SELECT * FROM n"}} {
		reader.frontend(args...).succeeds()
	}
	for _, sql := range []string{
		"INSERT INTO n VALUES (1, 1, 1)", "DELETE FROM n WHERE id = 5", "TRUNCATE n", "DROP TABLE n",
		"CREATE TABLE mine AS SELECT 1 AS x", "CREATE VIEW mine AS SELECT 1", "ALTER TABLE n ADD COLUMN x INTEGER", "DROP PROJECTION p ON n",
	} {
		reader.frontend("query", sql).fails("permission denied")
	}
	reader.frontend("load", "n", file).fails("permission denied")
	reader.frontend("compact", "n").fails("permission denied")
	reader.frontend("nodes", "drain", "two").fails("permission denied")
	writer.frontend("query", "DROP TABLE n").succeeds()
	reader.frontend("restore", backup, "n").fails("permission denied")
	writer.frontend("restore", backup, "n").succeeds()

	checkSubjects(t, writer, reader)
	checkReplySubjects(t, reader)
	// The one subject of the catalog that a reader may publish to must not let it purge the others.
	purge := &nats.Msg{Subject: "scand.v1.catalog.fence", Header: nats.Header{nats.MsgRollup: {nats.MsgRollupAll}}}
	answer, err := reader.dial().RequestMsg(purge, patience)
	if must(t, err); !strings.Contains(string(answer.Data), "rollup not permitted") {
		t.Errorf("a rollup of the catalog is answered with %s", answer.Data)
	}
	reader.expect(totalsSQL, totals)
}

// nodeOperations reads the operations from their definition, so that no test misses a new one.
func nodeOperations(t *testing.T) (names []string) {
	source, err := os.ReadFile("../internal/cluster/rpc/rpc.go")
	must(t, err)
	for _, match := range regexp.MustCompile(`\bOp\w+ += "(\w+)"`).FindAllStringSubmatch(string(source), -1) {
		names = append(names, match[1])
	}
	if !slices.Contains(names, "scan") {
		t.Fatalf("the operations seem to be %q", names)
	}
	return names
}

// refuses reports whether the server turns down what a user has just asked.
func refuses(t *testing.T, conn *nats.Conn, subject string) bool {
	must(t, conn.FlushTimeout(patience))
	return errors.Is(conn.LastError(), nats.ErrPermissionViolation) && strings.Contains(conn.LastError().Error(), fmt.Sprintf("%q", subject))
}

func checkSubjects(t *testing.T, writer, reader account) {
	writing := []string{
		"scand.v1.catalog.table.x", "scand.v1.announce", "scand.v1.execute", "scand.v1.append", "_INBOX.writer.x",
		"$JS.API.STREAM.PURGE.SCAND_CATALOG", "$JS.API.STREAM.DELETE.SCAND_CATALOG", "$JS.API.STREAM.UPDATE.SCAND_CATALOG",
		"$JS.API.STREAM.MSG.DELETE.SCAND_CATALOG", "$JS.API.STREAM.CREATE.OTHER", "$JS.API.CONSUMER.CREATE.SCAND_CATALOG",
	}
	conn := reader.dial()
	for _, op := range nodeOperations(t) {
		subject := "scand.v1.node.one." + op
		if !slices.Contains([]string{"status", "scan", "pin", "hold", "describe", "weigh", "get", "verify"}, op) {
			writing = append(writing, subject)
		} else if must(t, conn.Publish(subject, nil)); refuses(t, conn, subject) {
			t.Errorf("a reader cannot publish to %s", subject)
		}
	}
	for _, subject := range writing {
		if must(t, conn.Publish(subject, nil)); !refuses(t, conn, subject) {
			t.Errorf("a reader can publish to %s", subject)
		}
	}
	for other, conn := range map[string]*nats.Conn{"writer": conn, "reader": writer.dial()} {
		for _, subject := range []string{">", "_INBOX.>", "_INBOX.*.>", "_INBOX." + other + ".>", "_INBOX.node.>", "scand.v1.node.>", "scand.v1.node.one.stream.*", "scand.v1.query"} {
			_, err := conn.SubscribeSync(subject)
			if must(t, err); !refuses(t, conn, subject) {
				t.Errorf("%s can subscribe to %s", conn.Opts.User, subject)
			}
		}
	}
}

// checkReplySubjects names the catalog as the place for the answers to requests that a reader may make.
func checkReplySubjects(t *testing.T, reader account) {
	const info = "$JS.API.STREAM.INFO.SCAND_CATALOG"
	conn := reader.dial()
	open, err := msgpack.Marshal(map[string]string{"kind": "open"})
	must(t, err)
	for subject, data := range map[string][]byte{
		info: nil, "$JS.API.STREAM.MSG.GET.SCAND_CATALOG": []byte(`{"seq":1}`), "scand.v1.catalog.fence": nil, "scand.v1.node.one.status": open,
	} {
		must(t, conn.PublishRequest(subject, "scand.v1.catalog.table.relayed", data))
		// An answer to this would make a line so long that the server hangs up on its sender.
		must(t, conn.PublishRequest(subject, "_INBOX.reader."+strings.Repeat("x", 4060-len(subject)), data))
		_, err := conn.Request(subject, data, patience) // by now the others have been dealt with
		must(t, err)
	}
	listing, err := conn.Request(info, []byte(`{"subjects_filter":">"}`), patience)
	if must(t, err); !strings.Contains(string(listing.Data), "catalog.table.") || strings.Contains(string(listing.Data), "relayed") {
		t.Errorf("the catalog holds %s", listing.Data)
	}
}
