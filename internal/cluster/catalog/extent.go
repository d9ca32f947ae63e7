package catalog

import "github.com/scand-db/scand/internal/data/rowmarks"

const (
	// MaxExtentMarks is the most bytes of marks that an extent of the usual size has, and that
	// several have on one page. They hold about 60,000 scattered rows.
	MaxExtentMarks = 64 << 10
	// A larger extent may have a byte for each rowsPerMarkByte rows, up to largestMarks. Its
	// page is one message, which NATS limits to 1 MiB unless told otherwise.
	rowsPerMarkByte = 16
	largestMarks    = 512 << 10
	// MaxTableMarks is the most of a table with its projections. Each scan is sent its share.
	MaxTableMarks = 8 << 20
)

// Extent is an extent as the catalog knows it. Its blocks are known only to its nodes.
// A new field needs its place in packed.go.
type Extent struct {
	ID     string   `msgpack:"id"`
	Nodes  []string `msgpack:"nodes"` // that have a copy
	Rows   int64    `msgpack:"rows"`  // in the file, with those that are marked
	Bytes  int64    `msgpack:"bytes"`
	Staged bool     `msgpack:"staged,omitempty"`
	// Projection is the ID of the one whose rows these are, or empty for the table's own.
	Projection string `msgpack:"projection,omitempty"`
	// Commit and Ordinal order a table's extents: the version that brought the first
	// of the extent's rows, and its position among the extents of that commit.
	Commit  int64 `msgpack:"commit"`
	Ordinal int64 `msgpack:"place"`
	// Marks is the rows that have been deleted and are still in the file. An extent only
	// gains marks, so their count tells its states apart.
	Marks    rowmarks.Set `msgpack:"marks,omitempty"`
	MarkedAt int64        `msgpack:"marked_at,omitempty"` // when it got its first, in Unix seconds
	Contents `msgpack:",inline"`
}

// LiveRows returns how many of the extent's rows are not marked.
func (e Extent) LiveRows() int64 { return e.Rows - e.Marks.Count() }

// MaxMarks returns the most bytes of marks that the extent may have.
func (e Extent) MaxMarks() int {
	return int(min(max(MaxExtentMarks, e.Rows/rowsPerMarkByte), largestMarks))
}

// IsMarked reports whether the extent's file has deleted rows.
func (e Extent) IsMarked() bool { return len(e.Marks) > 0 }

func (e Extent) isNowhere() bool { return len(e.Nodes) == 0 }

// Succeed gives e, a new file with rows of old, the place of old in its table.
func (e *Extent) Succeed(old Extent) {
	e.Commit, e.Ordinal, e.Projection = old.Commit, old.Ordinal, old.Projection
	e.Partition = old.Partition
}

// formatOf returns the oldest format that can hold some extents.
func formatOf(extents []Extent) int {
	format := firstFormat
	for _, e := range extents {
		switch {
		case e.IsMarked() || e.Partition != nil || len(e.Bounds) > 0:
			return typesFormat
		case e.Projection != "":
			format = designFormat
		}
	}
	return format
}

// MarkBytes returns the size of the marks of some extents.
func MarkBytes(extents []Extent) (bytes int) {
	for _, e := range extents {
		bytes += len(e.Marks)
	}
	return bytes
}

// MarksOf lists the marks of each of some extents, or returns nil if none has any.
func MarksOf(extents []Extent) (marks []rowmarks.Set) {
	if MarkBytes(extents) == 0 {
		return nil
	}
	for _, e := range extents {
		marks = append(marks, e.Marks)
	}
	return marks
}

// IDsOf lists the IDs of some extents.
func IDsOf(extents []Extent) []string {
	ids := make([]string, len(extents))
	for i, e := range extents {
		ids[i] = e.ID
	}
	return ids
}
