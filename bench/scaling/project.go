package main

import (
	"context"
	"fmt"

	"github.com/scand-db/scand/bench/internal/markdown"
)

// costs are in bytes and seconds.
type costs struct {
	// Of one extent.
	extentBytes, footerMemory, footerRead float64

	group, streamedByte float64
}

// project multiplies the costs out, as if no limit came first.
func (b *benchmark) project(context.Context) error {
	const nodes, replicas, groups, terabyte, day = 100, 2, 1e6, 1e12, 86_400
	c := b.costs
	table := [][]string{
		{"Stored in one table"},
		{"Extents, thousands"},
		{"The footers on one node, MB in memory"},
		{"Reading a query's share of them on one thread, s"},
		{"Loading both copies through one stream, days"},
		{"A million groups from each node through one frontend, s"},
	}
	for _, terabytes := range []float64{1, 50, 1000} {
		n := terabytes * terabyte / c.extentBytes
		table[0] = append(table[0], fmt.Sprint(terabytes, " TB"))
		for i, value := range []float64{
			n / 1e3,
			n * replicas / nodes * c.footerMemory / 1e6, n / nodes * c.footerRead,
			terabytes * terabyte * replicas * c.streamedByte / day, nodes * groups * c.group,
		} {
			table[i+1] = append(table[i+1], fmt.Sprintf("%.2f", value))
		}
	}
	markdown.Table(b.out, fmt.Sprintf("Worked out for %d nodes and %d replicas, with extents of %.0f MB", nodes, replicas, c.extentBytes/1e6), table)
	return nil
}
