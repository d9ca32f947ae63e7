package cli

import (
	"context"
	"errors"
	"fmt"
	"net"

	"github.com/nats-io/nats.go"

	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/node/cli/monitor"
	"github.com/scand-db/scand/internal/node/daemon"
	"github.com/scand-db/scand/internal/node/server"
	"github.com/scand-db/scand/internal/sys/notify"
)

// noMetrics is the value of --metrics that opens no port.
const noMetrics = "off"

// serve runs the node until ctx ends, and then drains it.
func (o *options) serve(ctx context.Context) (err error) {
	var port net.Listener
	if o.metrics != noMetrics {
		if port, err = monitor.Listen(o.metrics, o.Log); err != nil {
			return err
		}
		defer port.Close()
		o.metrics = port.Addr().String()
	}
	d, err := daemon.Start(ctx, o.Config)
	if err != nil {
		return err
	}
	defer d.Close()
	m := monitor.New(d, o.Disks)
	defer m.Close()
	if port != nil {
		go m.Serve(port)
	}
	closed := d.Conn.StatusChanged(nats.CLOSED)
	stopping := notify.Ready(liveness(d), o.Log)
	o.Log.Info("ready", "name", o.Name, "url", d.URL, "metrics", o.metrics, "disks", len(o.Disks),
		"threads", o.Threads, "memory", o.Memory, "kernels", kernel.Level())
	select {
	case <-closed:
		stopping(0)
		return fmt.Errorf("NATS has closed the connection for good: %w", d.Conn.LastError())
	case <-ctx.Done():
	}
	m.Draining()
	stopping(o.drain)
	o.drainNode(context.WithoutCancel(ctx), d)
	return nil
}

func (o *options) drainNode(ctx context.Context, d *daemon.Daemon) {
	o.Log.Info("draining", "fragments", d.Node.Counters().Running, "limit", o.drain.String())
	ctx, cancel := context.WithTimeout(ctx, o.drain)
	defer cancel()
	d.Node.Drain(ctx)
	if ctx.Err() != nil {
		o.Log.Warn("aborting the work that is left", "fragments", d.Node.Counters().Running)
	}
	o.Log.Info("stopping")
}

func liveness(d *daemon.Daemon) notify.Check {
	return func(ctx context.Context) (string, bool) {
		if err := d.Check(ctx); err != nil {
			needsNoRestart := errors.Is(err, daemon.ErrCutOff) || errors.Is(err, daemon.ErrReadOnly) || errors.Is(err, server.ErrData)
			return err.Error(), needsNoRestart
		}
		c := d.Node.Counters()
		return fmt.Sprintf("serving: %d fragments running, %d waiting", c.Running, c.Waiting), true
	}
}
