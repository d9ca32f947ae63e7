package main

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/scand-db/scand/bench/internal/markdown"
	"github.com/scand-db/scand/bench/internal/rig"
	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/natsconn"
	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/data/calendar"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/transport"
)

// The catalog of one large table, whose extents have no files. They come in the order of their
// times, over three years from 1970. Each part of a cluster meets it in a process of its own.
const (
	madeUpNodes = 100
	madeUpBytes = 256_000_000
	madeUpDays  = 1096
	perCommit   = 20_000 // extents, while the table is built
)

func madeUpNode(n int) string { return fmt.Sprintf("storage-%03d", n%madeUpNodes) }

// madeUp returns the i-th of n extents of t.
func madeUp(t *catalog.Table, txn string, i, n int) catalog.Extent {
	span := madeUpDays * calendar.MicrosPerDay / int64(n)
	day, from := int64(i)*span/calendar.MicrosPerDay, int64(i)*span
	to := min(from+span, (day+1)*calendar.MicrosPerDay) - 1
	e := catalog.Extent{
		ID: catalog.NewExtentID(txn), Nodes: []string{madeUpNode(i), madeUpNode(i + 1 + i/madeUpNodes%(madeUpNodes-1))},
		Rows: 1 << 23, Bytes: madeUpBytes + int64(i%1000),
	}
	e.Bounds = []catalog.Bounds{{Min: types.IntValue(from), Max: types.IntValue(to)}}
	if t.Partitioning != nil {
		e.Partition = new(types.IntValue(day))
	}
	return e
}

// addMadeUp commits some of n extents.
func addMadeUp(ctx context.Context, c *catalog.Catalog, t *catalog.Table, from, to, n int) error {
	txn, err := c.Begin(ctx, t)
	if err != nil {
		return err
	}
	defer txn.End()
	edit := catalog.VersionEdit{Add: make([]catalog.Extent, to-from)}
	for i := range edit.Add {
		edit.Add[i] = madeUp(t, txn.ID, from+i, n)
	}
	return txn.Commit(ctx, edit)
}

func connectRig(ctx context.Context, url string) (*rig.Rig, error) {
	e, err := engine.Connect(ctx, natsconn.Remote{URL: url}, engine.Options{Threads: 2, Memory: 256 << 20, Log: slog.New(slog.DiscardHandler)})
	if err != nil {
		return nil, err
	}
	e.Cluster().Catalog.SetMirror(noDisks{})
	return &rig.Rig{Engine: e}, nil
}

// noDisks stands for the commit records of the made-up nodes.
type noDisks struct{}

func (noDisks) Stamps(context.Context, string) ([]catalog.NodeStamp, error) { return nil, nil }
func (noDisks) Save(context.Context, catalog.Stamp, int) error              { return nil }
func (noDisks) Secure(context.Context, catalog.Stamp) error                 { return nil }

func (b *benchmark) buildMadeUp(ctx context.Context, r *rig.Rig) error {
	create := "CREATE TABLE events (ts TIMESTAMP, message VARCHAR)"
	if b.partitioned {
		create += " PARTITION BY (CAST(ts AS DATE))"
	}
	if _, err := r.Run(ctx, create); err != nil {
		return err
	}
	c := r.Cluster().Catalog
	t, err := c.Outline(ctx, "events")
	if err == nil {
		err = c.SetReplicas(ctx, t, 2)
	}
	for i := 0; err == nil && i < b.catalogExtents; i += perCommit {
		err = addMadeUp(ctx, c, t, i, min(i+perCommit, b.catalogExtents), b.catalogExtents)
	}
	return err
}

// answerForNodes has every made-up node say that its copies are whole.
func answerForNodes(conn *nats.Conn) error {
	verify := rpc.Answer(func(_ context.Context, request *rpc.Verify) (*rpc.Verified, error) {
		reply := &rpc.Verified{Copies: make([]rpc.Found, len(request.Extents.IDs))}
		for i := range reply.Copies {
			reply.Copies[i].Disk = 1
		}
		return reply, nil
	})
	for n := range madeUpNodes {
		if _, err := transport.Listen(conn, madeUpNode(n), map[string]transport.Handler{rpc.OpVerify: verify}); err != nil {
			return err
		}
	}
	return conn.Flush()
}

func (b *benchmark) petabyte(ctx context.Context) error {
	server, stop, err := newRole(ctx, nil, "nats", filepath.Join(b.scratch, "petabyte"))
	if err != nil {
		return err
	}
	printed, err := server.StdoutPipe()
	if err != nil {
		return err
	}
	if err := server.Start(); err != nil {
		return err
	}
	defer stop()
	url, err := bufio.NewReader(printed).ReadString('\n')
	if err != nil {
		return fmt.Errorf("the NATS server has not started: %w", err)
	}
	table, err := b.measureMadeUp(ctx, strings.TrimSpace(url))
	if err != nil {
		return err
	}
	peak, err := peakMemory(server.Process.Pid)
	table = append(table, []string{"NATS server", fmt.Sprintf("All this and the building, at GOMEMLIMIT=%dMiB", serverHeap), "", peak})
	title := fmt.Sprintf("The catalog of %.0f TB in %d extents, with two replicas on %d nodes", float64(b.catalogExtents)*madeUpBytes/1e12, b.catalogExtents, madeUpNodes)
	markdown.Table(b.out, title, table)
	return err
}

func (b *benchmark) measureMadeUp(ctx context.Context, url string) ([][]string, error) {
	r, err := connectRig(ctx, url)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	if err := b.buildMadeUp(ctx, r); err != nil {
		return nil, err
	}
	if err := answerForNodes(r.Conn()); err != nil {
		return nil, err
	}
	table := [][]string{{"Process", "Work", "ms", "Peak memory so far, MB"}}
	for _, process := range []string{"Frontend", "Node", "Controller"} {
		cmd, _, err := newRole(ctx, nil, "catalog", process, url, strconv.FormatInt(time.Now().UnixNano(), 10))
		if err != nil {
			return nil, err
		}
		printed, err := cmd.Output()
		if err != nil {
			return nil, fmt.Errorf("%s: %w", process, err)
		}
		var rows [][]string
		if err := json.Unmarshal(printed, &rows); err != nil {
			return nil, err
		}
		table = append(table, rows...)
	}
	return table, nil
}

// peakMemory returns the most that a process has had resident, with its code, in MB.
func peakMemory(pid int) (string, error) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	if err != nil {
		return "", err
	}
	_, after, _ := strings.Cut(string(status), "VmHWM:")
	var kibibytes int64
	_, err = fmt.Sscan(after, &kibibytes)
	return strconv.FormatInt(kibibytes<<10/1e6, 10), err
}
