package catalog

// Extent is an extent as the catalog knows it. Its blocks are known only to its nodes.
type Extent struct {
	ID     string   `msgpack:"id"`
	Nodes  []string `msgpack:"nodes"` // that have a copy
	Rows   int64    `msgpack:"rows"`
	Bytes  int64    `msgpack:"bytes"`
	Staged bool     `msgpack:"staged,omitempty"`
	// Projection is the ID of the one whose rows these are, or empty for the table's own.
	Projection string `msgpack:"projection,omitempty"`
	// Commit and Place order a table's extents: the version that brought the first
	// of the extent's rows, and its position among the extents of that commit.
	Commit  int64 `msgpack:"commit"`
	Ordinal int64 `msgpack:"place"`
}

// Totals returns the table's rows and its bytes on disk.
func (t *Table) Totals() (rows, bytes int64) {
	for _, e := range t.Extents {
		rows, bytes = rows+e.Rows, bytes+e.Bytes
	}
	return rows, bytes
}
