package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"syscall"
	"time"
)

const (
	clusterNodes = 3
	disksPerNode = 2
	// nodeTimeout is how long a node may take to come up, or to stop when asked.
	nodeTimeout = 30 * time.Second
)

// cluster is scand processes on loopback, the first of which hosts NATS.
type cluster struct {
	frontend
	dir     string
	address string
	nodes   []*exec.Cmd
}

func (b *benchmark) scandCluster(ctx context.Context) ([][]sample, error) {
	address, err := freeAddress()
	if err != nil {
		return nil, err
	}
	c := &cluster{frontend: frontend{bin: b.bin, flag: "--server", place: "nats://" + address, memory: b.memory}, dir: b.path("cluster"), address: address}
	defer c.stop()
	err = b.ensureLoaded("cluster", b.reuse, func() (load, error) {
		if err := c.start(ctx); err != nil {
			return load{}, err
		}
		return b.loadScand(ctx, c.frontend, "scand, three nodes (RSS of the frontend)", "scand's extents on three nodes")
	})
	if err == nil {
		err = c.start(ctx)
	}
	if err != nil {
		return nil, err
	}
	return b.sampleEach(ctx, func(sql string) sample { return c.query(ctx, sql) })
}

// withDaemon serves an embedded store from a daemon while use runs, and returns the
// daemon's peak resident bytes.
func withDaemon(ctx context.Context, store frontend, flags []string, use func(frontend)) (peak int64, _ error) {
	address, err := freeAddress()
	if err != nil {
		return 0, err
	}
	c := &cluster{frontend: frontend{bin: store.bin, flag: "--server", place: "nats://" + address}, dir: filepath.Dir(store.place), address: address}
	if err := c.startNode(ctx, "local", append([]string{"--disk", store.place, "--listen", address}, flags...)); err != nil {
		c.stop()
		return 0, err
	}
	use(c.frontend)
	c.stop()
	return peakOf(c.nodes[0]), nil
}

func freeAddress() (string, error) {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return "", err
	}
	return l.Addr().String(), l.Close()
}

// start starts the nodes that are not running, each when those before it are up.
func (c *cluster) start(ctx context.Context) error {
	for len(c.nodes) < clusterNodes {
		name := fmt.Sprint("node", len(c.nodes)+1)
		args := []string{"--server", c.place}
		if len(c.nodes) == 0 {
			args = []string{"--listen", c.address}
		}
		for i := range disksPerNode {
			disk := filepath.Join(c.dir, name, fmt.Sprint("disk", i+1))
			if err := os.MkdirAll(disk, 0o755); err != nil {
				return err
			}
			args = append(args, "--disk", disk)
		}
		if err := c.startNode(ctx, name, args); err != nil {
			return err
		}
	}
	return nil
}

// startNode returns when the node is up.
func (c *cluster) startNode(ctx context.Context, name string, args []string) error {
	logFile, err := os.Create(filepath.Join(c.dir, name+".log"))
	if err != nil {
		return err
	}
	defer logFile.Close()
	node := command(ctx, c.bin.path("scand"), slices.Concat([]string{"--name", name}, c.memoryFlag(), args)...)
	node.Stdout, node.Stderr = logFile, logFile
	if err := node.Start(); err != nil {
		return err
	}
	c.nodes = append(c.nodes, node)
	if err := c.awaitNodes(ctx); err != nil {
		text, _ := os.ReadFile(logFile.Name())
		return fmt.Errorf("%s did not come up: %w\n%s", name, err, text)
	}
	return nil
}

func (c *cluster) awaitNodes(ctx context.Context) error {
	for deadline := time.Now().Add(nodeTimeout); ; time.Sleep(100 * time.Millisecond) {
		nodes, err := c.list(ctx, "nodes")
		up := 0
		for _, node := range nodes {
			if node["state"] == "up" {
				up++
			}
		}
		if up >= len(c.nodes) {
			return nil
		}
		if time.Now().After(deadline) || ctx.Err() != nil {
			return errors.Join(fmt.Errorf("%d of %d nodes are up", up, len(c.nodes)), err)
		}
	}
}

// stop ends the host of NATS last, so that the others can take their leave.
func (c *cluster) stop() {
	for _, node := range slices.Backward(c.nodes) {
		_ = node.Process.Signal(syscall.SIGTERM)
		timer := time.AfterFunc(nodeTimeout, func() { _ = node.Process.Kill() })
		_ = node.Wait()
		timer.Stop()
	}
}
