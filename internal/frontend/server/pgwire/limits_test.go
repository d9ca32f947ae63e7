package pgwire

import (
	"fmt"
	"net"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/scand-db/scand/internal/testutil/fixture"
)

func liveBytes() int64 {
	runtime.GC()
	runtime.GC() // which empties the pools
	var m runtime.MemStats
	runtime.ReadMemStats(&m)
	return int64(m.HeapAlloc + m.StackInuse)
}

// The test is not parallel, since it measures the whole process.
func TestAThousandConnectionsStayWithinWhatTheyReserve(t *testing.T) {
	const count = 1000
	s := newSite(t, Options{MaxConnections: count})
	sent := encoded(t, hello(pgproto3.ProtocolVersion30),
		&pgproto3.Parse{Name: "s", Query: "SELECT repeat('x', 9000), $1 + 1"}, &pgproto3.Bind{PreparedStatement: "s", Parameters: [][]byte{[]byte("1")}},
		&pgproto3.Execute{}, &pgproto3.Sync{})
	live, reserved := liveBytes(), s.reserved()
	var sockets []net.Conn
	for range count {
		socket, err := net.Dial("tcp", s.listener.Addr().String())
		fixture.Must(t, err)
		sockets = append(sockets, socket)
		_, err = socket.Write(sent)
		fixture.Must(t, err)
		for client, ready := pgproto3.NewFrontend(socket, nil), 0; ready < 2; {
			m, err := client.Receive()
			fixture.Must(t, err)
			switch m := m.(type) {
			case *pgproto3.ReadyForQuery:
				ready++
			case *pgproto3.ErrorResponse:
				t.Fatal(m.Message)
			}
		}
	}
	if taken, held := liveBytes()-live, s.reserved()-reserved; taken > held || held > siteMemory/3 {
		t.Errorf("the connections take %d bytes, and reserve %d", taken, held)
	}
	_, err := s.dial("")
	s.expectState(err, tooManyConnections)
	for _, socket := range sockets {
		fixture.Must(t, socket.Close())
	}
	s.eventually("all memory is back", func() bool { return s.reserved() == reserved })
	s.connect("SELECT 1")
}

func TestIdleConnectionsAreClosed(t *testing.T) {
	t.Parallel()
	s := newSite(t, Options{})
	writer := s.connect("CREATE TABLE t (n INTEGER)", "SET idle_in_transaction_session_timeout = 50; BEGIN; INSERT INTO t VALUES (1)")
	_, err := writer.PgConn().ReceiveMessage(t.Context())
	s.expectState(err, idleInTransaction)
	if n := s.number(s.connect(), "SELECT count(*) FROM t"); n != 0 {
		t.Errorf("%d rows were kept", n)
	}
	_, err = s.connect("SET idle_session_timeout = 50").PgConn().ReceiveMessage(t.Context())
	s.expectState(err, idleSession)
}

func TestAConnectionSurvivesItsLimits(t *testing.T) {
	t.Parallel()
	s := newSite(t, Options{})
	conn := s.connect()
	// flood returns the error that ends some thousands of messages.
	flood := func(count int, message func(name string) pgproto3.FrontendMessage) (state string) {
		client := conn.PgConn().Frontend()
		for i := range count + 1 {
			client.Send(message(fmt.Sprint(i)))
		}
		client.Send(&pgproto3.Sync{})
		fixture.Must(t, client.Flush())
		for {
			m, err := client.Receive()
			fixture.Must(t, err)
			switch m := m.(type) {
			case *pgproto3.ErrorResponse:
				state = m.Code
			case *pgproto3.ReadyForQuery:
				return state
			}
		}
	}
	statements := flood(maxStatements, func(name string) pgproto3.FrontendMessage { return &pgproto3.Parse{Name: name, Query: "SELECT 1"} })
	portals := flood(maxPortals, func(name string) pgproto3.FrontendMessage {
		return &pgproto3.Bind{DestinationPortal: name, PreparedStatement: "0"}
	})
	if statements != string(limitExceeded) || portals != string(limitExceeded) {
		t.Errorf("too many statements give %q, and too many portals %q", statements, portals)
	}
	_, err := conn.Exec(t.Context(), "SELECT 1"+strings.Repeat(" ", siteMemory/treePerByte))
	s.expectState(err, "53200")
	s.execute(conn, "DEALLOCATE ALL")
	s.eventually("the statements' memory is back", func() bool { return s.reserved() == connMemory })
}

func TestStopLetsStatementsFinishForAWhile(t *testing.T) {
	t.Parallel()
	s := newSite(t, Options{})
	idle, observer := s.connect(), s.connect()
	outcome := s.inBackground(s.connect(), endless)
	s.awaitRunning(observer, endless, 1)
	const grace = 100 * time.Millisecond
	start := time.Now()
	s.Stop(grace)
	if err := outcome(); err == nil || time.Since(start) < grace {
		t.Errorf("the statement has ended with %v after %s", err, time.Since(start))
	}
	_, err := idle.PgConn().ReceiveMessage(t.Context())
	s.expectState(err, shutdown)
}
