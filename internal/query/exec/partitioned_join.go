package exec

import (
	"context"
	"sync/atomic"

	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/join"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/internal/sys/sched"
)

const (
	// maxJoinLevel bounds how often a partition is divided again. Each time divides it by
	// eight at least, unless most of its rows have one key.
	maxJoinLevel = 4
	// minDividedBytes is the size under which a few passes cost less than dividing.
	minDividedBytes = 1 << 20
)

// partitionedJoin is both sides of a join, divided alike.
type partitionedJoin struct {
	*Join
	builds, probes *spill.Partitions
	pieces         []*vector.Batch // by worker: the build rows of its last pair, whose buffers the next takes
	divided        atomic.Int64    // bytes that deeper levels have spilled
}

func (j *Join) newPartitions(c spill.Config, by spill.Partitioning) *partitionedJoin {
	build, probe := by, by
	for _, k := range j.spec.Keys {
		build.Keys, probe.Keys = append(build.Keys, k.Build), append(probe.Keys, k.Probe)
	}
	p := &partitionedJoin{Join: j, pieces: make([]*vector.Batch, len(j.probers))}
	p.builds = spill.NewPartitions(c, "a join", j.spec.Build, build)
	p.probes = spill.NewPartitions(c, "a join", j.inputs, probe)
	return p
}

// join gives the rows of all partitions. Inside a task, outer is its worker, and otherwise -1.
func (p *partitionedJoin) join(ctx context.Context, workers *sched.Workers, outer int) error {
	builds, err := p.builds.Seal(ctx)
	if err != nil {
		return err
	}
	probes, err := p.probes.Seal(ctx)
	if err != nil {
		return err
	}
	return workers.Run(ctx, len(builds), func(worker, i int) error {
		defer builds[i].Close()
		defer probes[i].Close()
		return p.joinPair(ctx, max(worker, outer), builds[i], probes[i])
	})
}

func (p *partitionedJoin) joinPair(ctx context.Context, worker int, build, probe *spill.Rows) error {
	if build.Len() == 0 && join.Prunes(p.spec) || probe.Len() == 0 && !join.EmitsBuildRows(p.spec) {
		return nil
	}
	reservation := p.space.Pool.Reserve("a join")
	defer reservation.Release()
	size := join.Footprint(build.Len(), build.Size())
	budget := max(reservation.Room()/2, p.space.Pool.Limit()/16) / int64(len(p.probers))
	if size > max(budget, minDividedBytes) && len(p.spec.Keys) > 0 && p.builds.Level < maxJoinLevel {
		p.pieces[worker] = nil
		return p.divide(ctx, worker, build, probe)
	}
	reservation.Force(min(size, budget))
	prober, err := p.prober(worker)
	if err != nil {
		return err
	}
	if piece := p.pieces[worker]; piece == nil || size > budget || int64(piece.Footprint()) > 2*size {
		p.pieces[worker] = vector.NewBatch(p.spec.Build)
	}
	passes := joinPasses{prober: prober, probe: probe, piece: p.pieces[worker]}
	if size <= budget {
		passes.piece.Reserve(int(build.Len()))
	}
	err = build.Each(func(b *vector.Batch) error {
		piece := passes.piece
		if piece.Rows > 0 && (size > budget && join.Footprint(int64(piece.Rows), int64(piece.Footprint())) > budget || piece.Rows > join.MaxRows/2) {
			if err := passes.pass(ctx, p.Join, false); err != nil {
				return err
			}
		}
		passes.piece.AppendRange(b, 0, b.Rows)
		return nil
	})
	if err != nil {
		return err
	}
	return passes.pass(ctx, p.Join, true)
}

// divide joins a pair of partitions that is too large, by partitions of its own.
func (p *partitionedJoin) divide(ctx context.Context, worker int, build, probe *spill.Rows) error {
	serial := p.space.Serial()
	deeper := p.newPartitions(serial, spill.Partitioning{Level: p.builds.Level + 1})
	defer func() {
		p.divided.Add(deeper.spilled())
		deeper.close()
	}()
	if err := p.move(ctx, build, deeper.builds); err != nil {
		return err
	}
	if err := p.move(ctx, probe, deeper.probes); err != nil {
		return err
	}
	return deeper.join(ctx, serial.Workers, worker)
}

func (p *partitionedJoin) move(ctx context.Context, from *spill.Rows, to *spill.Partitions) error {
	defer from.Close()
	return from.Each(func(b *vector.Batch) error {
		if err := p.space.Workers.Yield(ctx); err != nil {
			return err
		}
		return to.Add(0, b)
	})
}

func (p *partitionedJoin) spilled() int64 {
	return p.builds.Spilled() + p.probes.Spilled() + p.divided.Load()
}

func (p *partitionedJoin) close() {
	clear(p.pieces)
	p.builds.Close()
	p.probes.Close()
}

// joinPasses joins a pair of partitions. A build side that cannot be divided, as when most
// rows have one key, is taken in pieces that fit, each with a pass over the probe side.
type joinPasses struct {
	prober  *join.Prober
	probe   *spill.Rows
	piece   *vector.Batch
	matched vector.Bitmap // for each row of the probe side, across the passes
	some    vector.Bitmap // for each row of a batch
}

func (s *joinPasses) pass(ctx context.Context, j *Join, last bool) error {
	table, err := join.NewTable(ctx, sched.Serial(), j.spec, s.piece)
	if err != nil {
		return err
	}
	s.prober.Use(table)
	if !last && s.matched == nil {
		s.matched = s.matched.Empty(int(s.probe.Len()))
	}
	first := 0
	err = s.probe.Each(func(b *vector.Batch) error {
		first += b.Rows
		if err := j.space.Workers.Yield(ctx); err != nil {
			return err
		}
		return s.probeBatch(b, first-b.Rows, last)
	})
	if err != nil {
		return err
	}
	defer s.piece.Reset()
	return s.prober.EmitBuildRows(s.piece, s.prober.Marks, 0)
}

// probeBatch takes the rows of the probe side from first on.
func (s *joinPasses) probeBatch(b *vector.Batch, first int, last bool) error {
	s.some = s.some.Empty(b.Rows)
	for row := 0; s.matched != nil && row < b.Rows; row++ {
		if s.matched.Has(first + row) {
			s.some.Set(row)
		}
	}
	if err := s.prober.Match(b, s.some); err != nil {
		return err
	}
	if last {
		return s.prober.EmitProbeRows(b, s.some)
	}
	for row := range b.Rows {
		if s.some.Has(row) {
			s.matched.Set(first + row)
		}
	}
	return nil
}
