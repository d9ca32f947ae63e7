package catalog

import (
	"context"
	"fmt"
	"slices"

	"github.com/scand-db/scand/internal/cluster/msgpack"
	"github.com/scand-db/scand/internal/query/summary"
)

// maxSummaryBytes bounds the definition of a summary, which every query of its table reads with the record.
const maxSummaryBytes = 32 << 10

func (p Projection) isSummary() bool { return p.Summary != nil }

// HasSummaries reports whether a materialized view is stored with the table.
func (d *StorageOptions) HasSummaries() bool {
	return slices.ContainsFunc(d.Projections, Projection.isSummary)
}

// Summary returns nil unless t stands for a summary.
func (t *Table) Summary() *summary.Definition {
	if t.Definition == nil {
		return nil
	}
	return t.Definition.Summary
}

// SummaryNamed returns the summary of a materialized view as WithProjections does, or nil. It may be unfinished.
func (t *Table) SummaryNamed(name string) *Table {
	if at := t.projectionNamed(name, true); at >= 0 {
		return t.WithProjections()[1+at]
	}
	return nil
}

// asSummary gives one of t's projections the columns of its summary. A row of that has expired
// when all the rows of its group have, so their greatest value stands for the column of a TTL.
func (t *Table) asSummary(projection *Table) {
	projection.Columns = projection.Summary().Columns
	projection.Aging = t.Expiring().renumbered(projection.Definition.greatest)
}

// greatest returns the position in a summary of the greatest value of a table's column, or -1.
func (p Projection) greatest(position int) int {
	return p.Summary.Greatest(slices.Index(p.Columns, position))
}

// Expiring returns a without its partitions, which a summary does not have.
func (a *Aging) Expiring() *Aging { return &Aging{TTL: a.TTL, Former: a.Former, HadTTL: a.HadTTL} }

// canAge reports whether p has what it takes to be divided and to expire like its table.
func (p Projection) canAge(a *Aging) bool {
	if p.isSummary() {
		return !slices.ContainsFunc(a.Expiring().AgingColumns(), func(position int) bool { return p.greatest(position) < 0 })
	}
	return !slices.ContainsFunc(a.AgingColumns(), func(position int) bool { return !slices.Contains(p.Columns, position) })
}

func (p Projection) checkSize() error {
	if !p.isSummary() {
		return nil
	}
	encoded, err := msgpack.Marshal(p.Summary)
	if err == nil && len(encoded) > maxSummaryBytes {
		return fmt.Errorf("the definition of %s takes %d bytes, and the limit is %d; shorten its lists of constants", p, len(encoded), maxSummaryBytes)
	}
	return err
}

// DropSummary removes the summary of a materialized view, if the table has it. Its files go when their nodes next sweep.
func (c *Catalog) DropSummary(ctx context.Context, t *Table, name string) error {
	return c.alter(ctx, t, func(ctx context.Context, r *record) error {
		at := r.projectionNamed(name, true)
		if at < 0 {
			return nil
		}
		id := r.Projections[at].ID
		return c.dropProjections(ctx, r, func(p Projection) bool { return p.ID == id })
	})
}

// withoutSummaries takes the summaries out of the gains of an edit. Their rows are groups, whose number tells nothing.
func (r *record) withoutSummaries(gain map[string]int64) {
	for _, p := range r.Projections {
		if p.isSummary() {
			delete(gain, p.ID)
		}
	}
}

// summarizes reports whether an edit, by which the table gains some rows, gives a summary the new ones.
func (e *VersionEdit) summarizes(p Projection, gain int64) bool {
	return gain+e.Deleted == 0 || e.MustCreate || slices.Contains(e.Derived, p.ID)
}

// InTransaction reports whether the catalog is that of a session between BEGIN and COMMIT.
func (c *Catalog) InTransaction() bool { return c.workspace.inTransaction() }
