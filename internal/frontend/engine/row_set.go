package engine

import (
	"context"
	"fmt"
	"slices"
	"sort"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/rowmarks"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/plan"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/operator"
	"github.com/scand-db/scand/internal/sys/memory"
)

// smallRowSet is the memory that a rowSet takes whatever the pool has left: a bit for each of eight million rows.
const smallRowSet = 1 << 20

// rowSet is some live rows of a version of a table or of a projection. It is for one goroutine at a time.
type rowSet struct {
	table *catalog.Table
	count int64
	whole map[string]bool              // the extents that have all their rows in it
	parts map[string]*rowmarks.Builder // the rows of others

	numbered []numberedExtent // those that positions refer to
	last     int              // of them, the one that had the last position
	bytes    int64
	memory   *memory.Reservation
}

type numberedExtent struct {
	id         string
	first, end int64
	rows       *rowmarks.Builder
}

// newRowSet returns an empty set, which the caller must close. It takes the positions that a scan of t gives,
// in the extents that t has been listed with.
func (x *execution) newRowSet(t *catalog.Table) *rowSet {
	s := &rowSet{table: t, whole: map[string]bool{}, parts: map[string]*rowmarks.Builder{}, memory: x.pool.Reserve("the positions of the rows to change")}
	s.number(t.Extents)
	return s
}

func (s *rowSet) close() { s.memory.Release() }

// number has positions refer to a table of only some of the extents.
func (s *rowSet) number(extents []catalog.Extent) {
	s.numbered, s.last = nil, 0
	var first int64
	for _, e := range extents {
		first += e.Skipped
		s.numbered = append(s.numbered, numberedExtent{id: e.ID, first: first, end: first + e.Rows})
		first += e.Rows
	}
}

// extentAt returns the index in numbered of the extent that has a position.
func (s *rowSet) extentAt(position int64) (int, error) {
	if s.last < len(s.numbered) && s.numbered[s.last].first <= position && position < s.numbered[s.last].end {
		return s.last, nil
	}
	s.last = sort.Search(len(s.numbered), func(i int) bool { return position < s.numbered[i].end })
	if s.last == len(s.numbered) || position < s.numbered[s.last].first {
		return 0, fmt.Errorf("table %q has no row at position %d; nothing was changed", s.table.Name, position)
	}
	return s.last, nil
}

// addAt adds one of some positions, and reports whether it is new. A NULL adds nothing, and is always new.
func (s *rowSet) addAt(positions *vector.Vector, row int) (isNew bool, _ error) {
	if positions.IsNull(row) {
		return true, nil
	}
	at, err := s.extentAt(positions.Ints[row])
	if err != nil {
		return false, err
	}
	e := &s.numbered[at]
	if e.rows == nil {
		e.rows = &rowmarks.Builder{}
		s.parts[e.id] = e.rows
	}
	before := e.rows.Size()
	if !e.rows.Add(positions.Ints[row] - e.first) {
		return false, nil
	}
	s.count++
	if e.rows.Size() == before {
		return true, nil
	}
	s.bytes += e.rows.Size() - before
	if s.bytes <= smallRowSet {
		s.memory.Force(s.bytes)
		return true, nil
	}
	return true, s.memory.Resize(s.bytes)
}

// add adds the rows at some positions.
func (s *rowSet) add(positions *vector.Vector) error {
	for row := range positions.Len() {
		if _, err := s.addAt(positions, row); err != nil {
			return err
		}
	}
	return nil
}

// only returns a version of the table that has just the rows of the set.
func (s *rowSet) only() *catalog.Table {
	var extents []catalog.Extent
	for _, e := range s.table.Extents {
		if part := s.parts[e.ID]; part != nil {
			e.Marks = part.Set().Complement(e.Rows)
		} else if !s.whole[e.ID] {
			continue
		}
		extents = append(extents, e)
	}
	return s.table.WithExtents(extents)
}

// streamOver runs a pipeline whose scan reads t, a version of its table or of a projection.
func (x *execution) streamOver(ctx context.Context, t *catalog.Table, q plan.Query, emit operator.Emit) (err error) {
	scan := *q.Source.(*plan.Scan)
	scan.Columns = slices.Clone(scan.Columns)
	q.Source = &scan
	if x.projections[&scan], err = x.narrow(ctx, &scan, t); err != nil {
		return err
	}
	return x.stream(ctx, &q, nil, emit)
}

// plainFilter returns the scan of a query that only gives the positions of the rows which pass
// a filter, and would give the same again. Otherwise it returns nil.
func plainFilter(q *plan.Query) *plan.Scan {
	s, ok := q.Source.(*plan.Scan)
	if !ok || len(q.Steps) > 0 || len(s.Outputs) > 1 || s.Outputs[0].Op != expr.Column || s.Filter != nil && s.Filter.IsVolatile() {
		return nil
	}
	return s
}

// findByFilter fills an empty set from a plainFilter. It first counts the rows of each extent,
// for which statistics often suffice, and asks for positions only where some rows stay.
func (x *execution) findByFilter(ctx context.Context, rows *rowSet, filter *plan.Scan) error {
	counts, err := x.countByExtent(ctx, rows, filter)
	if err != nil {
		return err
	}
	var partial []catalog.Extent
	var counted int64
	for i, e := range rows.table.Extents {
		counted += counts[i]
		if counts[i] == e.LiveRows() {
			rows.whole[e.ID] = true
			rows.count += counts[i]
		} else if counts[i] > 0 {
			partial = append(partial, e)
		}
	}
	if len(partial) == 0 {
		return nil
	}
	rows.number(partial)
	positions := plan.Query{Source: filter, Columns: []types.Column{types.Named("position", types.BigInt)}}
	err = x.streamOver(ctx, rows.table.WithExtents(partial), positions, func(b *vector.Batch) error { return rows.add(b.Columns[0]) })
	if err == nil && rows.count != counted {
		return fmt.Errorf("%d rows of table %q were counted, but %d found; nothing was deleted", counted, rows.table.Name, rows.count)
	}
	return err
}

// countByExtent returns how many rows pass a plainFilter in each extent of the set's table.
func (x *execution) countByExtent(ctx context.Context, rows *rowSet, filter *plan.Scan) ([]int64, error) {
	scan, bigint := *filter, types.Column{Type: types.Of(types.BigInt)}
	scan.Columns = slices.Clone(scan.Columns)
	scan.Columns[scan.Outputs[0].Column].Position = fragment.ExtentPosition
	count := plan.Aggregate{Grouping: fragment.Grouping{Keys: 1, Aggregates: []fragment.Aggregate{{Function: fragment.CountRows}}}, Sets: [][]int{{0}}}
	q := plan.Query{Source: &scan, Steps: []plan.Step{count}, Columns: []types.Column{bigint, bigint, bigint}}
	counts := make([]int64, len(rows.table.Extents))
	return counts, x.streamOver(ctx, rows.table, q, func(b *vector.Batch) error {
		for row := range b.Rows {
			at, err := rows.extentAt(b.Columns[0].Ints[row])
			if err != nil {
				return err
			}
			counts[at] = b.Columns[1].Ints[row]
		}
		return nil
	})
}
