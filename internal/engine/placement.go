package engine

import (
	"cmp"
	"context"
	"errors"
	"hash/crc32"
	"slices"

	"github.com/scand-db/scand/internal/catalog"
	"github.com/scand-db/scand/internal/seal"
	"github.com/scand-db/scand/internal/types"
	"github.com/scand-db/scand/layout"
)

// placement spreads a table's new extents over the nodes that are up.
type placement []*target

type target struct {
	node  string
	disks int64
	free  int64
	rows  int64 // of the table
	used  bool
}

func (e *Engine) newPlacement(ctx context.Context, t *catalog.Table) (p placement, _ error) {
	states, err := e.Nodes(ctx)
	if err != nil {
		return nil, err
	}
	rows := map[string]int64{}
	for _, extent := range t.Extents {
		rows[extent.Nodes[0]] += extent.Rows
	}
	failures := []error{errors.New("no node is up to store the rows; start scand")}
	for _, s := range states {
		if s.Err != nil {
			failures = append(failures, s.Err)
			continue
		}
		next := &target{node: s.Name, disks: int64(max(1, len(s.Status.Disks))), rows: rows[s.Name]}
		for _, disk := range s.Status.Disks {
			next.free += disk.Free
		}
		p = append(p, next)
	}
	if len(p) == 0 {
		return nil, errors.Join(failures...)
	}
	// Ties go to the first, so each table has a first of its own.
	first := int(crc32.ChecksumIEEE([]byte(types.FoldName(t.Name))) % uint32(len(p)))
	return slices.Concat(p[first:], p[:first]), nil
}

func (p placement) disks() (n int) {
	for _, t := range p {
		n += int(t.disks)
	}
	return n
}

// choose picks the node with the fewest rows for each disk, among those with room.
// Staged extents stay with one node until they fill an extent: they are merged only
// with others on their node, and consecutive rows compress best.
func (p placement) choose(b *layout.Builder, staged bool) string {
	load := func(t *target) int64 {
		switch {
		case t.free < b.Size()+t.disks*seal.ExtentBytes:
			return 1<<62 - t.free
		case staged:
			return t.rows / t.disks / seal.ExtentRows
		default:
			return t.rows / t.disks
		}
	}
	best := slices.MinFunc(p, func(a, b *target) int { return cmp.Compare(load(a), load(b)) })
	best.rows, best.free, best.used = best.rows+b.Rows(), best.free-b.Size(), true
	return best.node
}

func (p placement) used() (nodes []string) {
	for _, t := range p {
		if t.used {
			nodes = append(nodes, t.node)
		}
	}
	return nodes
}
