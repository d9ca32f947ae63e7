package exec

import (
	"cmp"
	"context"
	"errors"
	"sync"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/join"
	"github.com/scand-db/scand/internal/query/operator"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/internal/sys/memory"
)

// A table of up to one part in smallShare of the pool is built whatever the pool has left,
// since the other way would send the whole probe side to disk.
const smallShare = 64

// Join is the join operator. If the build side fits in memory, all workers probe one table
// as rows come. Otherwise, and in an exchange, both sides go to partitions by their keys,
// and each worker joins one pair of partitions at a time.
type Join struct {
	// LeavesBuildRows has Finish give none. The caller takes the Marks instead.
	LeavesBuildRows bool

	ctx     context.Context
	space   spill.Config
	spec    *fragment.Join
	inputs  []types.Type
	next    operator.Sink
	probers []*join.Prober // by worker, made when needed
	facts   join.BuildFacts

	table       *join.Table
	lastMarks   vector.Bitmap
	reservation *memory.Reservation
	partitions  *partitionedJoin // nil while there is a table, or may yet be one
}

func newJoin(ctx context.Context, c spill.Config, spec *fragment.Join, inputs []types.Type, exchange spill.Exchange, next operator.Sink) (*Join, error) {
	j := &Join{ctx: ctx, space: c, spec: spec, inputs: inputs, next: next, probers: make([]*join.Prober, c.Workers.Count()), reservation: c.Pool.Reserve("a join")}
	if _, err := j.prober(0); err != nil {
		return nil, err
	}
	if exchange != nil {
		if spec.Kind == fragment.In {
			return nil, errors.New("IN needs its whole build side, and cannot be shuffled")
		}
		j.partitions = j.newPartitions(c, spill.Partitioning{Exchange: exchange})
	}
	return j, nil
}

func (j *Join) prober(worker int) (p *join.Prober, err error) {
	if j.probers[worker] != nil {
		return j.probers[worker], nil
	}
	p, err = join.NewProber(j.ctx, j.spec, j.inputs, &j.facts, func(batch *vector.Batch) error { return j.next(worker, batch) })
	if err == nil && j.table != nil {
		p.Use(j.table)
	}
	j.probers[worker] = p
	return p, err
}

// Use takes the build side as flat rows, which it keeps, and whose memory the caller has reserved.
func (j *Join) Use(rows *vector.Batch) (err error) {
	j.facts.Observe(j.spec, rows)
	if j.table, err = join.NewTable(j.ctx, j.space.Workers, j.spec, rows); err == nil {
		j.probers[0].Use(j.table)
	}
	return err
}

// Build takes the build side, and closes it. It is called outside any turn.
func (j *Join) Build(rows *spill.Rows) error {
	defer rows.Close()
	if j.partitions == nil && j.reserve(rows) {
		flat, err := rows.Flatten(j.ctx, j.space.Workers)
		if err != nil {
			return err
		}
		rows.Close()
		return j.Use(flat)
	}
	if j.partitions == nil {
		j.partitions = j.newPartitions(j.space, spill.Partitioning{})
	}
	err := rows.ScanOnce(j.ctx, func(worker int, batch *vector.Batch) error {
		j.facts.Observe(j.spec, batch)
		return j.partitions.builds.Add(worker, batch)
	})
	if err != nil || j.partitions.builds.Spilled() == 0 {
		return err
	}
	// The probe side is seldom the smaller one, so little of the whole could stay in memory.
	// Its scan needs that more.
	return j.space.Workers.Turn(j.ctx, func() error { return cmp.Or(j.partitions.builds.SpillAll(), j.partitions.probes.SpillAll()) })
}

// reserve leaves a quarter of the room to the operators that follow. The rows' own memory
// counts as room, since they are freed as they are copied.
func (j *Join) reserve(rows *spill.Rows) bool {
	size := join.Footprint(rows.Len(), rows.Size())
	if rows.Len() > join.MaxRows || size > j.space.Pool.Limit()/smallShare && size > (j.reservation.Room()+rows.Held()/2)/4*3 {
		return false
	}
	j.reservation.Force(size)
	return true
}

// KeyFilter returns what gives the filter of the i-th key to a scan of so many rows. It makes
// the filter once. There is none if the join has no table, if it cannot do without the probe
// rows that a filter would remove, or if the scan is too small to gain.
func (j *Join) KeyFilter(i int) func(scanned int64) *join.KeyFilter {
	filter := sync.OnceValue(func() *join.KeyFilter { return j.table.Filter(i) })
	return func(scanned int64) *join.KeyFilter {
		if j.table == nil || !join.Prunes(j.spec) || j.spec.Keys[i].NullsEqual || !j.table.FilterPays(scanned) {
			return nil
		}
		return filter()
	}
}

// Add takes probe rows.
func (j *Join) Add(worker int, batch *vector.Batch) error {
	if j.partitions != nil {
		return j.partitions.probes.Add(worker, batch)
	}
	p, err := j.prober(worker)
	if err != nil {
		return err
	}
	return p.Add(batch)
}

// Marks returns the rows of the table that any worker has matched, if the join gives build
// rows. It can be called while no rows come, also after Close.
func (j *Join) Marks() (marks vector.Bitmap) {
	if j.table == nil {
		return j.lastMarks
	}
	marks = append(marks, j.probers[0].Marks...)
	for _, p := range j.probers[1:] {
		for w := 0; p != nil && w < len(marks); w++ {
			marks[w] |= p.Marks[w]
		}
	}
	return marks
}

// Finish gives the rows of the partitions, or else the build rows that are due.
func (j *Join) Finish(ctx context.Context, _ operator.Sink) error {
	if j.partitions != nil {
		return j.partitions.join(ctx, j.space.Workers, -1)
	}
	if j.LeavesBuildRows || !join.EmitsBuildRows(j.spec) {
		return nil
	}
	const morsel = 64 * vector.Size
	marks, rows := j.Marks(), j.table.Rows()
	return j.space.Workers.Run(ctx, (rows.Rows+morsel-1)/morsel, func(worker, task int) error {
		p, err := j.prober(worker)
		if err != nil {
			return err
		}
		from := task * morsel
		return p.EmitBuildRows(rows.Slice(from, min(from+morsel, rows.Rows)), marks, from)
	})
}

// Spilled returns the bytes written to disk.
func (j *Join) Spilled() int64 {
	if j.partitions == nil {
		return 0
	}
	return j.partitions.spilled()
}

// Close frees the memory and the files.
func (j *Join) Close() {
	if j.LeavesBuildRows {
		j.lastMarks = j.Marks()
	}
	j.table = nil
	clear(j.probers)
	j.reservation.Release()
	if j.partitions != nil {
		j.partitions.close()
	}
}
