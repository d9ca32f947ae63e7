package spill

import (
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// Pages is batches in temporary files, which can be read back in any order. It is for
// consumers that decide themselves what stays in memory, and is safe for concurrent use.
type Pages struct {
	files   files
	readers readers
}

// Page locates a batch among Pages.
type Page struct{ records []record }

// NewPages returns empty pages for streams with columns of the given types. The caller must close them.
func NewPages(c Config, streams ...[]types.Type) *Pages {
	return &Pages{files: newFiles(c), readers: readers{streams: streams}}
}

// Write adds a batch that has rows.
func (p *Pages) Write(stream int, batch *vector.Batch) (page Page, err error) {
	err = p.files.write(&page.records, stream, batch)
	return page, err
}

// Each hands out the rows of a page, in flat batches.
func (p *Pages) Each(page Page, visit func(*vector.Batch) error) error {
	r := p.readers.get()
	defer p.readers.put(r)
	return r.each(page.records, visit)
}

// Read returns the rows of a page, in a flat batch that is the caller's.
func (p *Pages) Read(page Page) (rows *vector.Batch, err error) {
	err = p.Each(page, func(batch *vector.Batch) error {
		if rows == nil {
			rows = batch.Clone()
		} else {
			rows.AppendRange(batch, 0, batch.Rows)
		}
		return nil
	})
	return rows, err
}

// Spilled returns the bytes written to disk, also after Close.
func (p *Pages) Spilled() int64 { return p.files.written() }

// Close frees the disk space. It can be called more than once.
func (p *Pages) Close() { p.files.close() }
