package catalog

import (
	"slices"

	"github.com/scand-db/scand/internal/cluster/msgpack"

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
	Text           string             `msgpack:"text,omitempty"` // of a view
	Owner          string             `msgpack:"owner,omitempty"`
	Pages          []string           `msgpack:"pages,omitempty"` // IDs of the leaves of a flat record
	Trees          []tree             `msgpack:"trees,omitempty"`
	Tail           []Extent           `msgpack:"tail,omitempty"` // the extents that are in no page
	StorageOptions `msgpack:",inline"`
	Attributes     `msgpack:",inline"`

	Requests     requestDigests      `msgpack:"requests,omitempty"` // that are in no page
	RequestPages []string            `msgpack:"request_pages,omitempty"`
	Positions    map[string]Position `msgpack:"positions,omitempty"`

	// Link leads to the table of this record's name, if that is in another record.
	Link *link `msgpack:"link,omitempty"`

	Version int64    `msgpack:"version"` // counts commits
	Leases  []lease  `msgpack:"leases,omitempty"`
	Recent  []string `msgpack:"recent,omitempty"` // IDs of the latest commits

	erased    int64       // see erasedHeader
	terms     []term      // see termsHeader
	confirmed []NodeStamp // that it was compared with when it was read
	// unreadable, in a snapshot, says why the record has nothing else.
	unreadable error
	// appended counts the extents that the commit under way has added at the table's end.
	appended int64
	form     form
	// flatPages is the Pages that the record had when it was opened.
	flatPages []string
}

// format returns the oldest version that can hold r, so that earlier releases go on
// reading the tables that use nothing new.
func (r *record) format() int {
	// A table keeps the format, since its extents may have what its columns no longer ask for.
	if len(r.Trees) > 0 || r.Format == manifestFormat || slices.ContainsFunc(r.Columns, func(c types.Column) bool { return c.Ngram }) {
		return manifestFormat
	}
	if slices.ContainsFunc(r.Columns, needsTypesFormat) || r.Attributes != (Attributes{}) {
		return typesFormat
	}
	if formatOf(r.Tail) == typesFormat || r.Link != nil || r.isGuest() || r.Owner != "" || r.Ages() || r.Positions[ReplaySource] != (Position{}) {
		return typesFormat
	}
	if r.HasSummaries() || r.Kind == types.MaterializedView {
		return typesFormat
	}
	isNew := !r.Layout.IsZero() || r.Replicas > 0 || len(r.Projections) > 0 ||
		len(r.Requests)+len(r.RequestPages)+len(r.Positions) > 0 || slices.ContainsFunc(r.Leases, func(l lease) bool { return l.Pauses })
	if isNew {
		return designFormat
	}
	return firstFormat
}

// clear takes the table out of the record.
func (r *record) clear() {
	*r = record{
		Folder: r.Folder, Link: r.Link, Version: r.Version, Leases: r.Leases, Recent: r.Recent,
		erased: r.Version + 1, terms: r.terms, confirmed: r.confirmed,
	}
}

// clone returns a record that can be edited without changing r. The two share their extents' entries.
func (r *record) clone() (*record, error) {
	head := *r
	head.Tail, head.Trees = nil, nil
	data, err := msgpack.Marshal(&head)
	if err != nil {
		return nil, err
	}
	other := &record{erased: r.erased, terms: r.terms, appended: r.appended, form: r.form, flatPages: r.flatPages}
	err = msgpack.Unmarshal(data, other)
	other.Tail, other.Trees = slices.Clone(r.Tail), r.Trees
	return other, err
}
