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
		{"Reads", func() error { _, err := c.Outline(ctx, listed.Name); return err }},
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
