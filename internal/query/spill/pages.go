package spill

import (
	"sync"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// Pages is a temporary file of batches that can be read back in any order. It is for
// consumers that decide themselves what stays in memory, and is safe for concurrent use.
type Pages struct {
	files   files
	streams [][]types.Type
	readers sync.Pool
}

// Page locates a batch among Pages.
type Page struct{ records []record }

// NewPages returns an empty file for streams with columns of the given types. The caller must close it.
func NewPages(c Config, streams ...[]types.Type) *Pages {
	return &Pages{files: newFiles(c), streams: streams}
}

// Write adds a batch that has rows.
func (p *Pages) Write(stream int, batch *vector.Batch) (page Page, err error) {
	err = p.files.write(&page.records, stream, batch)
	return page, err
}

// Each hands out the rows of a page, in flat batches.
func (p *Pages) Each(page Page, visit func(*vector.Batch) error) error {
	r, ok := p.readers.Get().(*reader)
	if !ok {
		r = newReader(p.streams...)
	}
	defer p.readers.Put(r)
	return r.each(page.records, func(_ int, batch *vector.Batch) error { return visit(batch) })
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
