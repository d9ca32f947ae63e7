package broker

import (
	"fmt"
	"log/slog"
	"regexp"
	"time"

	"github.com/nats-io/nats.go"
)

// Remote is a NATS server in another process.
type Remote struct {
	URL   string // or several, separated by commas
	Creds string // a credentials file, if it needs one
}

var userInfo = regexp.MustCompile(`(^|//|,)[^/,]*@`)

// String returns the URL without any password or token.
func (r Remote) String() string { return userInfo.ReplaceAllString(r.URL, "$1") }

// Dial connects, and from then on reconnects for as long as it takes.
func (r Remote) Dial(name string, log *slog.Logger) (*nats.Conn, error) {
	options := []nats.Option{
		nats.Name(name),
		nats.MaxReconnects(-1),
		nats.DisconnectErrHandler(func(_ *nats.Conn, err error) {
			if err != nil {
				log.Warn("lost the connection to NATS", "error", err)
			}
		}),
		nats.ReconnectHandler(func(*nats.Conn) { log.Info("connected to NATS again") }),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { log.Error("NATS", "error", err) }),
	}
	if r.Creds != "" {
		options = append(options, nats.UserCredentials(r.Creds))
	}
	conn, err := nats.Connect(r.URL, options...)
	if err != nil {
		return nil, fmt.Errorf("connecting to NATS at %s: %w", r, err)
	}
	return conn, nil
}

// Hangup closes a connection once the server has what was sent, such as the frames
// that abort streams. Should that fail, their other sides find out by themselves.
func Hangup(conn *nats.Conn) {
	if conn.IsConnected() {
		_ = conn.FlushTimeout(time.Second)
	}
	conn.Close()
}
