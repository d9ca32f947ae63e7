package replica

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"slices"
	"sync"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/write/extentwriter"
	"github.com/scand-db/scand/layout"
	"github.com/scand-db/scand/transport"
)

// Placement spreads the new extents of a table, or of a projection, over the nodes
// that are up. It is safe for concurrent use.
type Placement struct {
	cluster Cluster
	table   *catalog.Table
	zones   map[string]string // of the nodes that have one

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
// begun its transaction, so that the drain of a node that is chosen here waits for it.
func (c Cluster) Place(ctx context.Context, t *catalog.Table) (*Placement, error) {
	states, err := c.pollStatus(ctx, t.Copies(), &rpc.StatusRequest{})
	if err != nil {
		return nil, err
	}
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
		return nil, errors.Join(tooFew(t, len(targets)), errors.Join(failures...))
	}
	// Ties go to the first, so each table has a first of its own.
	first := int(crc32.ChecksumIEEE([]byte(types.FoldName(t.Name))) % uint32(len(targets)))
	return &Placement{cluster: c, table: t, zones: zones, targets: slices.Concat(targets[first:], targets[:first])}, nil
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

// choose picks the node with the fewest rows for each disk, among those with room and in a zone
// with the fewest of the holders, or nil if none is left.
// Staged extents stay with one node until they fill an extent:
// they are merged only with others on their node, and consecutive rows compress best.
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

// crowding returns how many of some nodes are in the zone of another.
func (p *Placement) crowding(node string, holders []string) (n int64) {
	for _, holder := range holders {
		if p.zones[node] != "" && p.zones[node] == p.zones[holder] {
			n++
		}
	}
	return n
}

// fill has more nodes store e, all at once, until it has its copies. Where a table has
// replicas, another node takes the place of one that fails.
func (p *Placement) fill(e *catalog.Extent, store func(node string) error) error {
	tried := slices.Clone(e.Nodes)
	var failure error
	for len(e.Nodes) < p.table.Copies() {
		round := make([]*target, p.table.Copies()-len(e.Nodes))
		holders := slices.Clone(e.Nodes)
		for i := range round {
			round[i] = p.choose(e, holders, tried)
			if round[i] == nil {
				return cmp.Or(failure, tooFew(p.table, len(tried)))
			}
			tried = append(tried, round[i].node)
			holders = append(holders, round[i].node)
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

// Put stores content as an extent of a transaction, on as many nodes as the table has
// replicas. It fills in e, which tells the rows and about the bytes.
//
// It is not cut short by cancellation: an extent is small, and once a node has
// answered, a sweep is sure to find it.
func (p *Placement) Put(ctx context.Context, txn *catalog.Txn, e *catalog.Extent, content io.WriterTo) error {
	request := rpc.Put{Folder: txn.Folder, Txn: txn.ID, Size: e.Bytes}
	open := func() io.WriterTo { return content }
	if p.table.Copies() > 1 {
		request.ID = catalog.NewExtentID(txn.ID)
	}
	if _, repeatable := content.(*layout.Builder); p.table.Copies() > 1 && !repeatable {
		whole := bytes.NewBuffer(make([]byte, 0, e.Bytes+e.Bytes/16))
		if _, err := content.WriteTo(whole); err != nil {
			return err
		}
		open = func() io.WriterTo { return bytes.NewReader(whole.Bytes()) }
	}
	var stored catalog.Extent
	var once sync.Once
	err := p.fill(e, func(node string) error {
		reply, err := p.cluster.put(context.WithoutCancel(ctx), node, &request, open())
		if err == nil {
			once.Do(func() { stored = *reply })
		}
		return err
	})
	e.ID, e.Rows, e.Bytes = stored.ID, stored.Rows, stored.Bytes
	return err
}

// Replicate has more nodes fetch extents that one has just written, and adds them to their Nodes.
func (p *Placement) Replicate(ctx context.Context, extents []catalog.Extent) error {
	for i, e := range extents {
		request := rpc.Copy{Folder: p.table.Folder, ID: e.ID, Source: e.ID, Size: e.Bytes, From: slices.Clone(e.Nodes)}
		err := p.fill(&extents[i], func(node string) error {
			_, err := rpc.Call[catalog.Extent](ctx, p.cluster.Conn, node, rpc.OpCopy, &request)
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (c Cluster) put(ctx context.Context, node string, request *rpc.Put, content io.WriterTo) (*catalog.Extent, error) {
	s, err := transport.Open(ctx, c.Conn, node, rpc.OpPut)
	if err != nil {
		return nil, err
	}
	defer s.Close()
	if err := transport.Send(s, request); err != nil {
		return nil, err
	}
	buffered := bufio.NewWriterSize(pieceWriter{s}, int(min(rpc.PieceSize, 2*request.Size+4096)))
	if _, err := content.WriteTo(buffered); err != nil {
		return nil, err
	}
	if err := buffered.Flush(); err != nil {
		return nil, err
	}
	if err := transport.Send(s, &rpc.Piece{Last: true}); err != nil {
		return nil, err
	}
	return rpc.Expect[catalog.Extent](s)
}

type pieceWriter struct{ stream *transport.Stream }

func (w pieceWriter) Write(data []byte) (written int, _ error) {
	for piece := range slices.Chunk(data, rpc.PieceSize) {
		if err := transport.Send(w.stream, &rpc.Piece{Data: piece}); err != nil {
			return written, err
		}
		written += len(piece)
	}
	return written, nil
}
