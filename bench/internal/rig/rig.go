// Package rig runs a daemon and a frontend in a benchmark's own process, joined over
// loopback, and times queries on them. It knows nothing of any benchmark's tables.
package rig

import (
	"context"
	"log/slog"
	"os"
	"slices"

	"github.com/scand-db/scand/internal/cluster/natsconn"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/node/daemon"
	"github.com/scand-db/scand/internal/sys/command"
)

// Rig is a frontend with nodes of its own.
type Rig struct {
	*engine.Engine
	Dir     string // the one disk, or the folder of all
	closers []func()
}

func warnings() *slog.Logger {
	return slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: slog.LevelWarn}))
}

// Start brings a rig up on the data in dir, with one daemon, which compacts in
// the background. The disk's readRate is in bytes a second, or 0 for no cap.
func Start(ctx context.Context, dir string, r command.Resources, readRate int64) (*Rig, error) {
	d, err := daemon.Start(ctx, daemon.Config{
		Name: "bench", Disks: []string{dir}, Listen: "127.0.0.1:0",
		Threads: r.Threads, Memory: int64(r.Memory), ReadRate: readRate, Log: warnings(),
	})
	if err != nil {
		return nil, err
	}
	return connect(ctx, dir, d.URL, r, d.Close)
}

// connect calls stop when the rig is closed, or if it fails.
func connect(ctx context.Context, dir, url string, r command.Resources, stop func()) (*Rig, error) {
	e, err := engine.Connect(ctx, natsconn.Remote{URL: url}, engine.Options{Threads: r.Threads, Memory: int64(r.Memory), Log: warnings()})
	if err != nil {
		stop()
		return nil, err
	}
	return &Rig{Engine: e, Dir: dir, closers: []func(){stop}}, nil
}

// Close stops the frontend and the nodes, and leaves the data.
func (r *Rig) Close() {
	r.Engine.Close()
	for _, closer := range slices.Backward(r.closers) {
		closer()
	}
}
