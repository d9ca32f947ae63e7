// Package broker connects to a NATS server, or hosts one in this process. It knows
// nothing of what is sent.
package broker

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"strconv"
	"sync"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
)

// startTimeout allows for recovering a large catalog from a slow disk.
const startTimeout = time.Minute

// Host is a NATS server with JetStream, inside this process.
type Host struct{ server *server.Server }

// CheckAddress checks an address to listen on. The server has no authentication,
// so it stays on loopback.
func CheckAddress(address string) error {
	_, _, err := splitAddress(address)
	return err
}

func splitAddress(address string) (host string, port int, err error) {
	host, digits, err := net.SplitHostPort(address)
	number, bad := strconv.ParseUint(digits, 10, 16)
	if err != nil || bad != nil {
		return "", 0, fmt.Errorf("%q is not an address such as 127.0.0.1:4222", address)
	}
	if host != "localhost" && !net.ParseIP(host).IsLoopback() {
		return "", 0, fmt.Errorf("%q is not a loopback address, and the hosted NATS server has no authentication; "+
			"use 127.0.0.1:%d, or run a nats-server that authenticates and pass --server", address, number)
	}
	if number == 0 {
		return host, server.RANDOM_PORT, nil
	}
	return host, int(number), nil
}

// Start runs a server that stores in dir, which the caller has locked. With an empty
// address it listens on no port; port 0 picks a free one.
func Start(dir, address string, log *slog.Logger) (*Host, error) {
	o := &server.Options{JetStream: true, StoreDir: dir, SyncAlways: true, NoSigs: true, DontListen: address == ""}
	if address != "" {
		var err error
		if o.Host, o.Port, err = splitAddress(address); err != nil {
			return nil, err
		}
	}
	s, err := server.NewServer(o)
	if err != nil {
		return nil, err
	}
	messages := &serverLog{log: log}
	s.SetLogger(messages, false, false)
	s.Start()
	h := &Host{server: s}
	if err = messages.failure(); err == nil && !s.ReadyForConnections(startTimeout) {
		err = errors.New("it did not become ready")
	}
	if err != nil {
		h.Close()
		return nil, fmt.Errorf("starting the NATS server: %w", err)
	}
	return h, nil
}

// URL returns the address on which the server listens.
func (h *Host) URL() string { return h.server.ClientURL() }

// Connect returns a connection that bypasses the network.
func (h *Host) Connect() (*nats.Conn, error) {
	return nats.Connect("", nats.InProcessServer(h.server), nats.MaxReconnects(-1))
}

// Close stops the server.
func (h *Host) Close() {
	h.server.Shutdown()
	h.server.WaitForShutdown()
}

// serverLog passes the server's warnings on, and keeps the reason why it cannot start.
type serverLog struct {
	log   *slog.Logger
	mu    sync.Mutex
	fatal error
}

func (l *serverLog) failure() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.fatal
}

func (l *serverLog) Fatalf(format string, v ...any) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.fatal = errors.Join(l.fatal, fmt.Errorf(format, v...))
}

func (l *serverLog) Errorf(format string, v ...any) {
	l.log.Error("NATS: " + fmt.Sprintf(format, v...))
}
func (l *serverLog) Warnf(format string, v ...any) { l.log.Warn("NATS: " + fmt.Sprintf(format, v...)) }
func (*serverLog) Noticef(string, ...any)          {}
func (*serverLog) Debugf(string, ...any)           {}
func (*serverLog) Tracef(string, ...any)           {}
