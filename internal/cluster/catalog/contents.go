package catalog

import "github.com/scand-db/scand/internal/data/types"

// ColumnRef names a column that has bounds.
type ColumnRef struct {
	Position int `msgpack:"position"`
	// ID is what the extents' Bounds know the column by. It is the column's ID in the table,
	// also where Position is that in a projection.
	ID int `msgpack:"id"`
}

// Contents is what the catalog knows of an extent's rows, if its table HasBounds.
type Contents struct {
	Partition *types.Value `msgpack:"partition,omitempty"` // the key of all the rows
	// Bounds covers rows that are marked as deleted too. An extent that is older than the
	// TTL lacks those of its column, until the extent's node has added them.
	Bounds []Bounds `msgpack:"bounds,omitempty"`
	// Skipped is set only by List. It counts the rows of the extents that were left out just
	// before this one, so that each row keeps its position.
	Skipped int64 `msgpack:"-"`
}

// Bounds limits the values of one column in an extent.
type Bounds struct {
	ID int `msgpack:"id"`
	// Min and Max are NULL if all the values are.
	Min      types.Value `msgpack:"min"`
	Max      types.Value `msgpack:"max"`
	HasNulls bool        `msgpack:"nulls,omitempty"`
}

// BoundsOf returns nil if they are not known.
func (c *Contents) BoundsOf(column ColumnRef) *Bounds {
	for i := range c.Bounds {
		if c.Bounds[i].ID == column.ID {
			return &c.Bounds[i]
		}
	}
	return nil
}
