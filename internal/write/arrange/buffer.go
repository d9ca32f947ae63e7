package arrange

import (
	"context"
	"math/rand/v2"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/spill"
)

const (
	// maxSampleRows finds a share of a tenth to within a hundredth of itself, or so.
	maxSampleRows = 1 << 16
	// A sample, and what is learned from it, each take up to one part in sampleShare of the pool.
	sampleShare = 32
	// minSampleBytes is what a sample may take whatever the budget.
	minSampleBytes = 256 << 10
)

// buffer is the rows of a layout that must see them all before it can place any. They
// are read several times, and at last sorted by keys that are computed from them.
type buffer struct {
	Config
	ctx    context.Context
	out    Output
	rows   *spill.Rows
	sorter *sorting
}

func newBuffer(ctx context.Context, c Config, out Output) buffer {
	return buffer{Config: c, ctx: ctx, out: out, rows: spill.NewRows(c.Space.Serial(), "a layout", types.OfColumns(c.Columns))}
}

func (buf *buffer) Add(b *vector.Batch) error { return buf.rows.Add(0, b) }

func (buf *buffer) Close() {
	buf.rows.Close()
	if buf.sorter != nil {
		buf.sorter.Close()
	}
}

func (buf *buffer) tooFew() bool { return buf.rows.Len() < int64(max(buf.MinRows, 1)) }

func (buf *buffer) rowBytes() int64 { return max(buf.rows.Size()/buf.rows.Len(), 1) }

// each hands out the rows as they came.
func (buf *buffer) each(visit func(*vector.Batch) error) error {
	return buf.rows.Each(func(b *vector.Batch) error {
		if err := context.Cause(buf.ctx); err != nil {
			return err
		}
		return visit(b)
	})
}

// eachWithSample is each, with the rows of a sample of which a row takes so many bytes.
// One is drawn from each of equal stretches, so that no period in the rows can bias it.
func (buf *buffer) eachWithSample(rowBytes int64, visit func(b *vector.Batch, sampled []int32) error) error {
	total, random := buf.rows.Len(), rand.New(rand.NewPCG(1, 1))
	size := min(total, maxSampleRows, 1+max(buf.Space.Pool.Limit()/sampleShare, minSampleBytes)/rowBytes)
	draw := func(i int64) int64 {
		from, to := i*total/size, (i+1)*total/size
		return from + random.Int64N(to-from)
	}
	var sampled []int32
	var first, drawn int64
	next := draw(0)
	return buf.each(func(b *vector.Batch) error {
		for sampled = sampled[:0]; next < first+int64(b.Rows); next = draw(drawn) {
			sampled, drawn = append(sampled, int32(next-first)), drawn+1
		}
		first += int64(b.Rows)
		return visit(b, sampled)
	})
}

// sort fills the sorter. Its rows have n more columns after the table's, which compute fills in.
func (buf *buffer) sort(keys []types.SortKey, n int, compute func(b *vector.Batch, extra []*vector.Vector)) (err error) {
	integer := types.Of(types.BigInt)
	columns := append(types.OfColumns(buf.Columns), slices.Repeat([]types.Type{integer}, n)...)
	if buf.sorter, err = newSorting(buf.ctx, buf.Space, columns, keys); err != nil {
		return err
	}
	keyed := vector.NewBatch(columns)
	extra := keyed.Columns[len(buf.Columns):]
	return buf.each(func(b *vector.Batch) error {
		for _, v := range extra {
			v.Resize(integer, b.Rows)
		}
		compute(b, extra)
		copy(keyed.Columns, b.Columns)
		keyed.Rows = b.Rows
		return buf.sorter.Add(keyed)
	})
}
