// Package monitor serves a daemon's metrics and its health over HTTP. It shows no
// table's name or data, and changes nothing.
package monitor

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/scand-db/scand/internal/node/daemon"
	"github.com/scand-db/scand/internal/sys/metrics"
)

// DefaultAddress is on loopback, since there is no login.
const DefaultAddress = "127.0.0.1:9422"

// checkTimeout is within the ten seconds that Prometheus gives a scrape by default.
const checkTimeout = 5 * time.Second

// Listen opens a port. With no address it takes the default one, or any on loopback if
// that is taken, as by another node on this machine.
func Listen(address string, log *slog.Logger) (net.Listener, error) {
	if address != "" {
		port, err := net.Listen("tcp", address)
		if err != nil {
			return nil, fmt.Errorf("serving metrics: %w; pass another --metrics ADDR, or off", err)
		}
		return port, nil
	}
	port, err := net.Listen("tcp", DefaultAddress)
	if err != nil {
		log.Info("the default port for metrics is taken, so a free one is used; --metrics ADDR fixes it", "error", err)
		return Listen("127.0.0.1:0", log)
	}
	return port, nil
}

// Monitor answers GET /metrics and GET /healthz.
type Monitor struct {
	*metrics.Server
	daemon   *daemon.Daemon
	disks    []string
	draining atomic.Bool
}

// New prepares a monitor, for a node whose extents are in the folders disks.
func New(d *daemon.Daemon, disks []string) *Monitor {
	m := &Monitor{daemon: d, disks: disks}
	m.Server = metrics.NewServer(m.collect, d.Node.Log)
	m.Routes.HandleFunc("GET /healthz", m.serveHealth)
	return m
}

// Draining has the node reported as unhealthy from now on.
func (m *Monitor) Draining() { m.draining.Store(true) }

func (m *Monitor) check(ctx context.Context) error {
	if m.draining.Load() {
		return errors.New("draining")
	}
	ctx, cancel := context.WithTimeout(ctx, checkTimeout)
	defer cancel()
	return m.daemon.Check(ctx)
}

func (m *Monitor) serveHealth(w http.ResponseWriter, r *http.Request) {
	if err := m.check(r.Context()); err != nil {
		http.Error(w, err.Error(), http.StatusServiceUnavailable)
		return
	}
	fmt.Fprintln(w, "ok")
}
