//go:build linux

package simulation

import (
	"context"
	"fmt"
	"net"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/shirou/gopsutil/v3/disk"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/natsconn"
	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/node/server"
	"github.com/scand-db/scand/internal/node/store"
	"github.com/scand-db/scand/internal/sys/machine"
	"github.com/scand-db/scand/ioengine"
)

// host is a machine that runs one node or one frontend, and starts it again when it dies.
type host struct {
	name    string
	disks   *disks // nil for a frontend
	process *process
	starts  int
	// downtime is how long the host waits before its next start.
	downtime time.Duration
	isGone   bool // it starts no more
}

// process is one start of a node or a frontend. Once it is killed, each of its goroutines
// blocks for ever as soon as it touches the network or a disk.
type process struct {
	world       *world
	host        *host
	name        string
	clockOffset time.Duration
	pausedUntil time.Duration
	links       []*link

	life context.Context // ends when it is killed
	end  context.CancelFunc
	// One of these is set once it has started.
	node   *server.Node
	engine *engine.Engine
}

func (w *world) newProcess(h *host) *process {
	h.starts++
	p := &process{world: w, host: h, name: fmt.Sprint(h.name, ".", h.starts)}
	p.life, p.end = context.WithCancel(context.Background())
	h.process = p
	return p
}

func (p *process) isDead() bool { return p.life.Err() != nil }

func (p *process) isUp() bool { return !p.isDead() && (p.node != nil || p.engine != nil) }

func (p *process) isReachable() bool {
	switch {
	case !p.isUp() || p.pausedUntil > p.world.now():
		return false
	case p.node != nil:
		return p.node.Conn.IsConnected()
	}
	return p.engine.Conn().IsConnected()
}

// awaitRunning blocks while the process is paused, and for ever if it is dead.
func (p *process) awaitRunning() {
	for p.pausedUntil > 0 && !p.isDead() {
		left := p.pausedUntil - p.world.now()
		if left <= 0 {
			p.pausedUntil = 0
		}
		time.Sleep(left)
	}
	if p.isDead() {
		select {}
	}
}

// kill has NATS notice the death after some time.
func (p *process) kill(noticed time.Duration) {
	p.end()
	for _, l := range p.links {
		time.AfterFunc(noticed, l.toServer.close)
	}
	if p.node != nil {
		p.spawn(p.node.Close) // or its timers would go on for the rest of the run
	}
}

// Dial is how the NATS client of the process connects.
func (p *process) Dial(string, string) (net.Conn, error) {
	p.awaitRunning()
	l := p.world.network.connect(p)
	p.links = append(p.links, l)
	return clientEnd{link: l}, nil
}

func (p *process) remote() natsconn.Remote {
	return natsconn.Remote{URL: "nats://simulated", Options: []nats.Option{nats.SetCustomDialer(p), nats.SkipHostLookup()}}
}

// supervise keeps a process running on a host, as systemd does.
func (w *world) supervise(h *host, start func(*process) error) {
	for !h.isGone {
		p := w.newProcess(h)
		w.note("%s starts", p.name)
		p.spawn(func() {
			if err := start(p); err != nil && !p.isDead() {
				w.note("%s has failed to start: %v", p.name, err)
				h.downtime = time.Second
				p.kill(0)
			}
		})
		<-p.life.Done()
		time.Sleep(h.downtime)
	}
}

// ample is the memory of a process, and the room on a disk.
const ample = 1 << 30

func (w *world) addNode() {
	h := &host{name: fmt.Sprint("node", len(w.nodes)+1), disks: newDisks(oneOf(1, 1, 2))}
	trashTime := oneOf(0, 0, time.Hour)
	w.nodes = append(w.nodes, h)
	go w.supervise(h, func(p *process) error {
		log := w.logger(p.name)
		files, err := store.Open(store.Config{
			Name: h.name, Dirs: w.mount(p), TrashTime: trashTime, Memory: ample, Disk: ioengine.Options{Log: log},
			Usage: func(string) (*disk.UsageStat, error) { return &disk.UsageStat{Total: ample, Free: ample}, nil },
		})
		if err != nil {
			return err
		}
		conn, err := p.remote().Dial(p.name, log)
		if err != nil {
			return err
		}
		cluster, err := replica.Open(p.life, conn, log, h.name)
		if err != nil {
			return err
		}
		p.node, err = server.Start(p.life, server.Config{Store: files, Conn: conn, Catalog: cluster.Catalog, Threads: 1, Memory: ample, Log: log, Gauge: idle{}})
		return err
	})
}

// idle is a machine with nothing to do.
type idle struct{}

func (idle) Sample()                             {}
func (idle) Load() machine.Load                  { return machine.Load{} }
func (idle) MemoryUse() (total, available int64) { return ample, ample }

func (w *world) addFrontend() {
	h := &host{name: fmt.Sprint("frontend", len(w.frontends)+1)}
	w.frontends = append(w.frontends, h)
	go w.supervise(h, (*process).startFrontend)
}

func (p *process) startFrontend() (err error) {
	// With SetRows, a delete marks rows instead of having their extent rewritten.
	options := engine.Options{Threads: 1, Memory: ample, Log: p.world.logger(p.name), SpillDir: ".", SetRows: oneOf(0, 1024)}
	p.engine, err = engine.Connect(p.life, p.remote(), options)
	return err
}

// errKilled is the outcome of what a process was doing when it died.
var errKilled = fmt.Errorf("%w: its process was killed", catalog.ErrUncertain)

// do has a frontend do some work.
func (p *process) do(work func(context.Context, *engine.Engine) error) error {
	done := make(chan error, 1)
	p.spawn(func() {
		err := work(p.life, p.engine)
		p.awaitRunning()
		done <- err
	})
	select {
	case err := <-done:
		return err
	case <-p.life.Done():
		return errKilled
	}
}
