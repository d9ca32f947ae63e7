package engine

import (
	"context"
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/plan"
	"github.com/scand-db/scand/internal/frontend/plan/split"
	"github.com/scand-db/scand/internal/query/exec"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/join"
	"github.com/scand-db/scand/internal/query/runner"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/internal/sys/memory"
)

// ask has the nodes run a request, and adds their results to steps.
func (q *query) ask(ctx context.Context, r *split.Request, steps *exec.Pipeline) (scans []*remoteScan, err error) {
	request, tables, err := q.encodeRequest(ctx, r)
	if err != nil {
		return nil, err
	}
	builds, err := q.announceBuilds(r, &request)
	if err != nil {
		return nil, err
	}
	room := max(q.rules.Room, requestsAtOnce)
	share := min(max(room/requestsAtOnce, runner.JoinMemory(request.Builds)), room)
	if q.room.Acquire(ctx, share) != nil {
		return nil, context.Cause(ctx)
	}
	defer q.room.Release(share)
	b := broadcast{memory: q.pool.Reserve("a join")}
	defer b.memory.Release()
	for i, rows := range builds {
		if err := q.workers.Turn(ctx, func() error { return rows.Each(b.add) }); err != nil {
			return nil, err
		}
		if i < len(builds)-1 || !r.LeavesBuildRows(r.Nodes) {
			rows.Close()
		}
	}
	if r.NeedsTeam() {
		scans, err = q.scanTogether(ctx, tables, request, b.messages, steps)
	} else {
		scans, err = q.scan(ctx, tables[0], request, b.messages, steps)
	}
	if err != nil || !r.LeavesBuildRows(r.Nodes) {
		return scans, err
	}
	last := builds[len(builds)-1]
	defer last.Close()
	return scans, q.workers.Turn(ctx, func() error { return addLeftovers(r.Fragment, last, scans, steps) })
}

// announceBuilds waits for the build sides that are broadcast, and gives the request their sizes.
func (q *query) announceBuilds(r *split.Request, request *rpc.Scan) (builds []*spill.Rows, _ error) {
	for _, j := range r.Broadcasts() {
		rows, err := q.await(q.buildSide(j))
		if err != nil {
			return nil, err
		}
		builds, request.Builds = append(builds, rows), append(request.Builds, sizeOf(rows, j.Build))
	}
	return builds, nil
}

// encodeRequest also returns the table that each part scans, with nil for a union.
func (q *query) encodeRequest(ctx context.Context, r *split.Request) (request rpc.Scan, tables []*catalog.Table, err error) {
	for _, part := range r.Parts() {
		var t *catalog.Table
		if s, ok := part.Query.Source.(*plan.Scan); ok {
			if t, err = q.scanned(ctx, s); err != nil {
				return request, nil, err
			}
			part.Fragment.TableRows, _ = t.Totals()
		}
		tables = append(tables, t)
	}
	for i, input := range r.Inputs {
		f := *input.Fragment
		f.Columns = columnsIn(tables[i], f.Columns)
		request.Inputs = append(request.Inputs, rpc.Input{Fragment: f})
	}
	request.Fragment, request.Analyze = *r.Fragment, q.profiles != nil
	return request, tables, nil
}

// sizeOf returns the most that rows can take once they are in one batch, where a
// single NULL or wide value gives its whole column flags or upper halves.
func sizeOf(rows *spill.Rows, columns []types.Type) rpc.Build {
	size := rpc.Build{Rows: rows.Len(), Bytes: rows.Size()}
	for _, t := range columns {
		size.Bytes += size.Rows
		if t.IsWide() {
			size.Bytes += 8 * size.Rows
		}
	}
	return size
}

// broadcast is the build sides of a request's joins, encoded once for all nodes.
type broadcast struct {
	encoder  rpc.Encoder
	messages []*rpc.Result
	memory   *memory.Reservation
}

func (b *broadcast) add(batch *vector.Batch) error {
	return b.encoder.Encode(0, batch, func(r *rpc.Result) error {
		own, size := &rpc.Result{Rows: r.Rows}, b.memory.Size()
		for _, block := range r.Blocks {
			own.Blocks, size = append(own.Blocks, slices.Clone(block)), size+int64(len(block))
		}
		b.messages = append(b.messages, own)
		b.memory.Force(size) // the rules have left room for it
		return nil
	})
}

// addLeftovers gives the build rows of a fragment's last join that the marks of all
// nodes together call for.
func addLeftovers(f *fragment.Fragment, build *spill.Rows, scans []*remoteScan, steps *exec.Pipeline) error {
	marks := vector.Bitmap(nil).Empty(int(build.Len()))
	for _, s := range scans {
		if len(s.marks) != 8*len(marks) {
			return fmt.Errorf("node %s has not said which rows of a join it matched", s.node)
		}
		for w := range marks {
			marks[w] |= binary.LittleEndian.Uint64(s.marks[8*w:])
		}
	}
	last := len(f.Operations) - 1
	probe := fragment.Fragment{Outputs: f.Outputs, Operations: f.Operations[:last]}
	output := join.NewOutput(f.Operations[last].Join, probe.OutputTypes(), nil, func(b *vector.Batch) error { return steps.Merge(0, b) })
	first := 0
	return build.Each(func(b *vector.Batch) error {
		first += b.Rows
		return output.EmitBuildRows(b, marks, first-b.Rows)
	})
}
