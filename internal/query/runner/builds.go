package runner

import (
	"errors"
	"math"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/join"
	"github.com/scand-db/scand/internal/sys/safely"
	"github.com/scand-db/scand/pushdown"
)

var errBuild = errors.New("a build side is not as it was announced")

// Replay returns a Job's Receive for build rows that are at hand.
func Replay(builds []*rpc.Result) func() (*rpc.Result, error) {
	return func() (*rpc.Result, error) {
		if len(builds) == 0 {
			return nil, errBuild
		}
		next := builds[0]
		builds = builds[1:]
		return next, nil
	}
}

// JoinMemory returns what the tables of some build sides take.
func JoinMemory(builds []rpc.Build) (total int64) {
	for _, b := range builds {
		if b.Rows < 0 || b.Rows > join.MaxRows || b.Bytes < 0 || b.Bytes > 1<<40 {
			return math.MaxInt64
		}
		total += join.Footprint(b.Rows, b.Bytes)
	}
	return total
}

// receiveBuilds makes the table of each join, while the rows of the next arrive, and
// gives the scan the filters of their keys.
func (list threads) receiveBuilds(request *rpc.Scan, receive func() (*rpc.Result, error), scan *pushdown.Scan) error {
	if len(request.Builds) != len(list[0].probers) {
		return errBuild
	}
	var building errgroup.Group
	var err error
	f, n := &request.Fragment, 0
	filters := make([][]keyFilter, len(f.Operations))
	for at, o := range f.Operations {
		if o.Join == nil || err != nil {
			continue
		}
		var rows *vector.Batch
		if rows, err = receiveRows(receive, o.Join.Build, request.Builds[n]); err != nil {
			continue
		}
		which := n
		n++
		building.Go(func() error {
			return safely.Run(func() error {
				table := join.NewTable(o.Join, rows)
				for _, t := range list {
					t.probers[which].Use(table)
					t.probers[which].ObserveBuild(rows)
				}
				filters[at] = keyFilters(f, at, table)
				return nil
			})
		})
	}
	err = errors.Join(err, building.Wait())
	for _, filter := range slices.Concat(filters...) {
		scan.Prune(filter.input, filter.keys)
	}
	return err
}

func receiveRows(receive func() (*rpc.Result, error), columns []types.Type, size rpc.Build) (*vector.Batch, error) {
	rows, decoder := vector.NewBatch(columns), rpc.NewDecoder([][]types.Type{columns})
	if size.Rows*int64(8*len(columns)) > size.Bytes {
		return nil, errBuild
	}
	rows.Reserve(int(size.Rows))
	for int64(rows.Rows) < size.Rows {
		result, err := receive()
		if err != nil {
			return nil, err
		}
		batch, err := decoder.Decode(result)
		if err != nil {
			return nil, err
		}
		rows.AppendRange(batch, 0, batch.Rows)
		if int64(rows.Rows) > size.Rows || int64(rows.Size()) > size.Bytes {
			return nil, errBuild
		}
	}
	return rows, nil
}

type keyFilter struct {
	input int
	keys  *join.KeyFilter
}

// keyFilters returns the filters of those keys of a join that are columns of the scan.
func keyFilters(f *fragment.Fragment, at int, table *join.Table) (filters []keyFilter) {
	j := f.Operations[at].Join
	for i, k := range j.Keys {
		if input, ok := f.InputOf(at, k.Probe); ok && join.Prunes(j) && !k.NullsEqual {
			filters = append(filters, keyFilter{input: input, keys: table.Filter(i)})
		}
	}
	return filters
}
