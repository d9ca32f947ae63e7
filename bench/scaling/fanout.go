package main

import (
	"context"
	"fmt"

	"github.com/scand-db/scand/bench/internal/markdown"
	"github.com/scand-db/scand/bench/internal/rig"
	"github.com/scand-db/scand/internal/write/extentwriter"
)

// fanOut times statements that have next to no rows to work on.
func (b *benchmark) fanOut(ctx context.Context) error {
	table := [][]string{{"Nodes", "Extents", "Sum of all, ms", "All ruled out, ms", "Insert, ms"}}
	for _, size := range [][2]int{{1, 1}, {b.nodes / 10, b.nodes / 10}, {b.nodes, b.nodes}, {1, b.extents}} {
		row, err := b.measureFanOut(ctx, size[0], size[1])
		if err != nil {
			return err
		}
		table = append(table, row)
	}
	markdown.Table(b.out, "Statements on tiny extents, with all nodes on this machine's cores", table)
	return nil
}

func (b *benchmark) measureFanOut(ctx context.Context, nodes, extents int) ([]string, error) {
	r, err := b.cluster(ctx, fmt.Sprint("fan-out-", extents), rig.Shape{Nodes: nodes, Disks: 1})
	if err != nil {
		return nil, err
	}
	defer r.Close()
	for range extents {
		if err := loadRandom(ctx, r, 3, extentwriter.StagedRows); err != nil { // fewer would all go to one node
			return nil, err
		}
	}
	t, err := r.Table(ctx, "t")
	if err != nil {
		return nil, err
	}
	used := map[string]bool{}
	for _, e := range t.Extents {
		used[e.Nodes[0]] = true
	}
	row := []string{fmt.Sprint(len(used)), fmt.Sprint(len(t.Extents))}
	for _, text := range []string{"SELECT sum(c0) FROM t", "SELECT sum(c0) FROM t WHERE c1 < 0", "INSERT INTO t VALUES (1, 2, 3)"} {
		took, err := median(7*b.runs, func() error { _, err := r.Run(ctx, text); return err })
		if err != nil {
			return nil, err
		}
		row = append(row, markdown.Millis(took))
	}
	return row, nil
}
