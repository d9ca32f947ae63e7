package exec

import (
	"context"
	"math/rand/v2"

	"github.com/scand-db/scand/internal/data/keyhash"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/join"
	"github.com/scand-db/scand/internal/query/operator"
	"github.com/scand-db/scand/internal/query/spill"
)

// maxPartitions bounds a join's files, and the rows that wait to be written to them.
const maxPartitions = 32

// join probes a table in memory if the build side fits one. Otherwise both sides go
// to disk in partitions by their keys, to be joined one partition at a time.
func (s *stage) join(ctx context.Context, j *fragment.Join, build *spill.Rows, space spill.Config, next operator.Emit) error {
	inputs := s.outputs
	prober, err := join.NewProber(ctx, j, inputs, next)
	if err != nil {
		return err
	}
	s.outputs = j.OutputTypes(inputs)
	size := join.Footprint(build.Len(), 2*build.Size()) // slices grow by doubling
	if size > space.Memory || build.Len() > join.MaxRows {
		return s.partitionedJoin(&joiner{spec: j, prober: prober, memory: space.Memory}, inputs, build, space, int(size/space.Memory))
	}
	rows := vector.NewBatch(j.Build)
	rows.Reserve(int(build.Len()))
	if err := build.Each(func(b *vector.Batch) error { rows.AppendRange(b, 0, b.Rows); return nil }); err != nil {
		return err
	}
	prober.Use(join.NewTable(j, rows))
	prober.ObserveBuild(rows)
	s.add, s.finish = prober.Add, func() error { return prober.EmitBuildRows(rows, prober.Marks, 0) }
	return nil
}

func (s *stage) partitionedJoin(j *joiner, inputs []types.Type, build *spill.Rows, space spill.Config, times int) error {
	n, seed := min(2*times+1, maxPartitions), rand.Uint64()
	builds, probes := s.newPartitioner(j.spec.Build, n, seed, space), s.newPartitioner(inputs, n, seed, space)
	for _, k := range j.spec.Keys {
		builds.keys, probes.keys = append(builds.keys, k.Build), append(probes.keys, k.Probe)
	}
	s.add = probes.add
	s.finish = func() error {
		for i := range n {
			if err := j.join(builds.partitions[i], probes.partitions[i]); err != nil {
				return err
			}
		}
		return nil
	}
	return build.Each(func(b *vector.Batch) error {
		j.prober.ObserveBuild(b)
		return builds.add(b)
	})
}

// partitioner shares one side's rows out by the hash of their keys.
type partitioner struct {
	partitions []*spill.Rows
	keys       []int
	seed       uint64

	hashes []uint64
	rows   [][]int32
	some   *vector.Batch
}

func (s *stage) newPartitioner(columns []types.Type, n int, seed uint64, space spill.Config) *partitioner {
	p := &partitioner{seed: seed, rows: make([][]int32, n), some: vector.NewBatch(columns)}
	for range n {
		partition := spill.NewRows(spill.Config{Dir: space.Dir}, "a join", columns)
		p.partitions, s.consumers = append(p.partitions, partition), append(s.consumers, partition)
	}
	return p
}

func (p *partitioner) add(batch *vector.Batch) error {
	keys := make([]*vector.Vector, len(p.keys))
	for i, column := range p.keys {
		keys[i] = batch.Columns[column]
	}
	p.hashes = keyhash.Rows(p.hashes, keys, batch.Rows, p.seed)
	for row, hash := range p.hashes {
		i := (hash >> 32) * uint64(len(p.partitions)) >> 32
		p.rows[i] = append(p.rows[i], int32(row))
	}
	for i, rows := range p.rows {
		p.rows[i] = rows[:0]
		if len(rows) == 0 {
			continue
		}
		p.some.Gather(batch, rows)
		if err := p.partitions[i].Add(0, p.some); err != nil {
			return err
		}
	}
	return nil
}

// joiner joins a partition. One that is too large, as when most rows have one key,
// is taken in pieces that fit, each with a pass over the probe side.
type joiner struct {
	spec    *fragment.Join
	prober  *join.Prober
	memory  int64
	matched []vector.Bitmap // for each batch of the probe side, across the passes
}

func (j *joiner) join(build, probe *spill.Rows) error {
	j.matched = j.matched[:0]
	piece := vector.NewBatch(j.spec.Build)
	err := build.Each(func(b *vector.Batch) error {
		if piece.Rows > 0 && (join.Footprint(int64(piece.Rows), 2*int64(piece.Size())) > j.memory || piece.Rows > join.MaxRows/2) {
			if err := j.pass(piece, probe, false); err != nil {
				return err
			}
			piece.Reset()
		}
		piece.AppendRange(b, 0, b.Rows)
		return nil
	})
	if err != nil {
		return err
	}
	return j.pass(piece, probe, true)
}

func (j *joiner) pass(piece *vector.Batch, probe *spill.Rows, last bool) error {
	j.prober.Use(join.NewTable(j.spec, piece))
	n := 0
	err := probe.Each(func(b *vector.Batch) error {
		if n == len(j.matched) {
			j.matched = append(j.matched, vector.Bitmap(nil).Empty(b.Rows))
		}
		matched := j.matched[n]
		n++
		if err := j.prober.Match(b, matched); err != nil || !last {
			return err
		}
		return j.prober.EmitProbeRows(b, matched)
	})
	if err != nil {
		return err
	}
	return j.prober.EmitBuildRows(piece, j.prober.Marks, 0)
}
