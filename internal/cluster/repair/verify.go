// Package repair checks the copies of extents, restores and moves them, and recovers the
// catalog from the disks. It handles extents whole, and never their rows.
package repair

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/cluster/rpc"
)

// Problem is something wrong with an extent.
type Problem struct {
	Extent, Node string // Node is empty if it is not about one copy
	Cause        string
}

// Report is the state of a table's copies.
type Report struct {
	Copies, Bytes int64 // that are whole
	Problems      []Problem
	// Lost counts the extents of which no whole copy was found.
	Lost int64
}

type copyOf struct{ node, id string }

// state is what is known of a copy.
type state struct {
	disk      int64
	fault     string // empty if it is whole
	unreached bool
}

// inventory is the copies that have been looked at. An extent never changes, so each is
// looked at once.
type inventory struct {
	replica.Cluster
	quick bool

	mu     sync.Mutex
	copies map[copyOf]state
}

func newInventory(c replica.Cluster, quick bool) *inventory {
	return &inventory{Cluster: c, quick: quick, copies: map[copyOf]state{}}
}

// Verify has the nodes check every checksum of a table, or if quick only its footers.
func Verify(ctx context.Context, c replica.Cluster, t *catalog.Table, quick bool) (Report, error) {
	s := newInventory(c, quick)
	t, err := s.look(ctx, t)
	if err != nil {
		return Report{}, err
	}
	return s.report(t), nil
}

// look checks the copies of t, and returns a version of it of which that has been done.
// It leaves out the extents that have been replaced meanwhile.
func (s *inventory) look(ctx context.Context, t *catalog.Table) (*catalog.Table, error) {
	list := replica.ByNode(t.AllExtents())
	for i, h := range list {
		list[i].Extents = slices.DeleteFunc(h.Extents, func(e catalog.Extent) bool { return s.has(h.Node, e) })
	}
	var looking sync.WaitGroup
	for _, h := range list {
		looking.Go(func() { s.lookAt(ctx, t.Folder, h) })
	}
	looking.Wait()
	now, err := s.Catalog.TableIn(ctx, t.Folder)
	if now == nil && err == nil {
		err = fmt.Errorf("table %q has been dropped meanwhile", t.Name)
	}
	return now, err
}

func (s *inventory) has(node string, e catalog.Extent) bool {
	_, known := s.copies[copyOf{node, e.ID}]
	return known
}

// lookAt asks for several extents at once, to keep all of a node's disks at work.
func (s *inventory) lookAt(ctx context.Context, folder string, h replica.Assignment) {
	const lanes = 4
	var asking sync.WaitGroup
	for lane := range slices.Chunk(h.Extents, len(h.Extents)/lanes+1) {
		asking.Go(func() {
			var err error
			for extents := range slices.Chunk(lane, rpc.MaxVerified) {
				var reply *rpc.Verified
				if err == nil {
					request := rpc.Verify{Extents: replica.Assignment{Extents: extents}.In(folder), Quick: s.quick}
					reply, err = rpc.Call[rpc.Verified](ctx, s.Conn, h.Node, rpc.OpVerify, &request)
				}
				if err == nil && len(reply.Copies) != len(extents) {
					err = fmt.Errorf("node %s did not answer for every extent", h.Node)
				}
				s.note(h.Node, extents, reply, err)
			}
		})
	}
	asking.Wait()
}

func (s *inventory) note(node string, extents []catalog.Extent, reply *rpc.Verified, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for i, e := range extents {
		if err != nil {
			s.copies[copyOf{node, e.ID}] = state{fault: err.Error(), unreached: true}
		} else {
			s.copies[copyOf{node, e.ID}] = compareCopy(e, reply.Copies[i])
		}
	}
}

func compareCopy(e catalog.Extent, found rpc.Found) state {
	s := state{disk: found.Disk, fault: found.Fault}
	switch {
	case found.Disk == 0:
		s.fault = "it is on none of the node's disks"
	case s.fault == "" && (found.Rows != e.Rows || found.Bytes != e.Bytes):
		s.fault = fmt.Sprintf("it has %d rows in %d bytes, and the catalog says %d in %d", found.Rows, found.Bytes, e.Rows, e.Bytes)
	}
	return s
}

// seen returns the extents that have been looked at. The others are newer than the
// inventory, and were checked as they were written.
func (s *inventory) seen(extents []catalog.Extent) []catalog.Extent {
	return slices.DeleteFunc(slices.Clone(extents), func(e catalog.Extent) bool { return !s.has(e.Nodes[0], e) })
}

func nameOf(t *catalog.Table, e catalog.Extent) string {
	if at := slices.IndexFunc(t.Projections, func(p catalog.Projection) bool { return p.ID == e.Projection }); at >= 0 {
		return fmt.Sprintf("%s of projection %q", e.ID, t.Projections[at].Name)
	}
	return e.ID
}

func (s *inventory) report(t *catalog.Table) (r Report) {
	for _, e := range s.seen(t.AllExtents()) {
		whole, name := 0, nameOf(t, e)
		for _, node := range e.Nodes {
			if c := s.copies[copyOf{node, e.ID}]; c.fault != "" {
				r.Problems = append(r.Problems, Problem{name, node, c.fault})
			} else {
				whole, r.Copies, r.Bytes = whole+1, r.Copies+1, r.Bytes+e.Bytes
			}
		}
		if whole == 0 {
			r.Lost++
		}
		if len(e.Nodes) < t.Copies() {
			r.Problems = append(r.Problems, Problem{Extent: name, Cause: fmt.Sprintf("it has %d of %d copies", len(e.Nodes), t.Copies())})
		}
	}
	return r
}
