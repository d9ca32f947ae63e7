package catalog

import (
	"context"
	"fmt"
	"strconv"

	"github.com/scand-db/scand/internal/data/types"
)

// A table stays for life in the record that it was created in, since that names its folder.
// Once renamed it is a guest there, and the record of its new name links to it. The link is
// written first, and counts only while the table has that name. So the one commit in the
// table's own record gives it the name and takes the old one away.

// maxHomes bounds the tables that were created under one name, and still exist under others.
const maxHomes = 10_000

// link is the way from a name to its table.
type link struct {
	Digest string `msgpack:"digest"` // of the table's record
	Txn    string `msgpack:"txn"`    // whose commit there gives it the name
}

func (r *record) holds(name string) bool {
	return r.Incarnation != "" && types.FoldName(r.Name) == types.FoldName(name)
}

func (r *record) isGuest() bool {
	return r.Incarnation != "" && folderKey(r.Folder) != tableKey(r.Name)
}

func (r *record) exists() error { return fmt.Errorf("%s %q %w", r.Kind, r.Name, ErrTableExists) }

// reservedKey returns a key that is no name's, since names are valid UTF-8.
func reservedKey(name string, n int) string {
	return digestKey(digest(types.FoldName(name) + "\xff" + strconv.Itoa(n)))
}

// follow returns the record that holds the table of a name, which is the last that it reads, or else the name's own.
func follow(name string, read func(key string) (*record, error)) (key string, _ *record, _ error) {
	own, err := read(tableKey(name))
	if err != nil || own.holds(name) || own.Link == nil || !IsDigest(own.Link.Digest) {
		return tableKey(name), own, err
	}
	key = digestKey(own.Link.Digest)
	if linked, err := read(key); err != nil || linked.holds(name) {
		return key, linked, err
	}
	return tableKey(name), own, nil
}

// home returns the key of the record that holds the table of a name, or else of one that can.
func (c *Catalog) home(ctx context.Context, name string) (key string, err error) {
	read := c.fetchRecord
	var r *record
	if w := c.workspace; w.inTransaction() {
		read = w.record
		key, r, err = w.recordOf(ctx, name)
	} else {
		key, r, err = follow(name, func(key string) (*record, error) { return read(ctx, key) })
	}
	if err != nil {
		return "", err
	}
	for n := 1; r.Incarnation != "" && !r.holds(name); n++ {
		if n > maxHomes {
			return "", fmt.Errorf("%d tables that were created as %q have been renamed, which is the limit; choose another name", maxHomes, name)
		}
		key = reservedKey(name, n)
		if r, err = read(ctx, key); err != nil {
			return "", err
		}
	}
	return key, nil
}

func (c *Catalog) fetchRecord(ctx context.Context, key string) (*record, error) {
	r, _, err := c.fetchRevision(ctx, key)
	return r, err
}

// claim links a name to the transaction's record, unless that is the name's own.
func (txn *Txn) claim(ctx context.Context, name string) error {
	if tableKey(name) == txn.key {
		return nil
	}
	claimed := link{Digest: keyDigest(txn.key), Txn: txn.ID}
	_, err := txn.catalog.update(ctx, tableKey(name), newID(), func(r *record) error {
		if r.holds(name) {
			return r.exists()
		}
		if r.Link != nil && r.Link.Digest != claimed.Digest {
			if err := txn.catalog.unlink(ctx, r, name); err != nil {
				return err
			}
		}
		if r.Link != nil && *r.Link != claimed {
			if _, err := txn.catalog.endClaim(ctx, *r.Link); err != nil {
				return err
			}
		}
		r.Link = &claimed
		return nil
	})
	return err
}

// unlink frees the name whose record is r, or fails if a table in another record has it.
func (c *Catalog) unlink(ctx context.Context, r *record, name string) error {
	if r.Link == nil {
		return nil
	}
	linked, err := c.endClaim(ctx, *r.Link)
	if err != nil {
		return err
	}
	if linked.holds(name) {
		return linked.exists()
	}
	r.Link = nil
	return nil
}

// endClaim returns the record that a link leads to, once the link's transaction has committed
// or never can. It rewrites the record, which proves that it is current.
func (c *Catalog) endClaim(ctx context.Context, l link) (*record, error) {
	if !IsDigest(l.Digest) {
		return nil, damaged("%.40q cannot name a record", l.Digest)
	}
	return c.rewrite(ctx, digestKey(l.Digest), func(r *record) error {
		r.endLease(l.Txn)
		return nil
	})
}

// Rename gives a table, a view or a category another name.
func (c *Catalog) Rename(ctx context.Context, t *Table, name string) error {
	if err := types.ValidateName(name); err != nil {
		return err
	}
	txn, err := c.Begin(ctx, t)
	if err != nil {
		return err
	}
	defer txn.End()
	return txn.commit(ctx, name, func(r *record) error {
		if err := r.is(t); err != nil {
			return err
		}
		if !r.holds(t.Name) {
			return tableError(t.Name, ErrConflict)
		}
		r.Name = name
		return nil
	})
}
