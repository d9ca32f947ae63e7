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

// Compare times a query on rigs that hold the same rows, and fails if their answers
// differ. The rigs take turns, each going first as often as the others, so that a
// change in the machine's speed falls on all alike.
func Compare(ctx context.Context, query string, runs int, rigs ...*Rig) ([]Timing, error) {
	if err := agree(ctx, query, rigs); err != nil {
		return nil, err
	}
	timings, times := make([]Timing, len(rigs)), make([][]time.Duration, len(rigs))
	for turn := range runs * len(rigs) {
		i := (turn + turn/len(rigs)) % len(rigs)
		result, err := rigs[i].Run(ctx, query)
		if err != nil {
			return nil, err
		}
		times[i] = append(times[i], result.Elapsed)
		timings[i] = Timing{BytesRead: result.BytesRead, RowsScanned: result.RowsScanned, Rows: result.Rows}
	}
	for i := range timings {
		slices.Sort(times[i])
		timings[i].Median = times[i][runs/2]
	}
	return timings, nil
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
