package engine

import (
	"context"
	"encoding/binary"
	"math"
	"slices"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/rowmarks"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/plan"
	"github.com/scand-db/scand/internal/query/exec"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
)

const (
	// Up to maxByValue rows are looked for in a projection by their values. More cost about what making it anew does.
	maxByValue = 1 << 20
	// maxValueKeys is how many columns the nodes compare. They only narrow the rows that the frontend does.
	maxValueKeys = 8
	// valueOverhead is about what a row takes in a map, besides its bytes.
	valueOverhead = 64
)

// deletion is rows that leave a table, on their way out of its projections.
type deletion struct {
	*txn
	removed *catalog.Table // a version of the table that has only those rows
	filter  *plan.Scan     // a plainFilter that finds them; may be nil
	edit    *catalog.VersionEdit
}

// followAll leaves out the projections that are being built, which the commit drops.
func (d deletion) followAll(ctx context.Context, t *catalog.Table) error {
	for _, projection := range t.WithProjections()[1:] {
		if projection.Definition.Builder != "" {
			continue
		}
		if err := d.follow(ctx, projection); err != nil {
			return err
		}
		d.edit.Covered = append(d.edit.Covered, projection.ProjectionID())
	}
	return nil
}

// follow finds the rows in a projection by the statement's filter if it has the columns, and
// otherwise by their values. If they are too many for that, it makes the projection anew.
func (d deletion) follow(ctx context.Context, projection *catalog.Table) (err error) {
	if projection.Summary() != nil {
		return d.followSummary(ctx, projection)
	}
	byFilter := d.filter != nil && covers(projection, storedPositions(d.filter))
	var searched *catalog.Table
	if byFilter {
		searched, err = d.pruned(ctx, d.filter, projection)
	} else {
		searched, err = d.whole(ctx, projection)
	}
	if err != nil {
		return err
	}
	rows := d.newRowSet(searched)
	defer rows.close()
	if byFilter {
		err = d.findByFilter(ctx, rows, d.filter)
	} else if d.edit.Deleted <= maxByValue {
		err = d.findByValue(ctx, rows)
	}
	if err != nil {
		return err
	}
	if rows.count == d.edit.Deleted {
		return d.remove(ctx, rows, d.edit)
	}
	return d.makeAnew(ctx, projection)
}

func (d deletion) makeAnew(ctx context.Context, projection *catalog.Table) error {
	kept, err := d.kept(ctx)
	if err != nil {
		return err
	}
	if projection, err = d.whole(ctx, projection); err != nil {
		return err
	}
	extents, err := d.derive(ctx, projection, kept, false)
	d.edit.Replace(projection, extents)
	return err
}

// kept returns the table as the edit leaves it.
func (d deletion) kept(ctx context.Context) (*catalog.Table, error) {
	isRemoved, marks := map[string]bool{}, map[string]rowmarks.Set{}
	for _, e := range d.edit.Remove {
		isRemoved[e.ID] = true
	}
	for _, m := range d.edit.Mark {
		marks[m.Extent.ID] = m.Marks
	}
	t, err := d.list(ctx, d.removed.Outline(), catalog.Filter{Extents: func(e *catalog.Extent) bool { return !isRemoved[e.ID] }})
	if err != nil {
		return nil, err
	}
	for i := range t.Extents {
		if more := marks[t.Extents[i].ID]; more != nil {
			t.Extents[i].Marks = more
		}
	}
	rests := slices.DeleteFunc(slices.Clone(d.edit.Add), func(e catalog.Extent) bool { return e.Projection != "" })
	return t.WithExtents(append(t.Extents, rests...)), nil
}

func storedPositions(s *plan.Scan) (positions []int) {
	for _, c := range s.Columns {
		if c.Position >= 0 {
			positions = append(positions, c.Position)
		}
	}
	return positions
}

