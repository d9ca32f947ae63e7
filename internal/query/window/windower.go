package window

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/scand-db/scand/internal/data/keyhash"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/operator"
	"github.com/scand-db/scand/internal/query/sorter"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/internal/sys/memory"
)

const (
	consumer = "a window"
	// An input is small, and not worth dividing, up to one part in smallShare of the pool,
	// within these bounds.
	smallShare                   = 64
	minSmallBytes, maxSmallBytes = 64 << 10, 1 << 20
)

// Windower is an [operator.Blocking] that adds the results of a Spec to rows in any order.
// Rows from one worker that tie in the window's order keep theirs. Without PARTITION BY,
// or if they are few and there is no exchange, all rows leave from worker 0, sorted.
type Windower struct {
	config  spill.Config
	spec    Spec
	inputs  []types.Type
	outputs []types.Type
	keys    []fragment.SortKey // those of PARTITION BY, and then the order
	spilled atomic.Int64       // by the sorters and evaluators that have been closed
	leaders []*leaders         // by worker, if only the first rows of each partition are wanted

	// Rows go to the sorter if there is only an order, and to unsorted if there are no keys.
	sorter   *sorter.Sorter
	unsorted *spill.Rows

	// With PARTITION BY, rows wait in few until there are enough to divide.
	few         []*vector.Batch // by worker
	added       atomic.Int64    // bytes
	reservation *memory.Reservation
	dividing    sync.Once
	partitions  atomic.Pointer[spill.Partitions]
}

// NewWindower returns a windower for rows of the given types. With an exchange, which may
// be nil and needs PARTITION BY, each window partition leaves on one of its nodes, and has
// the rows of them all.
func NewWindower(c spill.Config, spec Spec, inputs []types.Type, exchange spill.Exchange) (*Windower, error) {
	results, err := spec.resultTypes(inputs)
	if err != nil {
		return nil, err
	}
	w := &Windower{config: c, spec: spec, inputs: inputs, outputs: slices.Concat(inputs, results), reservation: c.Pool.Reserve(consumer)}
	for _, column := range spec.Partition {
		w.keys = append(w.keys, fragment.SortKey{Column: column})
	}
	w.keys, w.few = append(w.keys, spec.Order...), make([]*vector.Batch, c.Workers.Count())
	if spec.First > 0 && spec.First <= maxFirst && len(spec.Order) > 0 {
		for range c.Workers.Count() {
			w.leaders = append(w.leaders, w.newLeaders())
		}
	}
	switch {
	case exchange != nil:
		w.divide(exchange)
	case len(w.keys) == 0:
		w.unsorted = spill.NewRows(c, consumer, inputs)
	case len(spec.Partition) == 0:
		w.sorter, err = sorter.New(c, inputs, w.keys, fragment.NoLimit)
	}
	return w, err
}

func (w *Windower) divide(exchange spill.Exchange) {
	w.dividing.Do(func() {
		w.partitions.Store(spill.NewPartitions(w.config, consumer, w.inputs, spill.Partitioning{Keys: w.spec.Partition, Exchange: exchange}))
	})
}

// OutputTypes lists the types of the inputs, and then one for each function.
func (w *Windower) OutputTypes() []types.Type { return w.outputs }

// Add takes in rows.
func (w *Windower) Add(worker int, batch *vector.Batch) error {
	if w.leaders != nil {
		batch = w.leaders[worker].filter(batch)
	}
	switch {
	case batch.Rows == 0:
		return nil
	case w.sorter != nil:
		return w.sorter.Add(worker, batch)
	case w.unsorted != nil:
		return w.unsorted.Add(worker, batch)
	case w.partitions.Load() == nil && w.keepAmongFew(worker, batch):
		return nil
	}
	w.divide(nil)
	if err := w.divideFew(worker); err != nil {
		return err
	}
	return w.partitions.Load().Add(worker, batch)
}

// keepAmongFew copies rows, unless they make the input more than small.
func (w *Windower) keepAmongFew(worker int, batch *vector.Batch) bool {
	added := w.added.Add(int64(batch.Size()))
	if added > min(max(w.config.Pool.Limit()/smallShare, minSmallBytes), maxSmallBytes) {
		return false
	}
	w.reservation.Force(added)
	if w.few[worker] == nil {
		w.few[worker] = vector.NewBatch(w.inputs)
	}
	w.few[worker].AppendRange(batch, 0, batch.Rows)
	return true
}

func (w *Windower) divideFew(worker int) error {
	few := w.few[worker]
	if few == nil {
		return nil
	}
	w.few[worker] = nil
	return w.partitions.Load().Add(worker, few)
}

// Finish hands out the rows.
func (w *Windower) Finish(ctx context.Context, next operator.Sink) error {
	w.closeLeaders()
	workers := w.config.Workers
	evaluators := make([]*evaluator, workers.Count())
	defer func() {
		for _, e := range evaluators {
			if e != nil {
				w.spilled.Add(e.close())
			}
		}
	}()
	evaluatorOf := func(worker int) *evaluator {
		if evaluators[worker] == nil {
			evaluators[worker] = newEvaluator(ctx, w.config, w.spec, w.outputs, func(b *vector.Batch) error { return next(worker, b) })
		}
		return evaluators[worker]
	}
	switch {
	case w.partitions.Load() != nil:
		return w.finishPartitions(ctx, evaluatorOf)
	case w.sorter != nil:
		return w.compute(ctx, w.config, w.sorter, evaluatorOf(0))
	case w.unsorted != nil:
		return workers.Turn(ctx, func() error {
			if err := w.unsorted.Drain(evaluatorOf(0).add); err != nil {
				return err
			}
			return evaluatorOf(0).finish()
		})
	}
	return w.sortAndCompute(ctx, w.config, w.inputs, w.keys, w.drainFew, evaluatorOf(0))
}

