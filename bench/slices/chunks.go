package main

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/dustin/go-humanize"

	"github.com/scand-db/scand/bench/internal/markdown"
	"github.com/scand-db/scand/internal/write/arrange/packing"
)

// pageCells is the cells of a chunk, which is what a container holds.
const pageCells = 1000

// packChunks is the paper's simulation: chunks have a fill and no rows.
func (b *benchmark) packChunks(ctx context.Context) error {
	chunks := power(b.side, dimensions)
	if chunks > math.MaxInt32 {
		return fmt.Errorf("a side of %d makes over 2^31 chunks", b.side)
	}
	fmt.Fprintf(b.out, "%d^%d chunks, a tenth full.\n\n", b.side, dimensions)
	a := packing.Array{Sides: slices.Repeat([]int{b.side}, dimensions), Rows: make([]int64, chunks)}
	for _, d := range distributions {
		fill, stride := d.fill(b.side), power(b.side, dimensions-1-skewed)
		for chunk := range a.Rows {
			a.Rows[chunk] = int64(math.Round(pageCells * fill[chunk/stride%b.side]))
		}
		rows := [][]string{{"Method", "containers", "read: mean", "deviation", "worst/best", "packing ms, 1 thread", "2 threads"}}
		for _, method := range methods {
			fmt.Fprintf(b.progress, "packing %s, %s\n", d.name, method)
			var containers []packing.Container
			times, err := onOneAndTwo(func(threads int) (err error) {
				if containers, err = packing.Pack(a, method, pageCells, threads); err != nil {
					return err
				}
				return ctx.Err()
			})
			if err != nil {
				return err
			}
			rows = append(rows, slices.Concat(
				[]string{method, humanize.Comma(int64(len(containers)))}, b.met(containers).cells(),
				[]string{markdown.Millis(times[0]), markdown.Millis(times[1])},
			))
		}
		markdown.Table(b.out, "Chunks, "+d.name, rows)
	}
	return nil
}

// met counts the containers that have a chunk in each slice.
func (b *benchmark) met(containers []packing.Container) tally {
	t, side := newTally(b.side), int32(b.side)
	last := make([]int, dimensions*b.side) // the last container seen in each slice, plus one
	for i, c := range containers {
		for _, chunk := range c {
			for d := dimensions - 1; d >= 0; d, chunk = d-1, chunk/side {
				if at := int(chunk % side); last[d*b.side+at] <= i {
					t[d][at], last[d*b.side+at] = t[d][at]+1, i+1
				}
			}
		}
	}
	return t
}
