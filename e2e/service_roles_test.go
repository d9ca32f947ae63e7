package e2e

import (
	"bytes"
	"errors"
	"syscall"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/scand-db/scand/client"
)

func TestAReaderChangesNothingThroughTheService(t *testing.T) {
	t.Parallel()
	v := newVault(t)
	url := serveNATS(t, v.config("single.conf")).ClientURL()
	reader, writer := account{v, "reader", url}, account{v, "writer", url}
	newNode(t, "one").up(t, account{v, "node", url}.flags()...)
	service := account{v, "service", url}.frontend("serve").says("serving")
	ask := func(conn *nats.Conn, subject, body string) string {
		m, err := conn.Request(subject, []byte(body), patience)
		must(t, err)
		return string(m.Data)
	}
	writing, reading := writer.dial(), reader.dial()
	expectWords(t, ask(writing, "scand.v1.execute", "CREATE TABLE t AS SELECT 1 AS n"), `"done"`)
	expectWords(t, ask(writing, "scand.v1.append", `{"table": "t", "id": "a", "rows": [[2]]}`), `"done"`)
	expectWords(t, ask(reading, "scand.v1.query", "SELECT n FROM t ORDER BY n"), `"rows":[[1],[2]]`)
	expectWords(t, ask(reading, "scand.v1.query", "DELETE FROM t"), `"code":"permission_denied"`)
	expectWords(t, ask(reading, "$SRV.PING", ""), `"name":"scand"`)
	readsAStream(t, reading)

	for subject, body := range map[string]string{
		"scand.v1.execute": "DELETE FROM t", "scand.v1.execute.stream": "DELETE FROM t", "scand.v1.append": `{"table": "t", "id": "b", "rows": [[3]]}`,
	} {
		must(t, reading.PublishRequest(subject, reading.NewInbox(), []byte(body)))
		must(t, reading.Flush())
		expectWords(t, reading.LastError().Error(), `Permissions Violation for Publish to "`+subject+`"`)
	}
	record := tableRecord(t, writing)
	for _, subject := range []string{"scand.v1.query", "scand.v1.query.stream", "$SRV.PING", "$SRV.INFO", "$SRV.STATS"} {
		must(t, reading.PublishRequest(subject, record, []byte("SELECT 1")))
	}
	must(t, reading.Flush())
	service.signal(syscall.SIGTERM) // it serves what it has been sent before it ends
	service.succeeds()
	writer.expect("SELECT sum(n) FROM t", "3")
	goClientOnlyReads(t, reader)
}

// readsAStream needs its acknowledgements to get through.
func readsAStream(t *testing.T, conn *nats.Conn) {
	inbox, err := conn.SubscribeSync(conn.NewInbox())
	must(t, err)
	must(t, conn.PublishRequest("scand.v1.query.stream", inbox.Subject, []byte(`{"sql": "SELECT n FROM t", "credit": 1}`)))
	expectWords(t, drain(t, inbox), `{"done":{"rows":2,`)
}

// drain acknowledges a stream's frames, and returns its last message.
func drain(t *testing.T, inbox *nats.Subscription) string {
	for {
		m, err := inbox.NextMsg(patience)
		if must(t, err); m.Reply == "" || bytes.HasPrefix(m.Data, []byte(`{"done"`)) {
			return string(m.Data)
		}
		must(t, m.Respond([]byte(`{"ack": `+m.Header.Get("Scand-Frame")+"}")))
	}
}

// tableRecord returns the subject on which a message would overwrite the only table.
func tableRecord(t *testing.T, conn *nats.Conn) string {
	js, err := jetstream.New(conn)
	must(t, err)
	stream, err := js.Stream(t.Context(), "SCAND_CATALOG")
	must(t, err)
	m, err := stream.GetLastMsgForSubject(t.Context(), "scand.v1.catalog.table.*")
	must(t, err)
	return m.Subject
}

func goClientOnlyReads(t *testing.T, a account) {
	c, err := client.Connect(t.Context(), a.url, &client.Options{NATS: []nats.Option{nats.RootCAs(a.path("ca.crt")), nats.UserInfo(a.user, a.password+a.user)}})
	must(t, err)
	defer c.Close()
	_, dropping := c.Exec(t.Context(), "DROP TABLE t")
	_, appending := c.Append(t.Context(), "t", "", [][]any{{3}})
	for _, err := range []error{dropping, appending} {
		if e, ok := errors.AsType[*client.Error](err); !ok || e.Code != "permission_denied" {
			t.Errorf("got %#v", err)
		}
	}
	var sum int
	if err := c.DB().QueryRow("SELECT sum(n) FROM t").Scan(&sum); err != nil || sum != 3 {
		t.Errorf("the sum is %d: %v", sum, err)
	}
}
