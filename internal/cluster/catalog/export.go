package catalog

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
)

// Unreadable is a table whose record is damaged, behind the disks, or from a later release.
type Unreadable struct {
	Name   string `msgpack:"name,omitempty"`   // empty if no node tells
	Digest string `msgpack:"digest,omitempty"` // that its folder begins with
	Err    error  `msgpack:"-"`
}

// ReadableTables is Tables for a caller that can do without some. It leaves out those of a workspace.
func (c *Catalog) ReadableTables(ctx context.Context) (tables []*Table, unreadable []Unreadable, _ error) {
	stamps, err := c.stampsByDigest(ctx)
	if err != nil {
		return nil, nil, err
	}
	for _, digest := range slices.Sorted(maps.Keys(stamps)) {
		t, err := c.listed(ctx, Filter{}, func() (*Table, error) { return c.readAtLeast(ctx, digestKey(digest), stamps[digest]) })
		switch {
		case ctx.Err() != nil:
			return nil, nil, context.Cause(ctx)
		case err != nil:
			u := Unreadable{Digest: digest, Err: err}
			for _, s := range stamps[digest] {
				u.Name = cmp.Or(u.Name, s.Name)
			}
			unreadable = append(unreadable, u)
		case t != nil:
			tables = append(tables, t)
		}
	}
	return tables, unreadable, nil
}

// stampsByDigest has an entry for each record that the catalog or a node knows.
func (c *Catalog) stampsByDigest(ctx context.Context) (map[string][]NodeStamp, error) {
	digests, err := c.Digests(ctx)
	if err != nil {
		return nil, err
	}
	stamps := map[string][]NodeStamp{}
	for _, digest := range digests {
		stamps[digest] = nil
	}
	known, _ := c.mirror.Stamps(ctx, "") // tables can be listed while all nodes are down
	for _, s := range known {
		stamps[s.Digest()] = append(stamps[s.Digest()], s)
	}
	return stamps, nil
}

// Export is ListIn for all extents, with the digests of the requests that the same version remembers, oldest first.
func (c *Catalog) Export(ctx context.Context, folder string) (_ *Table, requests []byte, _ error) {
	key := folderKey(folder)
	readRecord := func() (*record, uint64, error) {
		for {
			r := &record{}
			revision, err := getLatest(ctx, c, key, r)
			if err != nil {
				return nil, 0, err
			}
			requests, err = c.requestsOf(ctx, r)
			if errors.Is(err, errRevision) {
				err = c.explainMissingPage(ctx, key, revision)
			}
			if !errors.Is(err, errRevision) {
				return r, revision, err
			}
		}
	}
	t, err := c.listed(ctx, Filter{}, func() (*Table, error) { return c.read(ctx, key, readRecord) })
	if t == nil || t.Folder != folder {
		return nil, nil, err
	}
	return t, requests, err
}

func (c *Catalog) requestsOf(ctx context.Context, r *record) (requests []byte, _ error) {
	for _, id := range r.RequestPages {
		p, err := c.readPage(ctx, id)
		if err != nil {
			return nil, err
		}
		requests = append(requests, p.Requests...)
	}
	return append(requests, r.Requests...), nil
}

// Import is the commit that creates the transaction's table with some extents, and with the requests
// that Export gave. It fails if the table exists.
func (txn *Txn) Import(ctx context.Context, extents []Extent, requests []byte) error {
	t := txn.table
	if len(requests)%requestDigest != 0 || len(requests) >= (requestPages+1)*pageRequests*requestDigest {
		return fmt.Errorf("%d bytes cannot be the requests of table %q", len(requests), t.Name)
	}
	if err := context.Cause(ctx); err != nil {
		return err
	}
	ctx = context.WithoutCancel(ctx) // once it is sent, the answer must be heard
	return txn.commit(ctx, t.Name, func(r *record) error {
		if err := r.create(t, txn.incarnation); err != nil {
			return err
		}
		if err := txn.catalog.setRequests(ctx, r, requests); err != nil || len(extents) == 0 {
			return err
		}
		if err := txn.apply(ctx, r, VersionEdit{MustCreate: true, Add: extents}); err != nil {
			return err
		}
		for _, projection := range t.WithProjections() { // the extents are in the order that they had
			r.ordering(projection.ProjectionID()).FullySorted = projection.FullySorted
		}
		return nil
	})
}

func (c *Catalog) setRequests(ctx context.Context, r *record, requests []byte) error {
	const pageBytes = pageRequests * requestDigest
	for ; len(requests) >= pageBytes; requests = requests[pageBytes:] {
		id, err := c.writeRequests(ctx, r, requests[:pageBytes])
		if err != nil {
			return err
		}
		r.RequestPages = append(r.RequestPages, id)
	}
	r.Requests = slices.Clone(requests)
	return nil
}
