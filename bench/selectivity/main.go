// Command selectivity measures filters that keep from 0.001% to 100% of the rows:
// on encoded blocks against decoding first, and the cost model's choice of plan
// against each plan forced.
package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/scand-db/scand/bench/internal/rig"
	"github.com/scand-db/scand/internal/sys/command"
)

// shares are the selectivities, as one row in so many.
var shares = []int{100_000, 10_000, 1000, 100, 10, 2, 1}

type config struct{ sets, runs int }

func main() {
	c := config{sets: 128, runs: 15}
	rig.CountFlag(&c.sets, "sets", "block sets of 65,536 rows in each table")
	rig.CountFlag(&c.runs, "runs", "runs of each measurement, of which the median counts")
	os.Exit(rig.Main("selectivity", func(ctx context.Context, scratch string, r command.Resources) error {
		if err := compareFilters(os.Stdout, c); err != nil {
			return err
		}
		return comparePlans(ctx, os.Stdout, c, scratch, r.Threads)
	}))
}

// contender does some work, and returns an answer that all contenders must share.
type contender func() (string, error)

// race runs the contenders in turn, so that a change in the machine's load meets them
// all, and returns the median time of each.
func race(runs int, contenders ...contender) ([]time.Duration, error) {
	times, first := make([][]time.Duration, len(contenders)), ""
	for run := range runs {
		for turn := range contenders {
			i, start := (run+turn)%len(contenders), time.Now()
			answer, err := contenders[i]()
			times[i] = append(times[i], time.Since(start))
			first = cmp.Or(first, answer)
			if err != nil || answer != first {
				return nil, cmp.Or(err, fmt.Errorf("one answer is %s and another %s", first, answer))
			}
		}
	}
	medians := make([]time.Duration, len(times))
	for i := range times {
		medians[i] = slices.Sorted(slices.Values(times[i]))[runs/2]
	}
	return medians, nil
}

func header(first string) []string {
	row := []string{first}
	for _, share := range shares {
		row = append(row, fmt.Sprintf("%g%%", 100/float64(share)))
	}
	return row
}
