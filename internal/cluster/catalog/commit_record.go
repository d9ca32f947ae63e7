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
	var v versioned
	if err := msgpack.Peek(data, &v); err == nil && v.Format != commitRecordFormat {
		return nil, fmt.Errorf("a commit record has format version %d and this release reads up to %d; upgrade scand", v.Format, commitRecordFormat)
	}
	cr := &CommitRecord{}
	if err := msgpack.Unmarshal(data, cr); err != nil {
		return nil, err
	}
	cr.Record.erased, cr.Record.terms = cr.Erased, cr.Terms
	isBadPage := func(id string) bool { return !IsPageID(id) }
	if !IsFolder(cr.Record.Folder) || slices.ContainsFunc(cr.PageIDs(), isBadPage) {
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

// PageIDs lists the pages that the record refers to.
func (cr *CommitRecord) PageIDs() []string { return cr.Record.pageIDs() }

// Txns lists the IDs of the transactions that were under way.
func (cr *CommitRecord) Txns() (ids []string) {
	for _, l := range cr.Record.Leases {
		ids = append(ids, l.Txn)
	}
	return ids
}

// Pages holds encoded pages by ID.
type Pages map[string][]byte

// Table returns the table that a record and its pages describe. It has no name if it was dropped.
func (cr *CommitRecord) Table(pages Pages) (*Table, error) {
	return cr.Record.expand(func(id string) (*page, error) {
		p := &page{}
		return p, msgpack.Unmarshal(pages[id], p)
	})
}

// WithCommitRecord calls use with a table's record, which includes the commits of all
// the stamps, or else fails with ErrBehind. It calls use again if a later commit removes
// a page that use asks for through Page or Extents.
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

// Page returns a page of a record that WithCommitRecord has given, encoded.
func (c *Catalog) Page(ctx context.Context, id string) ([]byte, error) {
	p, err := c.readPage(ctx, id)
	if err != nil {
		return nil, err
	}
	return msgpack.Marshal(p)
}

// Extents returns all the extents of a record that WithCommitRecord has given.
func (c *Catalog) Extents(ctx context.Context, cr *CommitRecord) ([]Extent, error) {
	t, err := c.expand(ctx, &cr.Record)
	if err != nil {
		return nil, err
	}
	return t.AllExtents(), nil
}
