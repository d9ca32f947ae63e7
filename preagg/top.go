package preagg

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/rowsort"
)

// maxSorted keeps row numbers within 32 bits, with room for one more batch.
const maxSorted = 1 << 30

// maxCopied is the most bytes taken in between two cuts. Rows that share one long text
// can be far larger than the batch that holds them.
const maxCopied = 4 << 20

// Top keeps the first rows in an order. It collects rows that come before the last
// one kept, and sorts and cuts them whenever they have doubled.
type Top struct {
	keys        []fragment.SortKey
	limit       int
	kept, spare *vector.Batch
	full        bool        // the first limit rows of kept are in order
	last        types.Value // the first key of the last of those

	filter rowsort.Filter
	order  rowsort.Sorter
}

// NewTop returns a Top for rows of the given types. With fragment.NoLimit it sorts them all.
func NewTop(columns []types.Type, keys []fragment.SortKey, limit int64) (*Top, error) {
	for _, k := range keys {
		if k.Column < 0 || k.Column >= len(columns) {
			return nil, fmt.Errorf("cannot sort %d columns by column %d", len(columns), k.Column)
		}
	}
	if limit < 0 || limit > maxSorted {
		limit = maxSorted
	}
	return &Top{keys: keys, limit: int(limit), kept: vector.NewBatch(columns), spare: vector.NewBatch(columns)}, nil
}

// Add takes in rows.
func (t *Top) Add(batch *vector.Batch) error {
	var contenders []int32
	if t.full {
		contenders = t.filter.Before(t.keys, batch, t.kept, t.limit-1)
	}
	switch half := batch.Rows / 2; {
	case t.limit == 0 || t.full && len(contenders) == 0:
		return nil
	case half > 0 && batch.Size() > maxCopied:
		return errors.Join(t.Add(batch.Slice(0, half)), t.Add(batch.Slice(half, batch.Rows)))
	case t.full:
		t.kept.AppendRows(batch, contenders)
	default:
		t.kept.AppendRange(batch, 0, batch.Rows)
	}
	if t.kept.Rows > maxSorted {
		return fmt.Errorf("cannot sort more than %d rows", maxSorted)
	}
	if t.kept.Rows >= 2*t.limit {
		t.spare.Reset()
		t.spare.AppendRows(t.kept, t.order.Sort(t.kept, t.keys)[:t.limit])
		t.kept, t.spare, t.full = t.spare, t.kept, true
		t.last = (types.Value{Null: true})
		if len(t.keys) > 0 {
			t.last = t.kept.Columns[t.keys[0].Column].Value(t.limit - 1)
		}
	}
	return nil
}

// Bound returns the range outside which a 64-bit value of the first sort key can no
// longer make the cut, or false if none is known.
func (t *Top) Bound() (lo, hi int64, ok bool) {
	if !t.full || len(t.keys) == 0 {
		return 0, 0, false
	}
	v, last := t.kept.Columns[t.keys[0].Column], t.limit-1
	switch {
	case !v.Type.IsIntegral() || v.IsNull(last) || !v.Int128(last).IsInt64():
		return 0, 0, false
	case t.keys[0].Descending:
		return v.Ints[last], math.MaxInt64, true
	default:
		return math.MinInt64, v.Ints[last], true
	}
}

// Last returns a value of the first sort key after which no row can make the cut, or
// false if none is known.
func (t *Top) Last() (types.Value, bool) { return t.last, t.full && !t.last.Null }

// Flush hands out the rows kept, in order, and forgets them.
func (t *Top) Flush(emit func(batch *vector.Batch) error) error {
	rows := t.order.Sort(t.kept, t.keys)
	for some := range slices.Chunk(rows[:min(len(rows), t.limit)], exportRows) {
		t.spare.Gather(t.kept, some)
		if err := emit(t.spare); err != nil {
			return err
		}
	}
	t.kept.Reset()
	t.full = false
	return nil
}

// Footprint returns the bytes that the rows take, with those needed to sort them.
func (t *Top) Footprint() int { return t.kept.Size() + t.kept.Rows*rowsort.BytesPerRow }
