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

	polling sync.Mutex // held while remembered statuses are replaced

	mu      sync.Mutex
	zones   map[string]string // of the nodes that have one
	targets []*target
	used    []string // nodes that have been asked to store something
	// isRemembered says that the targets come from statuses that are older than the transaction.
	isRemembered bool
}

type target struct {
	node  string
	disks int64
	free  int64
	rows  int64 // of the table
	down  error
}

// Place fails if fewer nodes are up than the table has replicas. The caller must have
// begun its transaction, so that the drain of a node that is chosen here waits for it.
func (c Cluster) Place(ctx context.Context, t *catalog.Table) (*Placement, error) {
	p := &Placement{cluster: c, table: t}
	p.isRemembered = p.setTargets(c.Statuses.recent()) == nil
	if p.isRemembered {
		return p, nil
	}
	if err := p.poll(ctx); err != nil {
		return nil, err
	}
	return p, nil
}

func (p *Placement) poll(ctx context.Context) error {
	states, err := p.cluster.pollStatus(ctx, p.table.Copies(), &rpc.StatusRequest{})
	if err != nil {
		return err
	}
	p.cluster.Statuses.keep(states)
	return p.setTargets(states)
}

// ensurePolled replaces the statuses that were only remembered.
func (p *Placement) ensurePolled(ctx context.Context) error {
	p.polling.Lock()
	defer p.polling.Unlock()
	if !p.remembers() {
		return nil
	}
	return p.poll(ctx)
}

func (p *Placement) remembers() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.isRemembered
}

func (p *Placement) setTargets(states []NodeState) error {
	t := p.table
	rows := t.RowsByNode()
	var targets []*target
	var failures []error
	zones := map[string]string{}
	for _, s := range states {
		if s.Err == nil && s.Status.Zone != "" {
			zones[s.Name] = s.Status.Zone
		}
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
		return errors.Join(tooFew(t, len(targets)), errors.Join(failures...))
	}
	// Ties go to the first, so each table has a first of its own.
	first := int(crc32.ChecksumIEEE([]byte(types.FoldName(t.Name))) % uint32(len(targets)))
	p.mu.Lock()
	defer p.mu.Unlock()
	p.zones = zones
	p.targets = slices.Concat(targets[first:], targets[:first])
	p.isRemembered = false
	return nil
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
	p.mu.Lock()
	defer p.mu.Unlock()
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
		if slices.Contains(p.used, t.node) && t.down == nil {
			nodes = append(nodes, t.node)
		}
	}
	return nodes
}

// choose picks the node with the fewest rows for each disk, among those with room and in a zone
// with the fewest of the holders, or nil if none is left.
// Staged extents stay with one node until they fill an extent:
// they are merged only with others on their node, and consecutive rows compress best.
// The caller holds p.mu.
func (p *Placement) choose(e *catalog.Extent, holders, tried []string) (best *target) {
	load := func(t *target) int64 {
		crowding := p.crowding(t.node, holders) << 56 // above any number of rows
		switch {
		case t.free < e.Bytes+t.disks*extentwriter.ExtentBytes:
			return 1<<62 - t.free
		case e.Staged:
			return crowding + t.rows/t.disks/extentwriter.ExtentRows
		default:
			return crowding + t.rows/t.disks
		}
	}
	for _, t := range p.targets {
		if t.down == nil && !slices.Contains(tried, t.node) && (best == nil || load(t) < load(best)) {
			best = t
		}
	}
	if best != nil {
		best.rows += e.Rows
		best.free -= e.Bytes
		if !slices.Contains(p.used, best.node) {
			p.used = append(p.used, best.node)
		}
	}
	return best
}

// crowding returns how many of some nodes are in the zone of another.
func (p *Placement) crowding(node string, holders []string) (n int64) {
	for _, holder := range holders {
		if p.zones[node] != "" && p.zones[node] == p.zones[holder] {
			n++
		}
	}
	return n
}

// chooseRound returns nodes for all the copies that e lacks, or nil if too few are left.
func (p *Placement) chooseRound(e *catalog.Extent, failed []string) (round []string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for len(e.Nodes)+len(round) < p.table.Copies() {
		t := p.choose(e, slices.Concat(e.Nodes, round), slices.Concat(e.Nodes, round, failed))
		if t == nil {
			return nil
		}
		round = append(round, t.node)
	}
	return round
}

// errSkipped is the outcome for a node that has no copy, through no fault of its own.
var errSkipped = errors.New("it was not sent the extent")

// storeFunc has some nodes store an extent, and returns the outcome for each. Not all may be errSkipped.
type storeFunc func(nodes []string) []error

// atOnce returns the storeFunc that calls store for all the nodes at the same time.
func atOnce(store func(node string) error) storeFunc {
	return func(nodes []string) []error {
		outcomes := make([]error, len(nodes))
		var storing sync.WaitGroup
		for i, node := range nodes {
			storing.Go(func() { outcomes[i] = store(node) })
		}
		storing.Wait()
		return outcomes
	}
}

// fill has more nodes store e until it has its copies. Where a table has replicas, another
// node takes the place of one that fails.
func (p *Placement) fill(ctx context.Context, e *catalog.Extent, store storeFunc) error {
	if err := p.ensurePolled(ctx); err != nil {
		return err
	}
	var failed []string
	var failure error
	for len(e.Nodes) < p.table.Copies() {
		round := p.chooseRound(e, failed)
		if round == nil {
			return cmp.Or(failure, tooFew(p.table, p.countUp()))
		}
		for i, outcome := range store(round) {
			p.record(e, round[i], outcome)
			if outcome != nil && !errors.Is(outcome, errSkipped) {
				failed = append(failed, round[i])
				failure = errors.Join(outcome, failure)
			}
		}
		if failure != nil && p.table.Copies() == 1 {
			return failure
		}
	}
	if failure != nil {
		p.cluster.Log.Warn("another node has stored a copy", "error", failure)
	}
	return nil
}

func (p *Placement) countUp() (n int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, t := range p.targets {
		if t.down == nil {
			n++
		}
	}
	return n
}

func (p *Placement) record(e *catalog.Extent, node string, outcome error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	t := p.targets[slices.IndexFunc(p.targets, func(t *target) bool { return t.node == node })]
	switch {
	case outcome == nil:
		e.Nodes = append(e.Nodes, node)
	case errors.Is(outcome, errSkipped):
		t.rows -= e.Rows
		t.free += e.Bytes
	case errors.Is(outcome, transport.ErrDown):
		t.down = outcome
	}
}

// Replicate has more nodes fetch extents that one has just written, and adds them to their Nodes.
func (p *Placement) Replicate(ctx context.Context, extents []catalog.Extent) error {
	for i, e := range extents {
		request := rpc.Copy{Folder: p.table.Folder, ID: e.ID, Source: e.ID, Size: e.Bytes, From: slices.Clone(e.Nodes)}
		err := p.fill(ctx, &extents[i], atOnce(func(node string) error {
			_, err := rpc.Call[catalog.Extent](ctx, p.cluster.Conn, node, rpc.OpCopy, &request)
			return err
		}))
		if err != nil {
			return err
		}
	}
	return nil
}
