// Package rig runs a daemon and a frontend in a benchmark's own process, joined over
// loopback, and times queries on them. It knows nothing of any benchmark's tables.
package rig

import (
	"context"
	"log/slog"
	"os"

	"github.com/scand-db/scand/internal/broker"
	"github.com/scand-db/scand/internal/cli/command"
	"github.com/scand-db/scand/internal/daemon"
	"github.com/scand-db/scand/internal/engine"
)

// Rig is a frontend with a daemon of its own, which does its chores in the background.
type Rig struct {
	*engine.Engine
	Dir    string // the daemon's one disk
	daemon *daemon.Daemon
}

// Start brings a rig up on the data in dir. The disk's readRate is in bytes a second,
// or 0 for no cap.
func Start(ctx context.Context, dir string, r command.Resources, readRate int64) (*Rig, error) {
	log := slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: slog.LevelWarn}))
	d, err := daemon.Start(ctx, daemon.Config{
		Name: "bench", Disks: []string{dir}, Listen: "127.0.0.1:0",
		Threads: r.Threads, Memory: int64(r.Memory), ReadRate: readRate, Log: log,
	})
	if err != nil {
		return nil, err
	}
	e, err := engine.Connect(ctx, broker.Remote{URL: d.URL}, engine.Options{Threads: r.Threads, Memory: int64(r.Memory), Log: log})
	if err != nil {
		d.Close()
		return nil, err
	}
	return &Rig{Engine: e, Dir: dir, daemon: d}, nil
}

// Close stops the frontend and the daemon, and leaves the data.
func (r *Rig) Close() {
	r.Engine.Close()
	r.daemon.Close()
}
