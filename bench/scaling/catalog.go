package main

import (
	"context"
	"fmt"
	"path/filepath"
	"runtime"
	"time"

	"github.com/nats-io/nats.go"
	"golang.org/x/sync/errgroup"

	"github.com/scand-db/scand/bench/internal/markdown"
	"github.com/scand-db/scand/bench/internal/rig"
	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

var listed = &catalog.Table{Name: "listed", Columns: []types.Column{types.Named("n", types.BigInt)}}

// commit lists more extents, each on two of 100 nodes. They have no files.
func commit(ctx context.Context, c *catalog.Catalog, extents int) error {
	change, err := c.Begin(ctx, listed)
	if err != nil {
		return err
	}
	defer change.End()
	var edit catalog.VersionEdit
	for i := range extents {
		nodes := []string{fmt.Sprintf("storage-%03d", i%100), fmt.Sprintf("storage-%03d", (i+1)%100)}
		edit.Add = append(edit.Add, catalog.Extent{ID: catalog.NewExtentID(change.ID), Nodes: nodes, Rows: 1 << 20, Bytes: 32 << 20})
	}
	return change.Commit(ctx, edit)
}

func heapInUse() int64 {
	var m runtime.MemStats
	runtime.GC()
	runtime.GC() // empties the pools
	runtime.ReadMemStats(&m)
	return int64(m.HeapAlloc)
}

func (b *benchmark) catalogSizes(ctx context.Context) error {
	r, err := b.cluster(ctx, "catalog", rig.Shape{})
	if err != nil {
		return err
	}
	defer r.Close()
	c, err := catalog.Open(ctx, r.Conn())
	if err != nil {
		return err
	}
	table := [][]string{{"Extents", "Record, kB", "First read, MB", "First read, ms", "Later read, ms", "Memory, MB", "Commit, ms"}}
	for have, want := 0, b.catalogExtents/100; want <= b.catalogExtents; want *= 10 {
		for step := 0; have < want; have += step {
			step = min(want-have, 50_000)
			if err := commit(ctx, c, step); err != nil {
				return err
			}
		}
		row, err := b.measureCatalog(ctx, r.Conn())
		if err != nil {
			return err
		}
		table = append(table, append([]string{fmt.Sprint(want)}, row...))
	}
	markdown.Table(b.out, "A table's entry in the catalog, on one NATS server", table)
	return nil
}

func (b *benchmark) measureCatalog(ctx context.Context, conn *nats.Conn) ([]string, error) {
	const runs = 5
	c, err := catalog.Open(ctx, conn)
	if err != nil {
		return nil, err
	}
	var t *catalog.Table
	var received uint64
	read := func() (err error) {
		before := conn.Stats().InBytes
		t, err = c.Table(ctx, listed.Name)
		received = conn.Stats().InBytes - before
		return err
	}
	first, err := median(1, read)
	if err != nil {
		return nil, err
	}
	all := received
	later, err := median(runs, read)
	if err != nil {
		return nil, err
	}
	committing, err := median(runs, func() error { return commit(ctx, c, 1) })
	held, extents := heapInUse(), float64(len(t.Extents))
	runtime.KeepAlive(c)
	runtime.KeepAlive(t)
	held -= heapInUse()
	b.costs.catalogBytes, b.costs.catalogMemory = float64(all)/extents, float64(held)/extents
	b.costs.firstRead, b.costs.laterRead = first.Seconds()/extents, later.Seconds()/extents
	return []string{
		fmt.Sprint(received / 1e3), fmt.Sprintf("%.1f", float64(all)/1e6), markdown.Millis(first), markdown.Millis(later),
		fmt.Sprintf("%.1f", float64(held)/1e6), markdown.Millis(committing),
	}, err
}

func (b *benchmark) catalogRates(ctx context.Context) error {
	cluster, err := fixture.StartCluster(filepath.Join(b.scratch, "replicated"))
	if err != nil {
		return err
	}
	defer cluster.Close()
	conn, err := nats.Connect(cluster.URL())
	if err != nil {
		return err
	}
	defer conn.Close()
	c, err := catalog.Open(ctx, conn)
	if err != nil {
		return err
	}
	table := [][]string{{"A second, on one table", "One client", "Eight clients"}}
	for _, operation := range []struct {
		name string
		do   func() error
	}{
		{"Commits", func() error { return commit(ctx, c, 1) }},
		{"Reads", func() error { _, err := c.Table(ctx, listed.Name); return err }},
	} {
		row := []string{operation.name}
		for _, clients := range []int{1, 8} {
			each := 64 * b.runs / clients
			took, err := together(clients, each, operation.do)
			if err != nil {
				return err
			}
			row = append(row, perSecond(int64(clients*each), 1, took))
		}
		table = append(table, row)
	}
	markdown.Table(b.out, "The catalog on three NATS servers", table)
	return nil
}

func together(clients, each int, do func() error) (time.Duration, error) {
	return median(1, func() error {
		var group errgroup.Group
		for range clients {
			group.Go(func() error {
				_, err := median(each, do)
				return err
			})
		}
		return group.Wait()
	})
}