// findByValue adds to an empty set of a projection's rows one for each removed row, with the same
// values. Which of several such rows it takes makes no difference. It adds none if memory is short.
func (d deletion) findByValue(ctx context.Context, rows *rowSet) error {
	projection, held := rows.table, d.pool.Reserve("the rows to take out of a projection")
	defer held.Release()
	positions, columns := projection.Definition.Columns, types.OfColumns(projection.Columns)
	keys := vector.NewBatch(columns[:min(len(columns), maxValueKeys)])
	wanted := map[string]int{}
	var spelled []byte
	var bytes int
	err := d.streamOver(ctx, d.removed, readColumns(projection.Name, positions, columns), func(b *vector.Batch) error {
		bytes += 2*b.Size() + valueOverhead*b.Rows
		if !held.TryResize(int64(bytes)) {
			return exec.ErrEnough
		}
		keys.AppendRange(&vector.Batch{Rows: b.Rows, Columns: b.Columns[:len(keys.Columns)]}, 0, b.Rows)
		for row := range b.Rows {
			spelled = appendExactly(spelled[:0], b.Columns, row)
			wanted[string(spelled)]++
		}
		return nil
	})
	if err != nil || int64(keys.Rows) != d.edit.Deleted {
		return err
	}
	return d.streamOver(ctx, projection, matching(projection.Name, positions, columns, keys, true), func(b *vector.Batch) error {
		for row := range b.Rows {
			spelled = appendExactly(spelled[:0], b.Columns[:len(columns)], row)
			if wanted[string(spelled)] == 0 {
				continue
			}
			wanted[string(spelled)]--
			if _, err := rows.addAt(b.Columns[len(columns)], row); err != nil {
				return err
			}
		}
		if rows.count == d.edit.Deleted {
			return exec.ErrEnough
		}
		return nil
	})
}

// appendExactly spells a row so that values differ which a join takes as equal, as it does 0 and -0.
func appendExactly(dst []byte, columns []*vector.Vector, row int) []byte {
	for _, column := range columns {
		switch v := column.Value(row); {
		case v.Null:
			dst = append(dst, 0)
		case column.Type.IsBytes():
			dst = append(binary.AppendUvarint(append(dst, 1), uint64(len(v.Text))), v.Text...)
		case column.Type.IsFloat():
			dst = binary.LittleEndian.AppendUint64(append(dst, 1), math.Float64bits(v.Float))
		default:
			dst = binary.AppendVarint(binary.AppendVarint(append(dst, 1), v.Int.Lo), v.Int.Hi)
		}
	}
	return dst
}

// readColumns returns the query that gives the columns at some positions of a table.
func readColumns(table string, positions []int, columns []types.Type) (q plan.Query) {
	scan := &plan.Scan{Table: table}
	for i, t := range columns {
		scan.Columns = append(scan.Columns, fragment.Column{Position: positions[i], Type: t})
		scan.Outputs = append(scan.Outputs, expr.NewColumn(i, t))
		q.Columns = append(q.Columns, types.Column{Type: t})
	}
	q.Source = scan
	return q
}

// matching is readColumns for the rows whose first columns equal a row of keys. It adds their positions as a last column.
func matching(table string, positions []int, columns []types.Type, keys *vector.Batch, nullsEqual bool) plan.Query {
	q := readColumns(table, append(slices.Clip(positions), fragment.RowPosition), append(slices.Clip(columns), types.Of(types.BigInt)))
	build := &plan.Query{Source: &plan.Values{Rows: keys}, Columns: q.Columns[:len(keys.Columns)], Rows: float64(keys.Rows)}
	semi := fragment.Join{Kind: fragment.Semi, Build: columns[:len(keys.Columns)]}
	for i, key := range keys.Columns {
		// A key that takes NULLs gives the scan no filter.
		semi.Keys = append(semi.Keys, fragment.JoinKey{Probe: i, Build: i, NullsEqual: nullsEqual && key.HasNulls()})
	}
	for i := range q.Columns {
		semi.Outputs = append(semi.Outputs, i)
	}
	q.Steps = []plan.Step{plan.Join{Join: semi, Input: build, Width: float64(keys.Size()) / max(1, build.Rows)}}
	return q
}
