package catalog

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/scand-db/scand/internal/cluster/msgpack"
)

const (
	commitRecordFormat = 1
	// erasedHeader, on a record's message, has the version of the last commit that deleted
	// rows. It is no field of the record, since earlier releases refuse unknown fields.
	erasedHeader = "Scand-Erased"
	// epochLength is how far a recovery moves a version ahead to overrule other histories.
	epochLength = 1 << 40
)

// Stamp identifies a commit. The zero Stamp stands for none.
type Stamp struct {
	Folder  string `msgpack:"folder"`
	Version int64  `msgpack:"version"`
	Commit  string `msgpack:"commit"`
	Term    string `msgpack:"term,omitempty"`
	Name    string `msgpack:"name,omitempty"` // of the table, unless the commit dropped it
}

// Digest returns the digest of the table's name.
func (s Stamp) Digest() string { return DigestOf(s.Folder) }

// Epoch counts the recoveries that have had to choose between two histories of the table.
func (s Stamp) Epoch() int64 { return s.Version / epochLength }

func (r *record) stamp() Stamp {
	if len(r.Recent) == 0 {
		return Stamp{}
	}
	return Stamp{Folder: r.Folder, Version: r.Version, Commit: r.Recent[len(r.Recent)-1], Term: r.termAt(r.Version), Name: r.Name}
}

// includes reports whether r is the result of a commit or of later ones. A commit
// that is too old to be among the recent ones is taken on its term, or failing that on its version.
func (r *record) includes(s Stamp) bool {
	switch {
	case s.Version == 0 || r.stamp().Epoch() > s.Epoch():
		return true
	case r.Folder != s.Folder || r.Version < s.Version:
		return false
	}
	at := int64(len(r.Recent)) - 1 - (r.Version - s.Version)
	if at >= 0 {
		return r.Recent[at] == s.Commit
	}
	term := r.termAt(s.Version)
	return term == "" || s.Term == "" || term == s.Term
}

// decodeRecord gives a name that has no record yet a new folder.
func decodeRecord(key string, m *jetstream.RawStreamMsg) (*record, error) {
	r := &record{Folder: keyDigest(key) + "-" + newID()}
	if _, err := decode(m, r); err != nil {
		return nil, err
	}
	r.terms = parseTerms(m.Header.Get(termsHeader))
	var err error
	r.erased, err = strconv.ParseInt(m.Header.Get(erasedHeader), 10, 64)
	if err != nil {
		r.erased = r.Version // an earlier release wrote it, and may have deleted rows
	}
	return r, nil
}

func (c *Catalog) putRecord(ctx context.Context, r *record, revision uint64) error {
	r.Format = r.format()
	data, err := msgpack.Marshal(r)
	if err != nil {
		return err
	}
	header := nats.Header{erasedHeader: {strconv.FormatInt(r.erased, 10)}, termsHeader: {formatTerms(r.terms)}}
	m := &nats.Msg{Subject: subjectPrefix + folderKey(r.Folder), Data: data, Header: header}
	_, err = c.publish(ctx, m, jetstream.WithExpectLastSequencePerSubject(revision))
	return err
}

// CommitRecord is a table's record as of some commit, in the form that nodes keep on
// their disks. With its pages it is all that the catalog knows of the table.
type CommitRecord struct {
	Format int `msgpack:"format"`
	// Erased is the version of the last commit that deleted rows, or 0.
	Erased int64  `msgpack:"erased"`
	Terms  []term `msgpack:"terms,omitempty"`
	Record record `msgpack:"record"`
}

func newCommitRecord(r *record) *CommitRecord {
	return &CommitRecord{Format: commitRecordFormat, Erased: r.erased, Terms: r.terms, Record: *r}
}

// ParseCommitRecord decodes what msgpack.Marshal made of one.
func ParseCommitRecord(data []byte) (*CommitRecord, error) {
	cr := &CommitRecord{}
	err := msgpack.Unmarshal(data, cr)
	v := versioned{Format: cr.Format}
	if err != nil && msgpack.Peek(data, &v) != nil {
		return nil, err
	}
	if v.Format != commitRecordFormat {
		return nil, fmt.Errorf("a commit record has format version %d and this release reads up to %d; upgrade scand", v.Format, commitRecordFormat)
	}
	if err != nil {
		return nil, err
	}
	cr.Record.erased, cr.Record.terms = cr.Erased, cr.Terms
	if !IsFolder(cr.Record.Folder) || slices.ContainsFunc(cr.TopPages(), PageRef.isBad) {
		return nil, errors.New("a commit record names a folder or a page that cannot exist")
	}
	return cr, nil
}

