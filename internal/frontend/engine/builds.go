package engine

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/join"
	"github.com/scand-db/scand/internal/query/operator"
	"github.com/scand-db/scand/internal/query/spill"
)

// sizeOf returns the most that rows can take once they are in one batch, where a
// single NULL or wide value gives its whole column flags or upper halves.
func sizeOf(rows, bytes int64, columns []types.Type) rpc.Build {
	for _, t := range columns {
		bytes += rows
		if t.IsWide() {
			bytes += 8 * rows
		}
	}
	return rpc.Build{Rows: rows, Bytes: bytes}
}

// allowance hands out a node's memory for build sides.
type allowance int64

func (a *allowance) take(b rpc.Build) bool {
	size := allowance(join.Footprint(b.Rows, b.Bytes))
	if b.Rows > join.MaxRows || size > *a {
		return false
	}
	*a -= size
	return true
}

// encodeBuilds encodes the build sides of a fragment's joins once, for all nodes.
func encodeBuilds(f *fragment.Fragment, builds []*spill.Rows) (messages []*rpc.Result, _ error) {
	var encoder rpc.Encoder
	keep := func(b *vector.Batch) error {
		return encoder.Encode(0, b, func(r *rpc.Result) error {
			own := &rpc.Result{Rows: r.Rows}
			for _, block := range r.Blocks {
				own.Blocks = append(own.Blocks, slices.Clone(block))
			}
			messages = append(messages, own)
			return nil
		})
	}
	for _, rows := range builds[:len(f.Operations)] {
		if rows == nil {
			continue
		}
		if err := rows.Each(keep); err != nil {
			return nil, err
		}
	}
	return messages, nil
}

// addLeftovers gives the build rows of a fragment's last join that the marks of all
// nodes together call for.
func addLeftovers(f *fragment.Fragment, builds []*spill.Rows, scans []remoteScan, emit operator.Emit) error {
	last := len(f.Operations) - 1
	if last < 0 || f.Operations[last].Join == nil || !join.EmitsBuildRows(f.Operations[last].Join) {
		return nil
	}
	marks := vector.Bitmap(nil).Empty(int(builds[last].Len()))
	for _, s := range scans {
		if len(s.marks) != 8*len(marks) {
			return fmt.Errorf("node %s has not said which rows of a join it matched", s.node)
		}
		for w := range marks {
			marks[w] |= binary.LittleEndian.Uint64(s.marks[8*w:])
		}
	}
	probe := fragment.Fragment{Outputs: f.Outputs, Operations: f.Operations[:last]}
	output, first := join.NewOutput(f.Operations[last].Join, probe.OutputTypes(), emit), 0
	return builds[last].Each(func(b *vector.Batch) error {
		first += b.Rows
		return output.EmitBuildRows(b, marks, first-b.Rows)
	})
}
