package catalog

import (
	"context"
	"reflect"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
)

// Arrangement is the order of a table's own rows, or of a projection's.
type Arrangement struct {
	Layout types.Layout `msgpack:"layout,omitempty"`
	// Settled says that all the rows were arranged together, in this layout.
	Settled bool `msgpack:"settled,omitempty"`
}

// Design is how a table is stored.
type Design struct {
	Arrangement `msgpack:",inline"`
	Replicas    int64        `msgpack:"replicas,omitempty"` // zero stands for one
	Projections []Projection `msgpack:"projections,omitempty"`
}

// Copies returns how many nodes should have each extent.
func (d Design) Copies() int { return int(max(1, d.Replicas)) }

// LacksCopies reports whether any extent that is new to the table is on too few nodes.
func (d Design) LacksCopies(extents []Extent) bool {
	return slices.ContainsFunc(extents, func(e Extent) bool { return e.Commit == 0 && len(e.Nodes) < d.Copies() })
}

// IsUnsettled reports whether arranging all of t's rows anew could put them in a better order.
func (t *Table) IsUnsettled() bool { return !t.Layout.IsZero() && !t.Settled && len(t.Extents) > 0 }

// format returns the oldest version that can hold r, so that earlier releases go on
// reading the tables that use nothing new.
func (r *record) format() int {
	isNew := !r.Layout.IsZero() || r.Replicas > 0 || len(r.Projections) > 0 ||
		len(r.Requests)+len(r.RequestPages)+len(r.Positions) > 0 || slices.ContainsFunc(r.Leases, func(l lease) bool { return l.Pauses })
	if isNew {
		return designFormat
	}
	return firstFormat
}

// arrangement returns that of a projection, by its ID, or of the table itself. It is
// nil if there is no such projection.
func (d *Design) arrangement(projection string) *Arrangement {
	if projection == "" {
		return &d.Arrangement
	}
	if at := slices.IndexFunc(d.Projections, func(p Projection) bool { return p.ID == projection }); at >= 0 {
		return &d.Projections[at].Arrangement
	}
	return nil
}

// SetLayout sets the layout of later writes. It moves no row.
func (c *Catalog) SetLayout(ctx context.Context, t *Table, l types.Layout) error {
	return c.alter(ctx, t, func(r *record) error {
		if !reflect.DeepEqual(r.Layout, l) {
			r.Arrangement = Arrangement{Layout: l}
		}
		return nil
	})
}

// SetReplicas sets how many copies later writes and repairs make.
func (c *Catalog) SetReplicas(ctx context.Context, t *Table, n int64) error {
	return c.alter(ctx, t, func(r *record) error {
		r.Replicas = n
		return nil
	})
}

// settle notes which arrangements an edit has disturbed, and which it has made whole.
func (ch *Change) settle(ctx context.Context, r *record, e Edit, removed []Extent) error {
	if e.Kind == Move {
		return nil
	}
	added := map[string]int64{}
	for _, extent := range slices.Concat(removed, e.Add) {
		if a := r.arrangement(extent.Projection); a != nil {
			a.Settled = false
		}
	}
	for _, extent := range e.Add {
		if !extent.Staged {
			added[extent.Projection] += extent.Rows
		}
	}
	for _, id := range e.Whole {
		a, used := r.arrangement(id), ch.table.arrangement(id)
		if a == nil || a.Layout.IsZero() || used != nil && !reflect.DeepEqual(a.Layout, used.Layout) {
			continue
		}
		t, err := ch.catalog.expand(ctx, r)
		if err != nil {
			return err
		}
		rows, _ := t.Totals()
		a.Settled = added[id] == rows
	}
	return nil
}
