package rig

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"time"
)

// Timing is what a query takes on one rig.
type Timing struct {
	Median      time.Duration
	BytesRead   int64
	RowsScanned int64
	Rows        int64 // of the answer
}

// Medians takes so many runs of each of n measurements, and returns the median of each.
// They take turns, each going first as often as the others, so that a change in the
// machine's speed falls on all alike.
func Medians(runs, n int, measure func(i int) (time.Duration, error)) ([]time.Duration, error) {
	times := make([][]time.Duration, n)
	for turn := range runs * n {
		i := (turn + turn/n) % n
		took, err := measure(i)
		if err != nil {
			return nil, err
		}
		times[i] = append(times[i], took)
	}
	medians := make([]time.Duration, n)
	for i := range medians {
		slices.Sort(times[i])
		medians[i] = times[i][runs/2]
	}
	return medians, nil
}

// Compare times a query on rigs that hold the same rows, and fails if their answers differ.
func Compare(ctx context.Context, query string, runs int, rigs ...*Rig) ([]Timing, error) {
	if err := agree(ctx, query, rigs); err != nil {
		return nil, err
	}
	timings := make([]Timing, len(rigs))
	medians, err := Medians(runs, len(rigs), func(i int) (time.Duration, error) {
		result, err := rigs[i].Run(ctx, query)
		timings[i] = Timing{BytesRead: result.BytesRead, RowsScanned: result.RowsScanned, Rows: result.Rows}
		return result.Elapsed, err
	})
	for i, median := range medians {
		timings[i].Median = median
	}
	return timings, err
}

// agree also serves as the untimed run that fills the caches of footers.
func agree(ctx context.Context, query string, rigs []*Rig) error {
	var first []string
	for i, r := range rigs {
		result, err := r.Run(ctx, query)
		if err != nil {
			return err
		}
		lines := result.lines()
		if i == 0 {
			first = lines
		} else if !slices.Equal(lines, first) {
			return fmt.Errorf("the stores %s (%d rows) and %s (%d rows) give different answers",
				filepath.Base(rigs[0].Dir), len(first), filepath.Base(r.Dir), len(lines))
		}
	}
	return nil
}
