package replica

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"
	"sync"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/write/extentwriter"
	"github.com/scand-db/scand/transport"
)

// Placement spreads the new extents of a table, or of a projection, over the nodes
// that are up. It is safe for concurrent use.
type Placement struct {
	cluster Cluster
	table   *catalog.Table

	mu      sync.Mutex
	targets []*target
}

type target struct {
	node  string
	disks int64
	free  int64
	rows  int64 // of the table
	used  bool
	down  error
}

// Place fails if fewer nodes are up than the table has replicas. The caller must have
// begun its change, so that the drain of a node that is chosen here waits for it.
func (c Cluster) Place(ctx context.Context, t *catalog.Table) (*Placement, error) {
	states, err := c.pollStatus(ctx, t.Copies(), &rpc.StatusRequest{})
	if err != nil {
		return nil, err
	}
	rows := map[string]int64{}
	for _, extent := range t.Extents {
		for _, node := range extent.Nodes {
			rows[node] += extent.Rows
		}
	}
	var targets []*target
	var failures []error
	for _, s := range states {
		if !s.Takes() {
			failures = append(failures, cmp.Or(s.Err, fmt.Errorf("node %s is being drained", s.Name)))
			continue
		}
		next := &target{node: s.Name, disks: int64(max(1, len(s.Status.Disks))), rows: rows[s.Name]}
		for _, disk := range s.Status.Disks {
			next.free += disk.Free
		}
		targets = append(targets, next)
	}
	if len(targets) < t.Copies() {
		return nil, errors.Join(tooFew(t, len(targets)), errors.Join(failures...))
	}
	// Ties go to the first, so each table has a first of its own.
	first := int(crc32.ChecksumIEEE([]byte(types.FoldName(t.Name))) % uint32(len(targets)))
	return &Placement{cluster: c, table: t, targets: slices.Concat(targets[first:], targets[:first])}, nil
}

// ErrTooFewNodes means that a table has more replicas than there are nodes to take them.
var ErrTooFewNodes = errors.New("too few nodes are up")

func tooFew(t *catalog.Table, up int) error {
	if up == 0 {
		return errors.New("no node is up to store the rows; start scand")
	}
	return fmt.Errorf("%w: table %q has %d replicas, and %d can take them; start another, or lower the table's replicas", ErrTooFewNodes, t.Name, t.Copies(), up)
}

// Spread returns over how many disks different extents can lie.
func (p *Placement) Spread() (n int) {
	for _, t := range p.targets {
		n += int(t.disks)
	}
	return n
}

// Used returns the nodes that have been asked to store something, and are not down.
func (p *Placement) Used() (nodes []string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, t := range p.targets {
		if t.used && t.down == nil {
			nodes = append(nodes, t.node)
		}
	}
	return nodes
}

// choose picks the node with the fewest rows for each disk, among those with room, or
// nil if none is left. Staged extents stay with one node until they fill an extent:
// they are merged only with others on their node, and consecutive rows compress best.
func (p *Placement) choose(e *catalog.Extent, tried []string) (best *target) {
	load := func(t *target) int64 {
		switch {
		case t.free < e.Bytes+t.disks*extentwriter.ExtentBytes:
			return 1<<62 - t.free
		case e.Staged:
			return t.rows / t.disks / extentwriter.ExtentRows
		default:
			return t.rows / t.disks
		}
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, t := range p.targets {
		if t.down == nil && !slices.Contains(tried, t.node) && (best == nil || load(t) < load(best)) {
			best = t
		}
	}
	if best != nil {
		best.rows, best.free, best.used = best.rows+e.Rows, best.free-e.Bytes, true
	}
	return best
}

// fill has more nodes store e, all at once, until it has its copies. Where a table has
// replicas, another node takes the place of one that fails.
func (p *Placement) fill(e *catalog.Extent, store func(node string) error) error {
	tried := slices.Clone(e.Nodes)
	var failure error
	for len(e.Nodes) < p.table.Copies() {
		round := make([]*target, p.table.Copies()-len(e.Nodes))
		for i := range round {
			round[i] = p.choose(e, tried)
			if round[i] == nil {
				return cmp.Or(failure, tooFew(p.table, len(tried)))
			}
			tried = append(tried, round[i].node)
		}
		failures := make([]error, len(round))
		var storing sync.WaitGroup
		for i, t := range round {
			storing.Go(func() { failures[i] = store(t.node) })
		}
		storing.Wait()
		p.record(e, round, failures)
		if failure = errors.Join(append(failures, failure)...); failure != nil && p.table.Copies() == 1 {
			return failure
		}
	}
	if failure != nil {
		p.cluster.Log.Warn("another node has stored a copy", "error", failure)
	}
	return nil
}

func (p *Placement) record(e *catalog.Extent, round []*target, failures []error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for i, t := range round {
		if failures[i] == nil {
			e.Nodes = append(e.Nodes, t.node)
		} else if errors.Is(failures[i], transport.ErrDown) {
			t.down = failures[i]
		}
	}
}
