package catalog

import (
	"slices"
	"strings"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/layout"
)

// Partitioning divides a table's rows by a key. No extent has rows of two partitions.
type Partitioning struct {
	Column ColumnRef  `msgpack:"column"`
	Key    *expr.Expr `msgpack:"key"` // of one input, the column
	// Text is the key's SQL, cut wherever it names the column, which may thus be renamed.
	Text []string `msgpack:"text"`
}

// SQL returns the key as a statement would give it.
func (p *Partitioning) SQL(columns []types.Column) string {
	return strings.Join(p.Text, types.QuoteName(columns[p.Column.Position].Name))
}

// boundedTimes is how many of a table's dates and timestamps have bounds unasked.
const boundedTimes = 2

// Bounded returns the columns whose bounds a writer gives each of t's extents: those of its partitions and
// TTLs, its first sort key, and its first columns of dates or timestamps, by which rows often come in order.
func (t *Table) Bounded() (columns []ColumnRef) {
	add := func(c ColumnRef) {
		typ := t.Columns[c.Position].Type
		if (typ.IsIntegral() || typ.Kind == types.Text) && !slices.Contains(columns, c) {
			columns = append(columns, c)
		}
	}
	for _, c := range t.columnRefs() {
		add(*c)
	}
	if t.Summary() != nil { // whose columns have no IDs in the table
		return columns
	}
	if len(t.Layout.Keys) > 0 {
		add(t.columnRef(t.Layout.Keys[0].Column))
	}
	times := 0
	for i := 0; i < len(t.Columns) && times < boundedTimes; i++ {
		if kind := t.Columns[i].Type.Kind; kind == types.Date || kind == types.Timestamp || kind == types.TimestampTZ {
			add(t.columnRef(i))
			times++
		}
	}
	return columns
}

func (t *Table) columnRef(position int) ColumnRef {
	if t.columnIDs != nil {
		return ColumnRef{Position: position, ID: t.columnIDs[position]}
	}
	return ColumnRef{Position: position, ID: types.ColumnID(t.Columns, position)}
}

// HasBounds reports whether the catalog keeps the bounds that writers give. It drops those of
// a flat table that does not age, which earlier releases can then still read.
func (t *Table) HasBounds() bool { return t.isTree || t.Ages() }

// Lacks returns whether some contents lack bounds that a node should add: in a flat table, only those by which it ages.
func (t *Table) Lacks() func(*Contents) bool {
	columns := t.Bounded()
	if !t.isTree {
		aging := t.AgingColumns()
		columns = slices.DeleteFunc(columns, func(c ColumnRef) bool { return !slices.Contains(aging, c.Position) })
	}
	return func(contents *Contents) bool {
		return slices.ContainsFunc(columns, func(c ColumnRef) bool { return contents.BoundsOf(c) == nil })
	}
}

// Measure returns the bounds of an extent of t, given the range of a column by its position.
func (t *Table) Measure(rangeOf func(position int) layout.ValueRange) (bounds []Bounds) {
	for _, c := range t.Bounded() {
		r := rangeOf(c.Position)
		bounds = append(bounds, Bounds{ID: c.ID, Min: r.Min, Max: r.Max, HasNulls: r.HasNulls})
	}
	return bounds
}

// ByPartition groups extents, which keep their order. Without partitions they are one group.
func ByPartition(extents []Extent) (groups [][]Extent) {
	if len(extents) == 0 {
		return nil
	}
	if !slices.ContainsFunc(extents, func(e Extent) bool { return e.Partition != nil }) {
		return [][]Extent{extents}
	}
	positions := map[types.Value]int{}
	for _, e := range extents {
		if e.Partition == nil {
			groups = append(groups, []Extent{e})
			continue
		}
		at, known := positions[*e.Partition]
		if !known {
			at = len(groups)
			positions[*e.Partition] = at
			groups = append(groups, nil)
		}
		groups[at] = append(groups[at], e)
	}
	return groups
}

// Aging is how a table's rows are divided, and when they expire.
type Aging struct {
	Partitioning *Partitioning `msgpack:"partitioning,omitempty"`
	TTL          *TTL          `msgpack:"ttl,omitempty"`
	// Former has how far earlier TTLs had got, for as long as extents have rows that they expired.
	Former []Horizon `msgpack:"former_ttls,omitempty"`
	// HadTTL stays set once the TTL is removed, since extents keep their Contents.
	HadTTL bool `msgpack:"had_ttl,omitempty"`
}

// Ages reports whether the table has partitions, or has ever had a TTL.
func (a *Aging) Ages() bool { return a.Partitioning != nil || a.TTL != nil || a.HadTTL }

func (a *Aging) columnRefs() (refs []*ColumnRef) {
	if a.Partitioning != nil {
		refs = append(refs, &a.Partitioning.Column)
	}
	if a.TTL != nil {
		refs = append(refs, &a.TTL.Column)
	}
	for i := range a.Former {
		refs = append(refs, &a.Former[i].Column)
	}
	return refs
}

// AgingColumns returns the positions of the columns that partitions and TTLs read, which every projection has.
func (a *Aging) AgingColumns() (positions []int) {
	for _, c := range a.columnRefs() {
		if !slices.Contains(positions, c.Position) {
			positions = append(positions, c.Position)
		}
	}
	return positions
}

func (a *Aging) agingDependents() (list []dependent) {
	add := func(column ColumnRef, name, remedy string) {
		list = append(list, dependent{name: name, remedy: remedy, columns: []int{column.Position}, blocks: dropped | rewritten | widened})
	}
	if a.Partitioning != nil {
		add(a.Partitioning.Column, "the table's PARTITION BY", "copy the rows to a new table instead")
	}
	if a.TTL != nil {
		add(a.TTL.Column, "the table's TTL", "remove the TTL first")
	}
	for _, h := range a.Former {
		add(h.Column, "the table's former TTL", "run frontend compact first")
	}
	return list
}

// renumbered returns a copy for columns that stand at other positions.
func (a *Aging) renumbered(position func(int) int) Aging {
	c := Aging{Former: slices.Clone(a.Former), HadTTL: a.HadTTL}
	if a.Partitioning != nil {
		c.Partitioning = new(*a.Partitioning)
	}
	if a.TTL != nil {
		c.TTL = new(*a.TTL)
	}
	for _, ref := range c.columnRefs() {
		ref.Position = position(ref.Position)
	}
	return c
}

// inProjection returns a copy for a projection that has the columns at some positions.
func (a *Aging) inProjection(columns []int) Aging {
	return a.renumbered(func(position int) int { return slices.Index(columns, position) })
}