func (w *Windower) drainFew(take func(*vector.Batch) error) error {
	w.reservation.Release()
	for _, few := range w.few {
		if few == nil {
			continue
		}
		if err := take(few); err != nil {
			return err
		}
	}
	return nil
}

// finishPartitions gives each hash partition to one worker, the largest first. One that would
// keep the other workers waiting is sorted by them all.
func (w *Windower) finishPartitions(ctx context.Context, evaluatorOf func(worker int) *evaluator) error {
	workers := w.config.Workers
	if err := workers.Run(ctx, len(w.few), func(_, worker int) error { return w.divideFew(worker) }); err != nil {
		return err
	}
	w.reservation.Release()
	sealed, err := w.partitions.Load().Seal(ctx)
	if err != nil {
		return err
	}
	var left int64
	var parts []*spill.Rows
	for _, part := range sealed {
		if part.Len() > 0 {
			parts, left = append(parts, part), left+part.Size()
		}
	}
	slices.SortStableFunc(parts, func(a, b *spill.Rows) int { return cmp.Compare(b.Size(), a.Size()) })
	for len(parts) > 0 && parts[0].Size() > max(left/int64(workers.Count())/4*5, maxSmallBytes) {
		left -= parts[0].Size()
		if err := w.finishPartition(ctx, w.config, parts[0], evaluatorOf(0)); err != nil {
			return err
		}
		parts = parts[1:]
	}
	return workers.Run(ctx, len(parts), func(worker, i int) error {
		return w.finishPartition(ctx, w.config.Serial(), parts[i], evaluatorOf(worker))
	})
}

// finishPartition sorts by a hash before any key of text. Equal keys need only lie together,
// and to find that texts are equal is much cheaper than to order them.
func (w *Windower) finishPartition(ctx context.Context, c spill.Config, part *spill.Rows, e *evaluator) error {
	if !slices.ContainsFunc(w.spec.Partition, func(column int) bool { return w.inputs[column].IsBytes() }) {
		return w.sortAndCompute(ctx, c, w.inputs, w.keys, part.Drain, e)
	}
	var hashes []uint64
	hashed := make([]*vector.Vector, len(w.spec.Partition))
	drain := func(take func(*vector.Batch) error) error {
		return part.Drain(func(b *vector.Batch) error {
			for i, column := range w.spec.Partition {
				hashed[i] = b.Columns[column]
			}
			hashes = keyhash.Rows(hashes, hashed, b.Rows, 0)
			v := vector.New(bigint)
			v.Resize(bigint, b.Rows)
			for row, hash := range hashes {
				v.Ints[row] = int64(hash)
			}
			return take(&vector.Batch{Rows: b.Rows, Columns: append(slices.Clip(b.Columns), v)})
		})
	}
	keys := append([]fragment.SortKey{{Column: len(w.inputs)}}, w.keys...)
	return w.sortAndCompute(ctx, c, append(slices.Clip(w.inputs), bigint), keys, drain, e)
}

// sortAndCompute takes the rows that drain hands over through a sorter of their own.
func (w *Windower) sortAndCompute(ctx context.Context, c spill.Config, columns []types.Type, keys []fragment.SortKey,
	drain func(take func(*vector.Batch) error) error, e *evaluator,
) error {
	s, err := sorter.New(c, columns, keys, fragment.NoLimit)
	if err != nil {
		return err
	}
	defer func() {
		w.spilled.Add(s.Spilled())
		s.Close()
	}()
	err = c.Workers.Turn(ctx, func() error {
		return drain(func(b *vector.Batch) error { return cmp.Or(s.Keep(0, b), w.config.Workers.Yield(ctx)) })
	})
	if err != nil {
		return err
	}
	return w.compute(ctx, c, s, e)
}

func (w *Windower) compute(ctx context.Context, c spill.Config, s *sorter.Sorter, e *evaluator) error {
	err := s.Finish(ctx, func(_ int, b *vector.Batch) error {
		return e.add(&vector.Batch{Rows: b.Rows, Columns: b.Columns[:len(w.inputs)]})
	})
	if err != nil {
		return err
	}
	return c.Workers.Turn(ctx, e.finish)
}

// Spilled returns the bytes written to disk.
func (w *Windower) Spilled() int64 {
	switch partitions := w.partitions.Load(); {
	case partitions != nil:
		return w.spilled.Load() + partitions.Spilled()
	case w.sorter != nil:
		return w.spilled.Load() + w.sorter.Spilled()
	case w.unsorted != nil:
		return w.spilled.Load() + w.unsorted.Spilled()
	}
	return w.spilled.Load()
}

// Close frees the memory and the files. It can be called more than once.
func (w *Windower) Close() {
	switch partitions := w.partitions.Load(); {
	case partitions != nil:
		partitions.Close()
	case w.sorter != nil:
		w.sorter.Close()
	case w.unsorted != nil:
		w.unsorted.Close()
	}
	w.closeLeaders()
	clear(w.few)
	w.reservation.Release()
}

func (w *Windower) closeLeaders() {
	for _, l := range w.leaders {
		l.close()
	}
}
