package runner

import (
	"cmp"
	"errors"
	"math"

	"golang.org/x/sync/errgroup"

	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/join"
	"github.com/scand-db/scand/internal/sys/safely"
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

// receiveBuilds makes the table of each join whose build side is sent, while the rows of the
// next arrive.
func (t *tree) receiveBuilds() error {
	var building errgroup.Group
	announced := t.Request.Builds
	receiveAll := func() error {
		for _, p := range t.pipelines {
			for i, o := range p.fragment.Operations {
				if o.Join == nil || o.Input != 0 {
					continue
				}
				if len(announced) == 0 {
					return errBuild
				}
				rows, err := receiveRows(t.Receive, o.Join.Build, announced[0])
				if err != nil {
					return err
				}
				announced = announced[1:]
				building.Go(func() error { return safely.Run(func() error { return p.steps.Join(i).Use(rows) }) })
			}
		}
		return nil
	}
	err := receiveAll()
	if err == nil && len(announced) > 0 {
		err = errBuild
	}
	built := building.Wait()
	return cmp.Or(err, built)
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
