package window

import (
	"context"
	"slices"
	"sort"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/internal/sys/memory"
)

const (
	// minHeldBytes stay in memory whatever the pool has left, so that small partitions never spill.
	minHeldBytes = 64 << 10
	// cachedPages of a column stay decoded once read, which is enough for the places that a
	// function moves between.
	cachedPages = 4
	// pageBytes is about what a page takes without its rows.
	pageBytes = 320
)

// store holds the columns of an evaluator, in memory while the pool has room and otherwise on disk.
type store struct {
	ctx         context.Context
	config      spill.Config
	columns     []*column
	reservation *memory.Reservation

	held, cached int64 // the bytes of pages that are only in memory, and of those in both places
	file         *spill.Pages
	onDisk       int   // pages
	spilled      int64 // to files that have been closed
}

// failure is the panic of a cursor, which the evaluator turns back into its error. Loops over
// rows could not afford to check for one.
type failure struct{ error }

func check(err error) {
	if err != nil {
		panic(failure{err})
	}
}

// column is a stretch of an endless list of values: they are added at its end, and forgotten
// from its start. Rows are numbered from the first that was ever added.
type column struct {
	store  *store
	stream int // in the file
	t      types.Type
	pages  []*page
	end    int
	cache  []*page // the oldest first
	// revisited says that cursors read it, so that it is kept from the start of the partition.
	revisited bool
}

// page is some rows of a column.
type page struct {
	first, end int
	values     *vector.Vector // nil if they are only on disk
	stored     *spill.Page
	bytes      int64 // zero while the values are borrowed
}

func (s *store) newColumn(t types.Type) *column {
	c := &column{store: s, stream: len(s.columns), t: t}
	s.columns = append(s.columns, c)
	return c
}

// borrow adds values that stay valid until the store is settled.
func (c *column) borrow(values *vector.Vector) {
	if n := values.Len(); n > 0 {
		c.pages, c.end = append(c.pages, &page{first: c.end, end: c.end + n, values: values}), c.end+n
	}
}

// forget drops the rows before one, as far as that saves anything.
func (c *column) forget(row int) {
	s := c.store
	for len(c.pages) > 0 && c.pages[0].end <= row {
		if p := c.pages[0]; p.stored == nil {
			s.held -= p.bytes
		} else {
			s.onDisk--
			c.uncache(p)
		}
		c.pages[0], c.pages = nil, c.pages[1:]
	}
	if len(c.pages) == 1 && c.pages[0].bytes == 0 && c.pages[0].first < row {
		p := c.pages[0]
		rest := p.values.Slice(row-p.first, p.end-p.first)
		p.first, p.values = row, &rest
	}
}

func (c *column) uncache(p *page) {
	if at := slices.Index(c.cache, p); at >= 0 {
		c.cache, p.values = slices.Delete(c.cache, at, at+1), nil
		c.store.cached -= p.bytes
	}
}

func (c *column) encache(p *page) {
	if len(c.cache) == cachedPages || len(c.cache) > 0 && !c.revisited {
		c.uncache(c.cache[0])
	}
	c.cache = append(c.cache, p)
	c.store.cached += p.bytes
}

func (p *page) batch() *vector.Batch {
	return &vector.Batch{Rows: p.end - p.first, Columns: []*vector.Vector{p.values}}
}

// settle copies what is borrowed, and writes it out if the pool is short. Older pages follow
// only if others have come to need their memory.
func (s *store) settle() error {
	for _, c := range s.columns {
		if len(c.pages) == 0 {
			continue
		}
		if p := c.pages[len(c.pages)-1]; p.bytes == 0 {
			p.values = p.batch().Clone().Columns[0]
			p.bytes = int64(p.values.Footprint() + pageBytes)
			s.held += p.bytes
		}
	}
	if s.onDisk == 0 {
		s.closeFile()
	}
	wanted := s.held + s.cached
	if s.held > minHeldBytes && (wanted > s.reservation.Room()/4*3 || !s.reservation.TryResize(wanted)) {
		if err := s.writeOut(1); err != nil {
			return err
		}
		if s.held > max(s.reservation.Room(), minHeldBytes) {
			return s.writeOut(allPages)
		}
	}
	s.account()
	return nil
}

func (s *store) account() { s.reservation.Force(s.held + s.cached) }

const allPages = 1 << 30

// writeOut moves so many of the last pages of each column to the file.
func (s *store) writeOut(last int) error {
	defer s.account()
	if s.file == nil {
		var streams [][]types.Type
		for _, c := range s.columns {
			streams = append(streams, []types.Type{c.t})
		}
		s.file = spill.NewPages(s.config, streams...)
	}
	for _, c := range s.columns {
		for _, p := range c.pages[max(0, len(c.pages)-last):] {
			if p.stored != nil || p.bytes == 0 {
				continue
			}
			if err := s.config.Workers.Yield(s.ctx); err != nil {
				return err
			}
			stored, err := s.file.Write(c.stream, p.batch())
			if err != nil {
				return err
			}
			p.stored, s.held, s.onDisk = &stored, s.held-p.bytes, s.onDisk+1
			c.encache(p)
		}
	}
	return nil
}

func (s *store) closeFile() {
	if s.file != nil {
		s.file.Close()
		s.file, s.spilled = nil, s.spilled+s.file.Spilled()
	}
}

// cursor reads a column at any row. It is valid for one block.
type cursor struct {
	column      *column
	values      *vector.Vector // the page that it is on
	first, rows int
}

func (c *column) cursor() cursor { return cursor{column: c} }

func (c *cursor) has(row int) bool { return uint(row-c.first) < uint(c.rows) }

// seek returns the values around a row, and its place among them.
func (c *cursor) seek(row int) (*vector.Vector, int) {
	if !c.has(row) {
		c.turnTo(row)
	}
	return c.values, row - c.first
}

// integer returns a row of a column of the evaluator's own.
func (c *cursor) integer(row int) int {
	if !c.has(row) {
		c.turnTo(row)
	}
	return int(c.values.Ints[row-c.first])
}

// turnTo is also where every long loop hears of a cancel.
func (c *cursor) turnTo(row int) {
	pages, s := c.column.pages, c.column.store
	check(s.config.Workers.Yield(s.ctx))
	p := pages[sort.Search(len(pages), func(i int) bool { return pages[i].end > row })]
	if p.values == nil {
		batch, err := s.file.Read(*p.stored)
		check(err)
		p.values = batch.Columns[0]
		c.column.encache(p)
	}
	c.values, c.first, c.rows = p.values, p.first, p.end-p.first
}
