package arrange

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/sys/memory"
)

const (
	// One write may add up to maxSmallPartitions, which is over twenty years of days. Beyond
	// that they must average smallPartitionRows, and still not exceed maxNewPartitions.
	maxSmallPartitions = 8000
	smallPartitionRows = 8192
	maxNewPartitions   = 50_000
	// maxKeyBytes bounds a key of text, which the catalog keeps for each extent.
	maxKeyBytes = 255
	// keyBytes is what a key takes in a map, besides its text.
	keyBytes = 128

	// maxStagedPartitions bounds the staged extents of one write. Each costs a commit to seal.
	maxStagedPartitions = 8
	// orderlyRunRows is the average run of equal keys from which a batch seems to be in their order.
	orderlyRunRows = 1024
	// streamedRows is how many rows a write must have before any skips the sort.
	streamedRows = 1 << 13
)

// ErrPartition is wrapped by the errors that other rows, or fewer, might not meet.
var ErrPartition = errors.New("the rows cannot be partitioned")

// Partitioning divides rows by a key, which is an integral value or text.
type Partitioning struct {
	Column int
	Key    *expr.Expr // of one input, the column
	// IsNew reports whether the table lacks a partition so far. If it is nil, none counts as new.
	IsNew func(key types.Value) bool
}

// partitioned sorts rows by their key. Where they need no other order and come one partition after
// another, as those of a log do, it passes them straight on and sorts only the stragglers.
type partitioned struct {
	Config
	ctx     context.Context
	out     Output
	program *expr.Program
	aside   *sorting // of the rows, with the key as their last column

	seen   map[types.Value]bool // true once a partition has been started
	memory *memory.Reservation  // of seen
	added  int                  // partitions that are new
	rows   int64

	started bool
	current types.Value
	inner   Arranger // of the current partition, unless the sort has arranged it
}

func newPartitioned(ctx context.Context, c Config, out Output) (Arranger, error) {
	columns := types.OfColumns(c.Columns)
	key := c.Partitioning.Key.Renumber(func(int) int { return c.Partitioning.Column })
	program, err := expr.Compile(ctx, []*expr.Expr{key}, columns)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrPartition, err)
	}
	order := []types.SortKey{{Column: len(columns)}}
	if c.Layout.Kind == types.Sorted {
		order = append(order, c.Layout.Keys...)
	}
	aside, err := newSorting(ctx, c.Space, append(columns, key.Type), order)
	if err != nil {
		return nil, err
	}
	return &partitioned{
		Config: c, ctx: ctx, out: out, program: program, aside: aside,
		seen: map[types.Value]bool{}, memory: c.Space.Pool.Reserve("a write"),
	}, nil
}

// run is the rows from from up to to, which have one key.
type run struct{ from, to int }

func runsOf(keys *vector.Vector) (runs []run) {
	from := 0
	for row := 1; row <= keys.Len(); row++ {
		if row == keys.Len() || vector.IsDistinct(keys, row-1, keys, row) {
			runs = append(runs, run{from, row})
			from = row
		}
	}
	return runs
}

func (p *partitioned) Add(b *vector.Batch) error {
	p.rows += int64(b.Rows)
	var failure error
	err := p.program.Each(b, func(keys *vector.Batch, from int) error {
		keyed := b.Slice(from, from+keys.Rows)
		keyed.Columns = append(keyed.Columns, keys.Columns[0])
		failure = p.addKeyed(keyed)
		return failure
	})
	if err != nil && failure == nil {
		return fmt.Errorf("%w: %w", ErrPartition, err)
	}
	return err
}

func (p *partitioned) addKeyed(keyed *vector.Batch) error {
	keys := keyed.Columns[len(p.Columns)]
	runs := runsOf(keys)
	streams := p.Layout.IsZero() && p.rows >= streamedRows && len(runs) <= 1+keyed.Rows/orderlyRunRows
	unsent := 0
	for _, r := range runs {
		key := keys.Value(r.from)
		if err := p.note(key); err != nil {
			return err
		}
		if !streams || p.seen[key] && key != p.current {
			continue
		}
		if err := p.setAside(keyed, run{unsent, r.from}); err != nil {
			return err
		}
		if err := p.emit(keyed, r); err != nil {
			return err
		}
		unsent = r.to
	}
	return p.setAside(keyed, run{unsent, keyed.Rows})
}

func (p *partitioned) setAside(keyed *vector.Batch, r run) error {
	if r.from == r.to {
		return nil
	}
	return p.aside.Add(keyed.Slice(r.from, r.to))
}

// note counts a key, unless it has been seen.
func (p *partitioned) note(key types.Value) error {
	if _, seen := p.seen[key]; seen {
		return nil
	}
	if len(key.Text) > maxKeyBytes {
		return fmt.Errorf("%w: the key %.40q… is longer than %d bytes", ErrPartition, key.Text, maxKeyBytes)
	}
	p.seen[key] = false
	p.memory.Force(p.memory.Size() + int64(keyBytes+len(key.Text)))
	if p.Partitioning.IsNew != nil && p.Partitioning.IsNew(key) {
		p.added++
	}
	if p.added > maxNewPartitions {
		return fmt.Errorf("%w: they would add more than %d partitions, which is the limit for one write; %s", ErrPartition, maxNewPartitions, coarserKey)
	}
	return nil
}

const coarserKey = "partition the table by something coarser, such as the day or the month"

// emit hands on a run, and starts its partition unless that is the current one.
func (p *partitioned) emit(keyed *vector.Batch, r run) error {
	if key := keyed.Columns[len(p.Columns)].Value(r.from); !p.started || key != p.current {
		if err := p.start(key); err != nil {
			return err
		}
	}
	rows := keyed.Slice(r.from, r.to)
	rows.Columns = slices.Clip(rows.Columns[:len(p.Columns)])
	if p.inner != nil {
		return p.inner.Add(rows)
	}
	return p.out.Rows(rows)
}

func (p *partitioned) start(key types.Value) (err error) {
	if err := p.finishInner(); err != nil {
		return err
	}
	p.started, p.current = true, key
	p.seen[key] = true
	if err := p.out.Partition(key, p.rows < streamedRows && len(p.seen) <= maxStagedPartitions); err != nil {
		return err
	}
	if p.Layout.IsZero() || p.Layout.Kind == types.Sorted {
		return nil
	}
	c := p.Config
	c.Partitioning = nil // and New gives it workers of its own, since the sort may hold all of these
	p.inner, err = New(p.ctx, c, p.out)
	return err
}

func (p *partitioned) finishInner() error {
	if p.inner == nil {
		return nil
	}
	defer p.closeInner()
	return p.inner.Finish()
}

func (p *partitioned) closeInner() {
	if p.inner != nil {
		p.inner.Close()
		p.inner = nil
	}
}

func (p *partitioned) Finish() error {
	if p.added > maxSmallPartitions && p.rows/int64(p.added) < smallPartitionRows {
		return fmt.Errorf("%w: %d of them would add %d partitions, and the limit for one write is %d unless they average %d rows; %s",
			ErrPartition, p.rows, p.added, maxSmallPartitions, smallPartitionRows, coarserKey)
	}
	err := p.aside.finish(func(keyed *vector.Batch) error {
		for _, r := range runsOf(keyed.Columns[len(p.Columns)]) {
			if err := p.emit(keyed, r); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	return p.finishInner()
}

func (p *partitioned) Close() {
	p.closeInner()
	p.aside.Close()
	p.memory.Release()
}
