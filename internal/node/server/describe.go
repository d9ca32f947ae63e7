package server

import (
	"context"
	"math"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/data/hll"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/sys/safely"
	"github.com/scand-db/scand/layout"
	"github.com/scand-db/scand/pushdown"
)

// tablesAtOnce bounds the parts of one request that are answered at the same time.
const tablesAtOnce = 8

func (n *Node) describe(ctx context.Context, request *rpc.Describe) (*rpc.Description, error) {
	if len(request.Each) == 0 {
		return n.describeTable(ctx, request)
	}
	all := &rpc.Description{Each: make([]rpc.Description, len(request.Each))}
	var describing errgroup.Group
	describing.SetLimit(tablesAtOnce)
	for i := range request.Each {
		describing.Go(func() error {
			return safely.Run(func() error {
				d, err := n.describeTable(ctx, &request.Each[i])
				if err == nil {
					all.Each[i] = *d
				}
				return err
			})
		})
	}
	return all, describing.Wait()
}

func (n *Node) describeTable(ctx context.Context, request *rpc.Describe) (*rpc.Description, error) {
	if request.Commits != nil {
		return n.describeCommits(ctx, request.Commits)
	}
	pin, missing := n.Store.Pin(request.Folder, request.IDs)
	d := &rpc.Description{Pinned: rpc.Pinned{FirstMissing: missing, JoinMemory: max(1, n.budget.forJoins)}}
	if pin == nil {
		return d, nil
	}
	defer pin.Release()
	var summaries summaries
	for some := range slices.Chunk(pin.Extents, footersAtOnce) {
		footers, err := readFooters(ctx, some)
		if err != nil {
			return nil, err
		}
		for _, footer := range footers {
			addBlocks(d, footer)
			if request.Summaries {
				summaries.add(footer)
			}
		}
	}
	d.Summaries = summaries.encoded()
	return d, nil
}

// footersAtOnce are read together, since a query's planning waits for them.
const footersAtOnce = 16

func readFooters(ctx context.Context, extents []pushdown.Extent) ([]*layout.Footer, error) {
	footers := make([]*layout.Footer, len(extents))
	var reading errgroup.Group
	for i, open := range extents {
		reading.Go(func() error {
			return safely.Run(func() error {
				file, footer, err := open(ctx)
				if err != nil {
					return err
				}
				footers[i] = footer
				return file.Close()
			})
		})
	}
	return footers, reading.Wait()
}

func addBlocks(d *rpc.Description, footer *layout.Footer) {
	for i, blocks := range footer.Blocks {
		id := types.ColumnID(footer.Columns, i)
		d.Columns, d.Bounds = reaching(d.Columns, id), reaching(d.Bounds, id)
		d.Columns[id] = tally(d.Columns[id], blocks)
		for set, rows := range footer.SetRows {
			b := &blocks[set]
			d.Bounds[id].Add(footer.Columns[i].Type, rpc.Bounds{Values: int64(rows - b.Nulls), Min: b.Min, Max: b.Max})
		}
	}
}

// reaching lengthens a list, if need be, so that it has an element i.
func reaching[S ~[]E, E any](list S, i int) S { return append(list, make(S, max(0, i+1-len(list)))...) }

// summaries merges those of several extents, by the ID of the column.
type summaries []struct {
	rpc.Summary
	distinct hll.Sketch
}

func (s *summaries) add(footer *layout.Footer) {
	var rows int64
	for _, n := range footer.SetRows {
		rows += int64(n)
	}
	for i := range footer.Summaries {
		id := types.ColumnID(footer.Columns, i)
		*s = reaching(*s, id)
		sum, own := &(*s)[id], &footer.Summaries[i]
		sum.distinct.Merge(&own.Distinct)
		sum.Extents++
		sum.Rows += rows
		sum.Apart += int64(math.Round(own.Distinct.Estimate()))
		sum.TextBytes += own.TextBytes
	}
}

func (s summaries) encoded() (list []rpc.Summary) {
	for i := range s {
		s[i].Sketch = s[i].distinct.Encode()
		list = append(list, s[i].Summary)
	}
	return list
}

// anySummarized reports whether some extent's footer has summaries.
func anySummarized(ctx context.Context, extents []pushdown.Extent) bool {
	return anyFooter(ctx, extents, func(f *layout.Footer) bool { return len(f.Summaries) > 0 })
}

// anyFooter reports whether some extent's footer passes a test. One that cannot be read does not.
func anyFooter(ctx context.Context, extents []pushdown.Extent, test func(*layout.Footer) bool) bool {
	return slices.ContainsFunc(extents, func(open pushdown.Extent) bool {
		file, footer, err := open(ctx)
		return err == nil && file.Close() == nil && test(footer)
	})
}

// tally lists n-gram filters as if they were a codec.
func tally(stored []rpc.Stored, blocks []layout.Block) []rpc.Stored {
	add := func(codec string, bytes int64) {
		at := slices.IndexFunc(stored, func(s rpc.Stored) bool { return s.Codec == codec })
		if at < 0 {
			at, stored = len(stored), append(stored, rpc.Stored{Codec: codec})
		}
		stored[at].Bytes += bytes
	}
	for i := range blocks {
		b := &blocks[i]
		add(b.Codec, b.Size()-b.NgramSize())
		if b.NgramSize() > 0 {
			add("ngram", b.NgramSize())
		}
	}
	return stored
}
