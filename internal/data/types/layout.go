package types

// SortKey orders rows by one of their columns.
type SortKey struct {
	Column     int  `msgpack:"column"`
	Descending bool `msgpack:"descending,omitempty"`
	NullsFirst bool `msgpack:"nulls_first,omitempty"`
}

// LayoutKind is a way to arrange a table's rows. It is stored in the catalog.
type LayoutKind string

// The layouts.
const (
	Loaded    LayoutKind = ""          // as the rows came
	Sorted    LayoutKind = "sorted"    // ORDER BY (keys)
	Auto      LayoutKind = "auto"      // ORDER BY AUTO
	Clustered LayoutKind = "clustered" // CLUSTER BY (keys)
)

// MaxLayoutKeys is the most sort keys or dimensions of a layout.
const MaxLayoutKeys = 32

// MaxReplicas is the most copies that a table may have of each extent.
const MaxReplicas = 8

// Layout says how a table's rows may be arranged. It changes no answer.
type Layout struct {
	Kind LayoutKind `msgpack:"kind"`
	Keys []SortKey  `msgpack:"keys,omitempty"` // dimensions have no direction
	// Method names the heuristic of Auto or the packing of Clustered. Empty is the default.
	Method string `msgpack:"method,omitempty"`
}

// IsZero reports whether l leaves rows as they came.
func (l Layout) IsZero() bool { return l.Kind == Loaded }
