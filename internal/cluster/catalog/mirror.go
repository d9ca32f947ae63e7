package catalog

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/scand-db/scand/internal/sys/errkind"
)

// Mirror is the commit records on the nodes' disks. A catalog that has one compares
// each record with it before use, and saves each commit there before acknowledging it.
type Mirror interface {
	// Stamps asks some nodes for their last commit of a table, or all nodes for that of
	// each table if digest is empty. It fails if there are nodes and none answers.
	Stamps(ctx context.Context, digest string) ([]NodeStamp, error)
	// Save has so many nodes save a commit, or as many as can. It fails if there are nodes
	// and none does, or if one has a commit that the catalog lacks.
	Save(ctx context.Context, s Stamp, nodes int) error
	// Secure is Save on the nodes that Stamps asks, with no more rights than Stamps needs.
	Secure(ctx context.Context, s Stamp) error
}

const (
	// MirrorNodes is how many nodes save each commit at least, and are asked about it.
	MirrorNodes = 3
	// AllNodes has every node that is up save a commit.
	AllNodes = math.MaxInt32
)

// NodeStamp is the last commit of a table that a node has on its disks.
type NodeStamp struct {
	Node string
	Stamp
}

// ErrBehind means that the catalog lacks a commit that a node has on its disks.
const ErrBehind = errkind.Behind

// SetMirror must be called before the catalog is shared.
func (c *Catalog) SetMirror(m Mirror) { c.mirror = m }

// ErrNoMirror is how a catalog without one refuses to commit for other processes, whose commits would not be saved.
var ErrNoMirror = errors.New("it cannot have commits saved")

// HasMirror reports whether SetMirror has been called.
func (c *Catalog) HasMirror() bool { return c.mirror != noMirror{} }

// OutlineToAppend is Outline for a caller that shows nothing of the table, and goes on to commit
// to it. The commit asks the nodes in any case, so right after one that has succeeded this does not.
func (c *Catalog) OutlineToAppend(ctx context.Context, name string) (*Table, error) {
	if t, err := c.workspace.temporaryTable(ctx, name); t != nil || err != nil {
		return t, err
	}
	if !c.workspace.inTransaction() && c.committed.has(tableKey(name)) {
		t, err := c.readAtLeast(ctx, tableKey(name), nil)
		if err != nil || t != nil && tableKey(t.Name) == tableKey(name) {
			return t, err
		}
	}
	return c.Outline(ctx, name)
}

// noMirror is for a catalog that is used without nodes.
type noMirror struct{}

func (noMirror) Stamps(context.Context, string) ([]NodeStamp, error) { return nil, nil }
func (noMirror) Save(context.Context, Stamp, int) error              { return nil }
func (noMirror) Secure(context.Context, Stamp) error                 { return nil }

// fetcher is fetch or fetchLatest.
type fetcher func(ctx context.Context, key string) (*jetstream.RawStreamMsg, error)

// checkedRecord reads a record, and the nodes' stamps at the same time.
func (c *Catalog) checkedRecord(ctx context.Context, key string, fetch fetcher) (_ *record, revision uint64, _ error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var stamps []NodeStamp
	asked := make(chan error, 1)
	go func() {
		var err error
		stamps, err = c.mirror.Stamps(ctx, keyDigest(key))
		asked <- err
	}()
	m, err := fetch(ctx, key)
	if err != nil {
		return nil, 0, err
	}
	if err := <-asked; err != nil {
		return nil, 0, err
	}
	r, revision, err := c.atLeast(ctx, key, m, stamps)
	if err == nil {
		r.confirmed = stamps
	}
	return r, revision, err
}

// atLeast returns the record in m if that includes the commits of all the stamps.
// Otherwise m may just be old, so it reads the record again.
func (c *Catalog) atLeast(ctx context.Context, key string, m *jetstream.RawStreamMsg, stamps []NodeStamp) (_ *record, revision uint64, _ error) {
	r, err := decodeRecord(key, m)
	if err != nil || r.checkIncludes(stamps) == nil {
		return r, m.Sequence, err
	}
	if m, err = c.fetchLatest(ctx, key); err != nil {
		return nil, 0, err
	}
	if r, err = decodeRecord(key, m); err != nil {
		return nil, 0, err
	}
	return r, m.Sequence, r.checkIncludes(stamps)
}

func (r *record) checkIncludes(stamps []NodeStamp) error {
	at := slices.IndexFunc(stamps, func(s NodeStamp) bool { return !r.includes(s.Stamp) })
	if at < 0 {
		return nil
	}
	s := stamps[at]
	table := "a table that was dropped"
	switch {
	case s.Name != "":
		table = fmt.Sprintf("table %q", s.Name)
	case r.Name != "":
		table = fmt.Sprintf("table %q", r.Name)
	}
	witness := "it had before"
	if s.Node != "" {
		witness = "node " + s.Node + " has"
	}
	return ErrBehind.Errorf("the catalog is behind the disks: it lacks a commit of %s that %s, "+
		"so it was lost, damaged or put back to an older state; run frontend recover", table, witness)
}

// secure has the nodes save the last commit of r, which a reader may meet before its writer has
// had it saved. What a query has seen then outlasts the catalog. If the nodes cannot save it,
// as on full disks, it is enough that the catalog still has it.
func (c *Catalog) secure(ctx context.Context, key string, r *record) error {
	isSaved := slices.ContainsFunc(r.confirmed, func(s NodeStamp) bool { return s.Version >= r.Version })
	if isSaved || len(r.terms) == 0 { // an earlier release wrote it, and reading changes no store
		return nil
	}
	if c.mirror.Secure(ctx, r.stamp()) == nil {
		return nil
	}
	m, err := c.fetchLatest(ctx, key)
	if err != nil {
		return err
	}
	_, _, err = c.atLeast(ctx, key, m, []NodeStamp{{Stamp: r.stamp()}})
	return err
}

// save makes the last commit of r durable on the nodes. Every node has to learn of
// one that deletes rows, since any may have a copy of them in its trash.
func (c *Catalog) save(ctx context.Context, r *record, erases bool) error {
	if r.Version == 0 {
		return nil
	}
	nodes := max(MirrorNodes, r.Copies())
	if erases {
		nodes = AllNodes
	}
	if err := c.mirror.Save(ctx, r.stamp(), nodes); err != nil {
		return fmt.Errorf("%w: the catalog has taken it, but the nodes have not saved it: %w", ErrUncertain, err)
	}
	return nil
}