// Stamp returns that of the commit. A nil record has the zero Stamp.
func (cr *CommitRecord) Stamp() Stamp {
	if cr == nil {
		return Stamp{}
	}
	return cr.Record.stamp()
}

// Includes reports whether the record is the result of a commit or of later ones.
func (cr *CommitRecord) Includes(s Stamp) bool {
	if cr == nil {
		return s.Version == 0
	}
	return cr.Record.includes(s)
}

// PageRef names a page.
type PageRef struct {
	ID     string
	Height int64 // zero unless it has children
}

func (ref PageRef) isBad() bool { return !IsPageID(ref.ID) }

// TopPages lists the pages that the record itself refers to. A nil record has none.
func (cr *CommitRecord) TopPages() (refs []PageRef) {
	if cr == nil {
		return nil
	}
	for _, id := range cr.Record.pageIDs() {
		refs = append(refs, PageRef{ID: id})
	}
	for _, t := range cr.Record.Trees {
		refs = append(refs, PageRef{t.Root.ID, t.Root.Height})
	}
	return refs
}

// Children takes the page encoded, and lists those that it refers to.
func (ref PageRef) Children(data []byte) (children []PageRef, _ error) {
	if ref.Height == 0 {
		return nil, nil
	}
	p, err := decodePage(ref.ID, data)
	if err != nil {
		return nil, err
	}
	for _, child := range p.Children {
		children = append(children, PageRef{child.ID, child.Height})
	}
	if slices.ContainsFunc(children, PageRef.isBad) {
		return nil, damaged("its entry page.%s names a page that cannot exist", ref.ID)
	}
	return children, (&manifest{ID: ref.ID, Height: ref.Height}).check(p)
}

// visitPages reads some pages and all below them.
func visitPages(refs []PageRef, read func(PageRef) ([]byte, error)) error {
	for _, ref := range refs {
		data, err := read(ref)
		if err != nil {
			return err
		}
		children, err := ref.Children(data)
		if err != nil {
			return err
		}
		if err := visitPages(children, read); err != nil {
			return err
		}
	}
	return nil
}

// Txns lists the IDs of the transactions that were under way.
func (cr *CommitRecord) Txns() (ids []string) {
	for _, l := range cr.Record.Leases {
		ids = append(ids, l.Txn)
	}
	return ids
}

// Pages holds encoded pages by ID.
type Pages map[string][]byte

// ReadPages returns all those of the record.
func (cr *CommitRecord) ReadPages(read func(id string) ([]byte, error)) (Pages, error) {
	pages := Pages{}
	return pages, visitPages(cr.TopPages(), func(ref PageRef) (_ []byte, err error) {
		pages[ref.ID], err = read(ref.ID)
		return pages[ref.ID], err
	})
}

// OutlineOf returns the table that a record and its pages describe. It has no name if it was dropped.
func (c *Catalog) OutlineOf(ctx context.Context, cr *CommitRecord, pages Pages) (*Table, error) {
	return pageReader{catalog: c, saved: pages}.outline(ctx, &cr.Record)
}

// ListSaved is List for what OutlineOf has returned.
func (c *Catalog) ListSaved(ctx context.Context, t *Table, pages Pages) (*Table, error) {
	return pageReader{catalog: c, saved: pages}.list(ctx, t, Filter{})
}

// WithCommitRecord calls use with a table's record, which includes the commits of all
// the stamps, or else fails with ErrBehind. It calls use again if a later commit removes
// a page that use asks for through Page or HeldBy.
func (c *Catalog) WithCommitRecord(ctx context.Context, digest string, stamps []NodeStamp, use func(*CommitRecord) error) error {
	if !IsDigest(digest) {
		return fmt.Errorf("%.60q is not the digest of a table's name", digest)
	}
	key := digestKey(digest)
	return retryOnConflict(ctx, func(ctx context.Context) error {
		m, err := c.fetch(ctx, key)
		if err != nil {
			return err
		}
		r, revision, err := c.atLeast(ctx, key, m, stamps)
		if err != nil {
			return err
		}
		err = use(newCommitRecord(r))
		if errors.Is(err, errRevision) {
			return c.explainMissingPage(ctx, key, revision)
		}
		return err
	})
}

// HeldBy returns the extents on a node of a record that WithCommitRecord has given.
func (c *Catalog) HeldBy(ctx context.Context, cr *CommitRecord, node string) ([]Extent, error) {
	return c.heldBy(ctx, &cr.Record, node)
}
