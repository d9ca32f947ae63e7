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

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/scand-db/scand/internal/node/daemon"
)

// DefaultAddress is on loopback, since there is no login.
const DefaultAddress = "127.0.0.1:9422"

const (
	// checkTimeout is within the ten seconds that Prometheus gives a scrape by default.
	checkTimeout = 5 * time.Second
	// ioTimeout frees the connection of a client that stalls.
	ioTimeout  = 30 * time.Second
	maxScrapes = 8
	maxHeader  = 16 << 10
)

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
	daemon   *daemon.Daemon
	draining atomic.Bool
	server   http.Server
}

// New prepares a monitor, for a node whose extents are in the folders disks.
func New(d *daemon.Daemon, disks []string) *Monitor {
	m := &Monitor{daemon: d}
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}), collector{m, disks})
	routes := http.NewServeMux()
	routes.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: maxScrapes, ErrorHandling: promhttp.ContinueOnError}))
	routes.HandleFunc("GET /healthz", m.serveHealth)
	m.server = http.Server{
		Handler: routes, ReadTimeout: ioTimeout, WriteTimeout: ioTimeout, MaxHeaderBytes: maxHeader,
		ErrorLog: slog.NewLogLogger(d.Node.Log.Handler(), slog.LevelWarn),
	}
	return m
}

// Serve answers on port until Close.
func (m *Monitor) Serve(port net.Listener) {
	if err := m.server.Serve(port); !errors.Is(err, http.ErrServerClosed) {
		m.daemon.Node.Log.Error("serving metrics failed", "error", err)
	}
}

// Draining has the node reported as unhealthy from now on.
func (m *Monitor) Draining() { m.draining.Store(true) }

// Close drops the port and its connections.
func (m *Monitor) Close() { _ = m.server.Close() } // nothing is unwritten that matters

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
