// Slices measures each method of CLUSTER BY on the array of Isshiki's evaluation: five
// dimensions, with a tenth of the cells filled. See bench/slices/README.md.
package main

import (
	"context"
	"flag"
	"io"
	"os"
	"runtime"
	"time"

	"github.com/scand-db/scand/bench/internal/rig"
	"github.com/scand-db/scand/internal/sys/command"
)

// methods has the baselines first.
var methods = []string{"dimension_order", "z_order", "d_order", "cube"}

type benchmark struct {
	side, runs    int
	setRows       int // unless zero, the capacity of a container
	scratch       string
	resources     command.Resources
	out, progress io.Writer
}

func main() {
	b := benchmark{side: 36, runs: 1, out: os.Stdout, progress: os.Stderr}
	chunks := flag.Bool("chunks", false, "store nothing, but pack an array whose side is in chunks, as the paper does")
	picture := flag.Bool("picture", false, "measure nothing, but print docs/guide/layouts.svg")
	rig.CountFlag(&b.side, "side", "make an array of `N` cells in each dimension")
	rig.CountFlag(&b.runs, "runs", "time each slice as the median of `N` runs")
	os.Exit(rig.Main("slices", func(ctx context.Context, scratch string, r command.Resources) error {
		b.scratch, b.resources = scratch, r
		switch {
		case *picture:
			return b.draw(ctx)
		case *chunks:
			return b.packChunks(ctx)
		}
		return b.sliceTables(ctx)
	}))
}

// onOneAndTwo times some work on one thread and on two, with only so many cores in use.
func onOneAndTwo(work func(threads int) error) (times [2]time.Duration, _ error) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for i := range times {
		runtime.GC()
		runtime.GOMAXPROCS(i + 1)
		start := time.Now()
		if err := work(i + 1); err != nil {
			return times, err
		}
		times[i] = time.Since(start)
	}
	return times, nil
}
