package hashagg

import (
	"cmp"
	"context"
	"sort"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/aggregates"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/spill"
)

// A page of runs is written when it has so many rows or bytes of text.
const (
	pageRuns  = 4 * vector.Size
	pageBytes = 256 << 10
)

// summarize appends the result of any holistic function to dst.
func (g *largeGroup) summarize(ctx context.Context, a fragment.Aggregate, dst *vector.Vector) error {
	sorted, free, err := g.sort(ctx, &bracket{})
	defer free()
	if err != nil {
		return err
	}
	columns := []types.Type{g.typ, types.Of(types.BigInt)}
	runs := &pagedRuns{file: spill.NewPages(g.config, columns), page: vector.NewBatch(columns)}
	runs.yield = func() error { return g.config.Workers.Yield(ctx) }
	defer func() {
		runs.file.Close()
		g.spilled.Add(runs.file.Spilled())
	}()
	if err := sorted.Finish(ctx, runs.add); err != nil {
		return err
	}
	if err := runs.seal(); err != nil {
		return err
	}
	err = aggregates.NewSummary(a, g.typ)(dst, runs)
	return cmp.Or(runs.err, err)
}

// pagedRuns is an [aggregates.Sorted] on disk.
type pagedRuns struct {
	file   *spill.Pages
	yield  func() error
	stored []spill.Page
	ends   []int64 // the rank after each stored page
	total  int64

	page  *vector.Batch // being written or read: values, and the rank after the run of each
	index int           // of page in stored
	err   error         // the first in reading, after which one run covers all ranks
}

// add takes values in order, with their counts.
func (r *pagedRuns) add(_ int, batch *vector.Batch) error {
	for row, count := range batch.Columns[1].Ints {
		last := r.page.Rows - 1
		if last < 0 || vector.IsDistinct(r.page.Columns[0], last, batch.Columns[0], row) {
			if err := r.makeRoom(); err != nil {
				return err
			}
			r.page.AppendRange(batch, row, row+1)
		}
		r.total += count
		r.page.Columns[1].Ints[r.page.Rows-1] = r.total
	}
	return r.yield()
}

func (r *pagedRuns) makeRoom() error {
	if r.page.Rows < pageRuns && len(r.page.Columns[0].Data) < pageBytes {
		return nil
	}
	defer r.page.Reset()
	return r.seal()
}

// seal writes the page, which stays the current one.
func (r *pagedRuns) seal() error {
	if r.page.Rows == 0 {
		return nil
	}
	page, err := r.file.Write(0, r.page)
	r.index, r.stored, r.ends = len(r.stored), append(r.stored, page), append(r.ends, r.total)
	return err
}

func (r *pagedRuns) Len() int64 { return r.total }

func (r *pagedRuns) At(rank int64) aggregates.Run {
	if index := firstAbove(r.ends, rank); index != r.index && r.err == nil {
		page, err := r.file.Read(r.stored[index])
		if r.err = cmp.Or(err, r.yield()); r.err == nil {
			r.page, r.index = page, index
		}
	}
	if r.err != nil {
		return aggregates.Run{Values: r.page.Columns[0], End: r.total}
	}
	ends := r.page.Columns[1].Ints
	row := firstAbove(ends, rank)
	return aggregates.Run{Values: r.page.Columns[0], Row: row, End: ends[row]}
}

func firstAbove(ends []int64, rank int64) int {
	return sort.Search(len(ends), func(i int) bool { return ends[i] > rank })
}
