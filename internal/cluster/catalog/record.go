package catalog

import (
	"slices"

	"github.com/scand-db/scand/internal/data/types"
)

// record is all that the catalog knows of a table name. It outlives the table, as
// the proof that the files in its folder may go.
type record struct {
	Format int    `msgpack:"format"`
	Folder string `msgpack:"folder"`

	// Incarnation tells this table from earlier ones of its name. It is empty, like
	// the fields below it, while there is no table.
	Incarnation    string             `msgpack:"incarnation,omitempty"`
	Name           string             `msgpack:"name,omitempty"`
	Columns        []types.Column     `msgpack:"columns,omitempty"`
	Kind           types.RelationKind `msgpack:"kind,omitempty"`
	Text           string             `msgpack:"text,omitempty"`  // of a view
	Pages          []string           `msgpack:"pages,omitempty"` // IDs of checkpointed lists of extents
	Tail           []Extent           `msgpack:"tail,omitempty"`  // the extents that are in no page
	StorageOptions `msgpack:",inline"`

	Requests     requestDigests      `msgpack:"requests,omitempty"` // that are in no page
	RequestPages []string            `msgpack:"request_pages,omitempty"`
	Positions    map[string]Position `msgpack:"positions,omitempty"`

	Version int64    `msgpack:"version"` // counts commits
	Leases  []lease  `msgpack:"leases,omitempty"`
	Recent  []string `msgpack:"recent,omitempty"` // IDs of the latest commits

	erased    int64       // see erasedHeader
	terms     []term      // see termsHeader
	confirmed []NodeStamp // that it was compared with when it was read
}

// format returns the oldest version that can hold r, so that earlier releases go on
// reading the tables that use nothing new.
func (r *record) format() int {
	if slices.ContainsFunc(r.Columns, func(c types.Column) bool { return c.NotNull || c.Type.Kind > types.Interval }) {
		return typesFormat
	}
	isNew := !r.Layout.IsZero() || r.Replicas > 0 || len(r.Projections) > 0 ||
		len(r.Requests)+len(r.RequestPages)+len(r.Positions) > 0 || slices.ContainsFunc(r.Leases, func(l lease) bool { return l.Pauses })
	if isNew {
		return designFormat
	}
	return firstFormat
}
