// Package metrics serves a process's metrics over HTTP, for Prometheus. It does not know what they measure.
package metrics

import (
	"errors"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
)

const (
	// ioTimeout frees the connection of a client that stalls.
	ioTimeout  = 30 * time.Second
	maxScrapes = 8
	maxHeader  = 16 << 10
)

// Server answers GET /metrics.
type Server struct {
	// Routes may be given more before Serve.
	Routes *http.ServeMux
	server http.Server
	log    *slog.Logger
}

// NewServer returns one that calls collect at each scrape.
func NewServer(collect func(Sink), log *slog.Logger) *Server {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}), collector(collect))
	s := &Server{Routes: http.NewServeMux(), log: log}
	s.Routes.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: maxScrapes, ErrorHandling: promhttp.ContinueOnError}))
	s.server = http.Server{
		Handler: s.Routes, ReadTimeout: ioTimeout, WriteTimeout: ioTimeout, MaxHeaderBytes: maxHeader,
		ErrorLog: slog.NewLogLogger(log.Handler(), slog.LevelWarn),
	}
	return s
}

// Serve answers on port until Close.
func (s *Server) Serve(port net.Listener) {
	if err := s.server.Serve(port); !errors.Is(err, http.ErrServerClosed) {
		s.log.Error("serving metrics failed", "error", err)
	}
}

// Close drops the port and its connections.
func (s *Server) Close() { _ = s.server.Close() } // nothing is unwritten that matters

type collector func(Sink)

// Describe announces nothing, which tells the registry not to expect a fixed set.
func (collector) Describe(chan<- *prometheus.Desc) {}

// Collect sends every metric of scand's own.
func (c collector) Collect(out chan<- prometheus.Metric) { c(Sink{out: out}) }

// Sink names metrics as Prometheus expects.
type Sink struct {
	out    chan<- prometheus.Metric
	labels prometheus.Labels
}

// With sets the labels. It takes names and values in turn.
func (s Sink) With(pairs ...string) Sink {
	s.labels = prometheus.Labels{}
	for i := 0; i < len(pairs); i += 2 {
		s.labels[pairs[i]] = pairs[i+1]
	}
	return s
}

// Gauge sends a value that may go up and down.
func (s Sink) Gauge(name string, value float64, help string) {
	s.send(name, prometheus.GaugeValue, value, help)
}

// Counter sends a value that only grows.
func (s Sink) Counter(name string, value int64, help string) {
	s.send(name+"_total", prometheus.CounterValue, float64(value), help)
}

func (s Sink) send(name string, kind prometheus.ValueType, value float64, help string) {
	desc := prometheus.NewDesc("scand_"+name, help, nil, s.labels)
	metric, err := prometheus.NewConstMetric(desc, kind, value)
	if err != nil { // a folder's name may not be UTF-8
		metric = prometheus.NewInvalidMetric(desc, err)
	}
	s.out <- metric
}
