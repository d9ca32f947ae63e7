// Scaling measures how scans and groupings gain from more nodes and disks, what sharing reads
// gains, what handing blocks back gains on a busy node, and the costs that bound a large cluster.
// See docs/performance.md.
package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/scand-db/scand/bench/internal/rig"
	"github.com/scand-db/scand/internal/sys/command"
)

type benchmark struct {
	rows, runs int
	rate       int // of a disk, in MB a second
	// The largest catalog, cluster and table of many extents.
	catalogExtents, nodes, extents int
	teams                          []int // the numbers of nodes that shuffle
	partitioned                    bool  // the catalog's table
	part                           string
	out                            io.Writer

	scratch   string
	resources command.Resources
	costs     costs
}

func main() {
	playRole()
	b := benchmark{rows: 16 << 20, runs: 3, rate: 40, catalogExtents: 3_906_250, nodes: 100, extents: 1000, teams: []int{1, 4, 16}, out: os.Stdout}
	rig.CountFlag(&b.rows, "rows", "scan `N` rows")
	rig.CountFlag(&b.runs, "runs", "report the median of `N` runs of a scan")
	rig.CountFlag(&b.rate, "rate", "read `N` MB a second from each disk")
	rig.CountFlag(&b.catalogExtents, "extents", "give the catalog `N` extents of 256 MB; the default is a petabyte")
	flag.BoolVar(&b.partitioned, "partitioned", false, "give the catalog's table a partition for each day")
	flag.StringVar(&b.part, "part", "", "run only disks, sharing, shuffle, catalog, costs or hand-back")
	os.Exit(rig.Main("scaling", b.run))
}

func (b *benchmark) run(ctx context.Context, scratch string, r command.Resources) error {
	b.scratch, b.resources = scratch, r
	found := false
	// Handing back comes last, since it confines this process to one CPU.
	for _, step := range []struct {
		part string
		run  func(context.Context) error
	}{
		{"disks", b.disks},
		{"sharing", b.sharing},
		{"shuffle", b.shuffle},
		{"catalog", b.petabyte},
		{"costs", b.catalogRates},
		{"costs", b.fanOut},
		{"costs", b.throughputs},
		{"costs", b.project},
		{"hand-back", b.handBack},
	} {
		if b.part != "" && b.part != step.part {
			continue
		}
		found = true
		if err := step.run(ctx); err != nil {
			return fmt.Errorf("%s: %w", step.part, err)
		}
	}
	if !found {
		return fmt.Errorf("there is no part %q", b.part)
	}
	return nil
}

// cluster starts one in a folder of its own.
func (b *benchmark) cluster(ctx context.Context, name string, shape rig.Shape) (*rig.Rig, error) {
	return rig.StartCluster(ctx, filepath.Join(b.scratch, fmt.Sprintf("%s-%dx%d", name, shape.Nodes, shape.Disks)), b.resources, shape)
}

func median(runs int, work func() error) (time.Duration, error) {
	times := make([]time.Duration, runs)
	for i := range times {
		start := time.Now()
		if err := work(); err != nil {
			return 0, err
		}
		times[i] = time.Since(start)
	}
	slices.Sort(times)
	return times[runs/2], nil
}

// perSecond spells a rate in some unit.
func perSecond(amount, unit int64, took time.Duration) string {
	return fmt.Sprintf("%.1f", float64(amount)/float64(unit)/took.Seconds())
}
