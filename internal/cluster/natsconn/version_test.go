package natsconn

import (
	"bufio"
	"fmt"
	"log/slog"
	"net"
	"strings"
	"testing"
)

// greet answers one client's handshake and pings as a server of some version would.
func greet(l net.Listener, version string) {
	conn, err := l.Accept()
	if err != nil {
		return
	}
	defer conn.Close()
	fmt.Fprintf(conn, "INFO {\"version\":%q,\"headers\":true,\"max_payload\":1024}\r\n", version)
	for lines := bufio.NewScanner(conn); lines.Scan(); {
		if lines.Text() == "PING" {
			fmt.Fprint(conn, "PONG\r\n")
		}
	}
}

func TestAServerThatIsTooOldIsRefused(t *testing.T) {
	for version, old := range map[string]bool{"1.14.0": true, "2.9.25": true, "2.10.0": false, "2.12.0-RC.1": false, "3.0.0": false} {
		l, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		defer l.Close()
		go greet(l, version)
		conn, err := Remote{URL: l.Addr().String()}.Dial("test", slog.New(slog.DiscardHandler))
		if err == nil {
			conn.Close()
		}
		if (err != nil) != old || old && !strings.Contains(err.Error(), version+", and scand needs 2.10") {
			t.Errorf("%s: got %v", version, err)
		}
	}
}
