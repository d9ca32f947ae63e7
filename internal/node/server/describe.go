package server

import (
	"context"
	"fmt"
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

var errTooManyTables = fmt.Errorf("one request asks about at most %d tables", rpc.MaxEach)

func (n *Node) describe(ctx context.Context, request *rpc.Describe) (*rpc.Description, error) {
	if len(request.Each)+len(request.ReadAhead) > rpc.MaxEach {
		return nil, errTooManyTables
	}
	if len(request.ReadAhead) > 0 {
		return &rpc.Description{}, n.readAhead(ctx, request.ReadAhead)
	}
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
	if len(request.Only) > types.MaxColumns {
		return nil, fmt.Errorf("one request names at most %d columns", types.MaxColumns)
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
			places := placesOf(footer, request.Only)
			addBlocks(d, footer, places)
			if request.Summaries {
				summaries.add(footer, places)
			}
		}
	}
	d.Summaries = summaries.encoded()
	return d, nil
}

// maxReadAhead is the extents of a table up to which a statement is likely to need all the footers.
const maxReadAhead = 32

// readAhead brings the footers of small tables into the cache.
func (n *Node) readAhead(ctx context.Context, digests []string) error {
	var extents []pushdown.Extent
	for _, digest := range digests {
		for _, pin := range n.Store.PinSmall(digest, maxReadAhead) {
			defer pin.Release()
			extents = append(extents, pin.Extents...)
		}
	}
	for some := range slices.Chunk(extents, maxReadAhead) {
		if _, err := readFooters(ctx, some); err != nil {
			return err
		}
	}
	return nil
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

// placesOf returns where a description has each column of a footer, or -1 if it has not.
func placesOf(footer *layout.Footer, only []int) (places []int) {
	for i := range footer.Columns {
		place := types.ColumnID(footer.Columns, i)
		if len(only) > 0 {
			place = slices.Index(only, place)
		}
		places = append(places, place)
	}
	return places
}

func addBlocks(d *rpc.Description, footer *layout.Footer, places []int) {
	for i, blocks := range footer.Blocks {
		at := places[i]
		if at < 0 {
			continue
		}
		d.Columns, d.Bounds = reaching(d.Columns, at), reaching(d.Bounds, at)
		d.Columns[at] = tally(d.Columns[at], blocks)
		for set, rows := range footer.SetRows {
			b := &blocks[set]
			d.Bounds[at].Add(footer.Columns[i].Type, rpc.Bounds{Values: int64(rows - b.Nulls), Min: b.Min, Max: b.Max})
		}
	}
}

// reaching lengthens a list, if need be, so that it has an element i.
func reaching[S ~[]E, E any](list S, i int) S { return append(list, make(S, max(0, i+1-len(list)))...) }

// summaries merges those of several extents, by the place of the column.
type summaries []struct {
	rpc.Summary
	distinct hll.Sketch
}

func (s *summaries) add(footer *layout.Footer, places []int) {
	var rows int64
	for _, n := range footer.SetRows {
		rows += int64(n)
	}
	for i := range footer.Summaries {
		at := places[i]
		if at < 0 {
			continue
		}
		*s = reaching(*s, at)
		sum, own := &(*s)[at], &footer.Summaries[i]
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
