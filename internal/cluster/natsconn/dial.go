// Package natsconn connects to a NATS server, with its logins and TLS, and notices one that
// has gone silent. It knows nothing of what is sent.
package natsconn

import (
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/synadia-io/orbit.go/natscontext"

	"github.com/scand-db/scand/internal/cluster/natsconn/permission"
)

// Dial connects, and from then on reconnects for as long as it takes.
func (r Remote) Dial(name string, log *slog.Logger) (*nats.Conn, error) {
	conn, err := r.connect(name)
	if err == nil {
		if err = checkServer(conn); err != nil {
			conn.Close()
		}
	}
	if err != nil {
		return nil, fmt.Errorf("connecting to NATS at %s: %w", r, explain(err))
	}
	conn.SetDisconnectErrHandler(func(_ *nats.Conn, err error) {
		if err != nil {
			log.Warn("lost the connection to NATS", "error", err)
		}
	})
	conn.SetReconnectHandler(func(*nats.Conn) { log.Info("connected to NATS again") })
	conn.SetErrorHandler(func(conn *nats.Conn, _ *nats.Subscription, err error) {
		if !permission.Report(conn, err) {
			log.Error("NATS", "error", err)
		}
	})
	return conn, nil
}

func checkServer(conn *nats.Conn) error {
	if err := checkVersion(conn.ConnectedServerVersion()); err != nil {
		return err
	}
	return checkInbox(conn)
}

func (r Remote) connect(name string) (*nats.Conn, error) {
	options, err := r.options()
	if err != nil {
		return nil, err
	}
	// Dial returns the errors of connecting, which the library would print as well.
	quiet := nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {})
	options = append(options, nats.Name(name), nats.MaxReconnects(-1), dropSilentServer, quiet)
	if r.Context == "" {
		return nats.Connect(r.URL, options...)
	}
	conn, _, err := natscontext.Connect(r.Context, options...)
	return conn, err
}

// explain adds the way out, and drops an error that would quote a URL with its password.
func explain(err error) error {
	if _, malformed := errors.AsType[*url.Error](err); malformed {
		return errors.New("the URL is malformed; in a password, write characters such as / and # as %2F and %23")
	}
	if errors.Is(err, nats.ErrAuthorization) {
		return fmt.Errorf("%w; check --user and --password, --creds, --nkey or --context", err)
	}
	return err
}

// Hangup closes a connection once the server has what was sent, such as the frames
// that abort streams. Should that fail, their other sides find out by themselves.
func Hangup(conn *nats.Conn) {
	if conn.IsConnected() {
		_ = conn.FlushTimeout(time.Second)
	}
	conn.Close()
}

// oldestServer is the major and minor version of the oldest nats-server that scand works with.
var oldestServer = []int{2, 10}

// checkVersion refuses a server that is too old. It lets one pass whose version it cannot read.
func checkVersion(version string) error {
	var major, minor int
	_, err := fmt.Sscanf(version, "%d.%d", &major, &minor)
	if err == nil && slices.Compare([]int{major, minor}, oldestServer) < 0 {
		return fmt.Errorf("it runs nats-server %s, and scand needs %d.%d or later", version, oldestServer[0], oldestServer[1])
	}
	return nil
}
