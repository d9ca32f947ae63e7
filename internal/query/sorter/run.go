package sorter

import (
	"context"
	"slices"

	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/internal/sys/sched"
)

// run is rows in order, no more than the limit.
type run struct {
	file  *spill.Pages // nil if the pages are in memory
	pages []page       // those that a merge has yet to load
	// loaded is the rows that a merge has loaded and not yet taken.
	loaded []*vector.Batch
}

// page is some rows of a run.
type page struct {
	batch  *vector.Batch
	stored spill.Page
	bytes  int64 // in memory
}

// firstFile returns the file of the runs that are made from chunks.
func (s *Sorter) firstFile() *spill.Pages {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.files) == 0 {
		s.files = append(s.files, spill.NewPages(s.config, s.columns))
	}
	return s.files[0]
}

// newRun sorts chunks into a file, or into memory if that is nil. It returns a run even with an error.
func (s *Sorter) newRun(ctx context.Context, workers *sched.Workers, chunks []*vector.Batch, file *spill.Pages) (*run, error) {
	r := &run{file: file}
	d, err := s.divide(ctx, workers, chunks, false, 0, s.limit)
	if err != nil {
		return r, err
	}
	return r, d.appendTo(ctx, r)
}

// appendTo sorts the buckets on all workers, and adds their rows to a run.
func (d *division) appendTo(ctx context.Context, r *run) error {
	pages, rows := make([][]page, len(d.buckets)), int64(0)
	for _, b := range d.buckets {
		rows += int64(b.to - b.from)
	}
	err := d.workers.Run(ctx, len(d.buckets), func(_, i int) error {
		if err := d.config.Workers.Yield(ctx); err != nil {
			return err
		}
		s := d.sort(d.buckets[i])
		defer spares.Put(s)
		if rows == d.limit && i == len(d.buckets)-1 {
			d.tighten(&s.rows)
		}
		return s.rows.Pieces(d.pageBytes, func(piece *vector.Batch, size int) (err error) {
			p := page{bytes: int64(size + piece.Rows*placeBytes + vectorBytes*(1+len(d.columns)))}
			if r.file == nil {
				p.batch = piece.Clone()
			} else {
				p.stored, err = r.file.Write(0, piece)
			}
			pages[i] = append(pages[i], p)
			return err
		})
	})
	r.pages = append(r.pages, slices.Concat(pages...)...)
	return err
}

func (r *run) bytes() (total int64) {
	for _, p := range r.pages {
		total += p.bytes
	}
	return total
}
