package repair

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/transport"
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

// depth is how closely nodes look at their copies.
type depth int

const (
	remembered depth = iota // they read nothing, and tell what they have found before
	footers
	checksums
)

func depthOf(quick bool) depth {
	if quick {
		return footers
	}
	return checksums
}

// inventory is the copies that have been looked at. An extent never changes, so each is
// looked at once, unless it has been forgotten.
type inventory struct {
	replica.Cluster
	depth depth
	down  []string // nodes that are not asked

	limits surveyLimits
	// fixed has the bytes on each disk of the extents that the last survey has left out.
	fixed map[partOf]map[diskOf]int64

	mu     sync.Mutex
	copies map[copyOf]state
}

func newInventory(c replica.Cluster, d depth) *inventory {
	return &inventory{Cluster: c, depth: d, limits: defaultLimits, copies: map[copyOf]state{}}
}

// Verify has the nodes check every checksum of a table, or if quick only its footers.
func Verify(ctx context.Context, c replica.Cluster, t *catalog.Table, quick bool) (r Report, _ error) {
	s := newInventory(c, depthOf(quick))
	t, err := s.current(ctx, t)
	if err != nil {
		return r, err
	}
	err = s.look(ctx, t, func(e catalog.Extent) {
		s.report(&r, t, e)
		s.forget(e)
	})
	return r, err
}

// current returns the outline of t as it is now.
func (s *inventory) current(ctx context.Context, t *catalog.Table) (*catalog.Table, error) {
	now, err := s.Catalog.OutlineIn(ctx, t.Folder)
	if now == nil && err == nil {
		err = fmt.Errorf("table %q has been dropped meanwhile", t.Name)
	}
	return now, err
}

// look checks the copies of the extents of t and its projections, and gives visit each of those extents.
func (s *inventory) look(ctx context.Context, t *catalog.Table, visit func(catalog.Extent)) error {
	var window []catalog.Extent
	for _, projection := range t.WithProjections() {
		err := s.Catalog.Walk(ctx, projection, func(extents []catalog.Extent) (err error) {
			window = append(window, extents...)
			if len(window) >= s.limits.window {
				err = s.lookAtWindow(ctx, t.Folder, window, visit)
				window = window[:0]
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	return s.lookAtWindow(ctx, t.Folder, window, visit)
}

// lookAtWindow leaves out an extent that lacks a copy because it has been replaced meanwhile.
func (s *inventory) lookAtWindow(ctx context.Context, folder string, extents []catalog.Extent, visit func(catalog.Extent)) error {
	list := replica.ByNode(extents)
	for i, h := range list {
		list[i].Extents = slices.DeleteFunc(h.Extents, func(e catalog.Extent) bool { return s.has(h.Node, e) })
	}
	var looking sync.WaitGroup
	for _, h := range list {
		looking.Go(func() { s.lookAt(ctx, folder, h) })
	}
	looking.Wait()
	var suspects []catalog.Extent
	isGone := map[string]bool{}
	for _, e := range extents {
		if s.whole(e) < len(e.Nodes) {
			suspects = append(suspects, e)
			isGone[e.ID] = true
		}
	}
	if len(suspects) > 0 {
		current, err := s.Catalog.Current(ctx, folder, suspects)
		if err != nil {
			return err
		}
		for _, e := range current {
			delete(isGone, e.ID)
		}
	}
	for _, e := range extents {
		if !isGone[e.ID] {
			visit(e)
		}
	}
	return context.Cause(ctx)
}

func (s *inventory) forget(e catalog.Extent) {
	for _, node := range e.Nodes {
		delete(s.copies, copyOf{node, e.ID})
	}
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
			if slices.Contains(s.down, h.Node) {
				err = fmt.Errorf("node %s %w", h.Node, transport.ErrDown)
			}
			for extents := range slices.Chunk(lane, rpc.MaxVerified) {
				var reply *rpc.Verified
				if err == nil {
					reply, err = s.verify(ctx, h.Node, replica.Assignment{Extents: extents}.In(folder), s.depth)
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

func (s *inventory) verify(ctx context.Context, node string, extents rpc.Extents, d depth) (*rpc.Verified, error) {
	request := rpc.Verify{Extents: extents, Quick: d == footers, Recall: d == remembered}
	reply, err := rpc.Call[rpc.Verified](ctx, s.Conn, node, rpc.OpVerify, &request)
	if request.Recall && err != nil && !errors.Is(err, transport.ErrDown) { // the node may be of an earlier release
		return s.verify(ctx, node, extents, footers)
	}
	return reply, err
}

func (s *inventory) note(node string, extents []catalog.Extent, reply *rpc.Verified, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for i, e := range extents {
		if err != nil {
			s.copies[copyOf{node, e.ID}] = state{fault: err.Error(), unreached: true}
		} else {
			s.copies[copyOf{node, e.ID}] = s.compareCopy(e, reply.Copies[i])
		}
	}
}

func (s *inventory) compareCopy(e catalog.Extent, found rpc.Found) state {
	c := state{disk: found.Disk, fault: found.Fault}
	switch {
	case found.Disk == 0:
		c.fault = "it is on none of the node's disks"
	case c.fault == "" && s.depth != remembered && (found.Rows != e.Rows || found.Bytes != e.Bytes):
		c.fault = fmt.Sprintf("it has %d rows in %d bytes, and the catalog says %d in %d", found.Rows, found.Bytes, e.Rows, e.Bytes)
	}
	return c
}

// whole returns how many copies of an extent that has been seen are.
func (s *inventory) whole(e catalog.Extent) (n int) {
	for _, node := range e.Nodes {
		if s.copies[copyOf{node, e.ID}].fault == "" {
			n++
		}
	}
	return n
}

func nameOf(t *catalog.Table, e catalog.Extent) string {
	if at := slices.IndexFunc(t.Projections, func(p catalog.Projection) bool { return p.ID == e.Projection }); at >= 0 {
		return fmt.Sprintf("%s of projection %q", catalog.Identity(e.ID), t.Projections[at].Name)
	}
	return catalog.Identity(e.ID)
}

// report adds to r an extent of t that has been looked at.
func (s *inventory) report(r *Report, t *catalog.Table, e catalog.Extent) {
	name := nameOf(t, e)
	for _, node := range e.Nodes {
		if c := s.copies[copyOf{node, e.ID}]; c.fault != "" {
			r.Problems = append(r.Problems, Problem{name, node, c.fault})
		} else {
			r.Copies++
			r.Bytes += e.Bytes
		}
	}
	if s.whole(e) == 0 {
		r.Lost++
	}
	if len(e.Nodes) < t.Copies() {
		r.Problems = append(r.Problems, Problem{Extent: name, Cause: fmt.Sprintf("it has %d of %d copies", len(e.Nodes), t.Copies())})
	}
}
