package catalog

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

const (
	// MaxAccessText keeps the record of the users within one NATS message.
	MaxAccessText = 768 << 10
	// recheckTimeout is how long a reader that has the record already waits for the nodes.
	recheckTimeout = time.Second
)

// AccessDigest names the record of the users and their grants. It is the digest of a name
// in capitals, and no table has that, since names are folded first. Like the record of the
// settings it has no incarnation, so no release lists it, and the nodes save it as any other.
var AccessDigest = digest("ACCESS")

// Access is one version of the record of the users. Every NATS reader can fetch it.
type Access struct {
	// Text means nothing to the catalog. It is empty if there has never been a user.
	Text string

	stamp    Stamp
	revision uint64
}

// IsAccess reports whether t stands for the record of the users.
func (t *Table) IsAccess() bool { return DigestOf(t.Folder) == AccessDigest }

// Access reads the record of the users, and fails with ErrBehind if a node knows a later one.
// Where no node can say, it compares the record with known, an earlier result or nil. An empty
// record that neither can confirm is an error, since the catalog may have been lost.
func (c *Catalog) Access(ctx context.Context, known *Access) (*Access, error) {
	stamps, unconfirmed := c.accessStamps(ctx, known)
	key := digestKey(AccessDigest)
	m, err := c.fetchLatest(ctx, key)
	if err != nil {
		return nil, err
	}
	r, revision, err := c.atLeast(ctx, key, m, stamps)
	switch {
	case errors.Is(err, ErrBehind):
		return nil, ErrBehind.Errorf("the catalog is behind the disks: it lacks a change of the users, so nobody is let in; run frontend recover")
	case err != nil:
		return nil, err
	case unconfirmed != nil && r.Text == "":
		return nil, unconfirmed
	}
	return &Access{Text: r.Text, stamp: r.stamp(), revision: revision}, nil
}

func (c *Catalog) accessStamps(ctx context.Context, known *Access) ([]NodeStamp, error) {
	if known == nil {
		return c.mirror.Stamps(ctx, AccessDigest)
	}
	ctx, cancel := context.WithTimeout(ctx, recheckTimeout)
	defer cancel()
	if stamps, err := c.mirror.Stamps(ctx, AccessDigest); err == nil && len(stamps) > 0 {
		return stamps, nil
	}
	return []NodeStamp{{Stamp: known.stamp}}, nil
}

// HasChanged reports whether the record has been written since a was read. It does not
// transfer the record or ask the nodes, and so does not notice a catalog that has been lost.
func (c *Catalog) HasChanged(ctx context.Context, a *Access) (bool, error) {
	key := digestKey(AccessDigest)
	switch err := c.confirm(ctx, key, a.revision); {
	case errors.Is(err, errRevision):
		return true, nil
	case err != nil:
		return false, err
	}
	err := c.retry(ctx, func(ctx context.Context) error {
		_, err := c.stream.GetMsg(ctx, a.revision+1, jetstream.WithGetMsgSubject(subjectPrefix+key))
		return err
	})
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return false, nil
	}
	if err != nil {
		return false, fmt.Errorf("reading the catalog: %w", err)
	}
	return true, nil
}

// UpdateAccess replaces the text of the record of the users. It may call edit several times.
func (c *Catalog) UpdateAccess(ctx context.Context, edit func(text string) (string, error)) error {
	_, err := c.update(ctx, digestKey(AccessDigest), newID(), func(r *record) error {
		text, err := edit(r.Text)
		if len(text) > MaxAccessText {
			return fmt.Errorf("the users, roles and grants would take more than %d KiB; grant to roles in place of single users", MaxAccessText>>10)
		}
		r.Text = text
		return err
	})
	return err
}
