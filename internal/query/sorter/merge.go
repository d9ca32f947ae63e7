package sorter

import (
	"context"
	"slices"
	"sort"

	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/rowsort"
	"github.com/scand-db/scand/internal/query/spill"
)

const (
	// pagesPerRun is the memory that a merge needs for each run. It loads one page or more,
	// and may hold a part of the page before.
	pagesPerRun = 3
	// roundBuckets is the fewest buckets for each worker that make a round worth its start.
	roundBuckets = 8
	// minMergeBytes is what a merge takes whatever the pool has left, to need few passes.
	minMergeBytes = 512 << 10
)

// finishRuns makes runs of the chunks that are left, and merges all runs.
func (s *Sorter) finishRuns(ctx context.Context, emit func(*vector.Batch) error) error {
	var runs []*run
	for i := range s.inputs {
		in := &s.inputs[i]
		runs = append(runs, in.runs...)
		for len(in.chunks) > 0 {
			r, err := s.runOfOldest(ctx, in, len(runs))
			if err != nil {
				return err
			}
			runs = append(runs, r)
		}
	}
	largest := int64(1)
	for _, r := range runs {
		for _, p := range r.pages {
			largest = max(largest, p.bytes)
		}
	}
	room := max(s.reservation.Room()/4*3-s.reservation.Size(), s.minRunBytes, minMergeBytes)
	budget := min(room, s.mergeBytes(len(runs), largest))
	s.reserve(budget)
	for fanIn := int(max(budget/pagesPerRun/largest, 2)); len(runs) > fanIn; {
		var err error
		if runs, err = s.mergePass(ctx, runs, fanIn, budget); err != nil {
			return err
		}
	}
	return s.merge(ctx, runs, budget, s.skip, func(d *division) error { return d.emitInOrder(ctx, emit) })
}

// mergeBytes returns the memory with which so many runs can be merged in one pass.
func (s *Sorter) mergeBytes(runs int, pageBytes int64) int64 {
	return max(int64(runs)*pagesPerRun*pageBytes, int64(roundBuckets*s.bucketBytes*len(s.inputs)))
}

// runOfOldest keeps the run in memory, if that leaves room to merge it with the others.
func (s *Sorter) runOfOldest(ctx context.Context, in *input, others int) (*run, error) {
	chunks, bytes := in.takeOldest(s.runBytes)
	defer s.account(in)
	var file *spill.Pages
	if s.reservation.Size()+max(bytes, s.mergeBytes(others+1, 2*int64(s.pageBytes))) > s.reservation.Room()/4*3 {
		file = s.firstFile()
	}
	r, err := s.newRun(ctx, s.config.Workers, chunks, file)
	if file == nil {
		s.reserve(r.bytes())
	}
	return r, err
}

// mergePass merges neighbouring runs into a new file, but no more of them than it must.
func (s *Sorter) mergePass(ctx context.Context, runs []*run, fanIn int, budget int64) (merged []*run, _ error) {
	file := spill.NewPages(s.config, s.columns)
	s.mu.Lock()
	s.files = append(s.files, file)
	s.mu.Unlock()
	for len(runs) > 1 && len(merged)+len(runs) > fanIn {
		n, r := min(fanIn, len(runs), len(merged)+len(runs)-fanIn+1), &run{file: file}
		if err := s.merge(ctx, runs[:n], budget, 0, func(d *division) error { return d.appendTo(ctx, r) }); err != nil {
			return nil, err
		}
		merged, runs = append(merged, r), runs[n:]
	}
	merged = append(merged, runs...)
	for _, f := range s.files {
		if !slices.ContainsFunc(merged, func(r *run) bool { return r.file == f }) {
			f.Close()
		}
	}
	return merged, nil
}

// merge takes the rows of runs in rounds, and divides those between the skipped and the limit.
// Each run has a part of the budget in proportion to its size.
func (s *Sorter) merge(ctx context.Context, runs []*run, budget, skip int64, use func(*division) error) error {
	var total int64
	shares := make([]int64, len(runs))
	for _, r := range runs {
		total += r.bytes()
	}
	for i, r := range runs {
		shares[i] = 1 + int64(float64(budget)/2*float64(r.bytes())/float64(total))
	}
	for passed := int64(0); passed < s.limit; {
		if err := s.load(ctx, runs, shares); err != nil {
			return err
		}
		chunks := s.takeRound(runs)
		if len(chunks) == 0 {
			break
		}
		d, err := s.divide(ctx, s.config.Workers, chunks, true, max(skip-passed, 0), s.limit-passed)
		if err != nil {
			return err
		}
		if err := use(d); err != nil {
			return err
		}
		for _, chunk := range chunks {
			passed += int64(chunk.Rows)
		}
	}
	for _, r := range runs {
		if r.file == nil {
			s.reserve(-r.bytes())
		}
		r.pages, r.loaded = nil, nil
	}
	return nil
}

// load reads pages on all workers, until each run has its share in memory.
func (s *Sorter) load(ctx context.Context, runs []*run, shares []int64) error {
	type read struct {
		run  *run
		page spill.Page
		at   int
	}
	var reads []read
	for i, r := range runs {
		var bytes int64
		for _, batch := range r.loaded {
			bytes += int64(batch.Size() + batch.Rows*placeBytes)
		}
		for len(r.pages) > 0 && (bytes < shares[i] || len(r.loaded) == 0) {
			p := r.pages[0]
			if r.file == nil {
				s.reserve(-p.bytes)
			} else {
				reads = append(reads, read{r, p.stored, len(r.loaded)})
			}
			r.pages[0], r.pages, r.loaded, bytes = page{}, r.pages[1:], append(r.loaded, p.batch), bytes+p.bytes
		}
	}
	return s.config.Workers.Run(ctx, len(reads), func(_, i int) (err error) {
		r := reads[i]
		r.run.loaded[r.at], err = r.run.file.Read(r.page)
		return err
	})
}

// takeRound removes the loaded rows that no row of a page still to load can come before.
// Of equal rows, those of an earlier run come first.
func (s *Sorter) takeRound(runs []*run) (chunks []*vector.Batch) {
	var bound *vector.Batch // its last row is the round's
	boundRun := len(runs)
	for i, r := range runs {
		if len(r.pages) == 0 {
			continue
		}
		if last := r.loaded[len(r.loaded)-1]; bound == nil || rowsort.Compare(s.keys, last, last.Rows-1, bound, bound.Rows-1) < 0 {
			bound, boundRun = last, i
		}
	}
	for i, r := range runs {
		isLater := func(batch *vector.Batch, row int) bool {
			if bound == nil {
				return false
			}
			c := rowsort.Compare(s.keys, batch, row, bound, bound.Rows-1)
			return c > 0 || c == 0 && i > boundRun
		}
		for len(r.loaded) > 0 && !isLater(r.loaded[0], r.loaded[0].Rows-1) {
			chunks = append(chunks, r.loaded[0])
			r.loaded[0], r.loaded = nil, r.loaded[1:]
		}
		if len(r.loaded) == 0 {
			continue
		}
		batch := r.loaded[0]
		if n := sort.Search(batch.Rows, func(row int) bool { return isLater(batch, row) }); n > 0 {
			chunks, r.loaded[0] = append(chunks, batch.Slice(0, n)), batch.Slice(n, batch.Rows)
		}
	}
	return chunks
}
