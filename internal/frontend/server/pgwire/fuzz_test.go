package pgwire

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"net"
	"slices"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/scand-db/scand/internal/testutil/fixture"
)

// conversations are valid, and between them have every message.
func conversations(t testing.TB) [][]byte {
	start, sync := hello(pgproto3.ProtocolVersion30), &pgproto3.Sync{}
	array := []byte("\x00\x00\x00\x01\x00\x00\x00\x00\x00\x00\x00\x17\x00\x00\x00\x01\x00\x00\x00\x01\x00\x00\x00\x04\x00\x00\x00\x07")
	copied := func(options, data string) []byte {
		return encoded(t, start, &pgproto3.Query{String: "BEGIN; COPY t FROM STDIN " + options}, &pgproto3.CopyData{Data: []byte(data)}, &pgproto3.CopyDone{})
	}
	return [][]byte{
		encoded(t, &pgproto3.SSLRequest{}, start, &pgproto3.Query{String: "SELECT 1; COPY t TO STDOUT CSV"}, &pgproto3.FunctionCall{Function: 1}, &pgproto3.Terminate{}),
		encoded(t, &pgproto3.CancelRequest{ProcessID: 1, SecretKey: []byte("1234")}),
		encoded(t, start, &pgproto3.Parse{Name: "s", Query: "SELECT unnest($1), $2", ParameterOIDs: []uint32{1007, 1700}}, &pgproto3.Describe{ObjectType: 'S', Name: "s"},
			&pgproto3.Bind{DestinationPortal: "p", PreparedStatement: "s", ParameterFormatCodes: []int16{1, 0}, Parameters: [][]byte{array, []byte("1.5")}, ResultFormatCodes: []int16{1}},
			&pgproto3.Describe{ObjectType: 'P', Name: "p"}, &pgproto3.Execute{Portal: "p", MaxRows: 1}, &pgproto3.Flush{}, &pgproto3.Close{ObjectType: 'P', Name: "p"}, sync),
		encoded(t, start, &pgproto3.Query{String: "BEGIN; DECLARE c CURSOR FOR FROM t"}, &pgproto3.Parse{Query: "INSERT INTO t (n) VALUES ($1)"},
			&pgproto3.Bind{Parameters: [][]byte{[]byte("1")}}, &pgproto3.Execute{}, &pgproto3.Parse{Query: "FETCH 2 c"}, &pgproto3.Bind{}, &pgproto3.Execute{MaxRows: 1}, sync),
		copied("", "1\ta\\\n\\x41\\7\n2\t\\N\n\\.\n"),
		copied("CSV HEADER", "n,s\n1,\"a\"\"\n\"\r\n"),
		copied("BINARY", binarySignature+"\x00\x00\x00\x00\x00\x00\x00\x00\x00\x02\x00\x00\x00\x04\x00\x00\x00\x01\x00\x00\x00\x01a\xff\xff"),
		encoded(t, start, &pgproto3.Query{String: "COPY t FROM STDIN"}, &pgproto3.CopyFail{Message: "no"}),
	}
}

func fuzzedSite(t testing.TB) *site {
	s := newSite(t, Options{})
	fixture.Must(t, s.connect("CREATE TABLE t AS SELECT 1 AS n, 'a' AS s").Close(t.Context()))
	return s
}

// survive checks that the server answers some bytes without a panic, hangs up, and keeps no memory.
func (s *site) survive(t *testing.T, data []byte) {
	socket, err := net.DialTCP("tcp", nil, s.listener.Addr().(*net.TCPAddr))
	fixture.Must(t, err)
	defer socket.Close()
	fixture.Must(t, socket.SetDeadline(time.Now().Add(patience)))
	_, _ = socket.Write(data) // the server may hang up at any point
	_ = socket.CloseWrite()
	answer, err := io.ReadAll(socket)
	if timeout, ok := errors.AsType[net.Error](err); ok && timeout.Timeout() || bytes.Contains(answer, []byte("\ngoroutine ")) {
		t.Fatalf("%q got %q, %v", data, answer, err)
	}
	for start := time.Now(); s.reserved() != 0; time.Sleep(100 * time.Microsecond) {
		if time.Since(start) > patience {
			t.Fatalf("%q has left %d bytes reserved", data, s.reserved())
		}
	}
}

func FuzzMessages(f *testing.F) {
	s := fuzzedSite(f)
	for _, data := range conversations(f) {
		f.Add(data)
	}
	f.Fuzz(s.survive)
}

func TestDamagedMessages(t *testing.T) {
	t.Parallel()
	s, r := fuzzedSite(t), rand.New(rand.NewPCG(5, 6))
	for _, valid := range conversations(t) {
		for range 25 {
			data, at := slices.Clone(valid), r.IntN(len(valid))
			switch r.IntN(5) {
			case 0:
				data = data[:at]
			case 1:
				data[at] = 0xff
			case 2:
				data[at] = 0
			default:
				data[at] += byte(r.IntN(7) - 3)
			}
			s.survive(t, data)
		}
	}
}
