// Command selectivity measures filters that keep from 0.001% to 100% of the rows:
// on encoded blocks against decoding first, and the cost model's choice of plan
// against each plan forced.
package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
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

// race returns the median time of each contender.
func race(runs int, contenders ...contender) ([]time.Duration, error) {
	var first string
	return rig.Medians(runs, len(contenders), func(i int) (time.Duration, error) {
		start := time.Now()
		answer, err := contenders[i]()
		took := time.Since(start)
		first = cmp.Or(first, answer)
		if err == nil && answer != first {
			err = fmt.Errorf("one answer is %s and another %s", first, answer)
		}
		return took, err
	})
}

func header(first string) []string {
	row := []string{first}
	for _, share := range shares {
		row = append(row, fmt.Sprintf("%g%%", 100/float64(share)))
	}
	return row
}
