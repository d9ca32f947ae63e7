package sorter

import (
	"context"
	"slices"
	"sync"

	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/rowsort"
	"github.com/scand-db/scand/internal/sys/sched"
)

const (
	// Beyond maxBuckets, buckets grow: each must look at every chunk.
	maxBuckets = 1 << 11
	// samplesPerBucket makes most buckets come within a third of their share.
	samplesPerBucket = 10
	// stripeBuckets is the size of a task of dividing, in buckets.
	stripeBuckets = 2
	// minRegrouped is the fewest buckets whose rows lie too far apart to be gathered where they are.
	minRegrouped = 16
)

// division is the rows of some chunks, in buckets by ranges of keys.
type division struct {
	*Sorter
	workers *sched.Workers
	chunks  []*vector.Batch
	sources [][]*vector.Vector // by column and then by chunk
	buckets []bucket           // only those that have wanted rows, in order
}

// bucket is rows in the order of their chunks. Once sorted, those from from up to to are wanted.
type bucket struct {
	picks    []vector.Pick // nil for all rows
	from, to int
}

// stripe is neighbouring chunks, which one task divides.
type stripe struct {
	from, to int
	offset   int64 // the weight of the chunks before it
	sample   []vector.Pick
	found    []uint16 // the bucket of each row
	places   []int    // by bucket: first the rows in it, and then where the next of them goes
}

// weightOf returns the bytes that sorting a chunk takes.
func weightOf(chunk *vector.Batch) int64 {
	return int64(chunk.Size() + chunk.Rows*rowsort.BytesPerRow)
}

// divide prepares to sort chunks, each of which may be in order already, and otherwise may be
// changed. Of the sorted rows, those from from up to to are wanted.
func (s *Sorter) divide(ctx context.Context, workers *sched.Workers, chunks []*vector.Batch, inOrder bool, from, to int64) (*division, error) {
	d := &division{Sorter: s, workers: workers, chunks: chunks}
	var rows, weight int64
	var stripes []stripe
	for i, chunk := range chunks {
		if len(stripes) == 0 || weight-stripes[len(stripes)-1].offset >= max(int64(stripeBuckets*s.bucketBytes), weight/maxBuckets*16) {
			stripes = append(stripes, stripe{from: i, offset: weight})
		}
		stripes[len(stripes)-1].to, rows, weight = i+1, rows+int64(chunk.Rows), weight+weightOf(chunk)
	}
	n := int(min((weight+int64(s.bucketBytes)/2)/int64(s.bucketBytes), rows, maxBuckets))
	if from >= min(to, rows) {
		return d, nil
	}
	if n < 2 {
		d.buckets = []bucket{{from: int(from), to: int(min(to, rows))}}
		return d, nil
	}
	eachStripe := func(do func(*stripe)) error {
		return workers.Run(ctx, len(stripes), func(_, i int) error {
			do(&stripes[i])
			return s.config.Workers.Yield(ctx)
		})
	}
	if err := eachStripe(func(t *stripe) { d.drawSample(t, weight/int64(n*samplesPerBucket)) }); err != nil {
		return nil, err
	}
	sample := []vector.Pick{{}} // never empty
	for _, t := range stripes {
		sample = append(sample, t.sample...)
	}
	ranges := rowsort.NewRanges(s.keys, chunks, sample, n)
	if err := eachStripe(func(t *stripe) { d.findBuckets(t, ranges, n, inOrder) }); err != nil {
		return nil, err
	}
	picks := d.layOut(stripes, n, from, to)
	d.sources = make([][]*vector.Vector, len(s.columns))
	for column := range d.sources {
		for _, chunk := range chunks {
			d.sources[column] = append(d.sources[column], chunk.Columns[column])
		}
	}
	return d, eachStripe(func(t *stripe) {
		if !inOrder && n >= minRegrouped && int64(len(picks)) > rows/2 {
			d.regroup(t, n)
		}
		d.scatter(t, picks)
	})
}

// drawSample takes the row at a random place within every stretch of so much weight. Long rows
// are thus drawn more often, and cannot crowd one bucket.
func (d *division) drawSample(t *stripe, stretch int64) {
	place := func(i int64) int64 { return i*stretch + int64(kernel.Mix(uint64(i))%uint64(stretch)) }
	passed, i := t.offset, t.offset/stretch
	if place(i) < passed {
		i++
	}
	next := place(i)
	var texts [][]vector.Span
	for source := t.from; source < t.to; source++ {
		chunk, fixed := d.chunks[source], int64(rowsort.BytesPerRow+8*len(d.columns))
		texts = texts[:0]
		for _, v := range chunk.Columns {
			if v.Type.IsBytes() {
				texts = append(texts, v.Spans)
			}
		}
		for row := range chunk.Rows {
			passed += fixed
			for _, spans := range texts {
				passed += int64(spans[row].Len())
			}
			for ; next < passed; next = place(i) {
				t.sample, i = append(t.sample, vector.Pick{Source: int32(source), Row: int32(row)}), i+1
			}
		}
	}
}

func (d *division) findBuckets(t *stripe, ranges *rowsort.Ranges, n int, inOrder bool) {
	rows := 0
	for _, chunk := range d.chunks[t.from:t.to] {
		rows += chunk.Rows
	}
	t.found, t.places = make([]uint16, rows), make([]int, n)
	rest := t.found
	for source := t.from; source < t.to; source++ {
		found := rest[:d.chunks[source].Rows]
		rest = rest[len(found):]
		if inOrder {
			bisect(found, ranges, vector.Pick{Source: int32(source)})
		} else {
			ranges.FindAll(found, source)
		}
	}
	for _, b := range t.found {
		t.places[b]++
	}
}

// bisect finds the buckets of rows that are in order, from the first on.
func bisect(found []uint16, ranges *rowsort.Ranges, first vector.Pick) {
	last, half := vector.Pick{Source: first.Source, Row: first.Row + int32(len(found)) - 1}, len(found)/2
	if b := ranges.Find(first); half == 0 || b == ranges.Find(last) {
		kernel.Fill(found, uint16(b))
		return
	}
	bisect(found[:half], ranges, first)
	bisect(found[half:], ranges, vector.Pick{Source: first.Source, Row: first.Row + int32(half)})
}

// unwanted is the place of the rows of a bucket that need not be sorted.
const unwanted = -1

// layOut lists the buckets that have wanted rows, and returns room for their picks.
func (d *division) layOut(stripes []stripe, n int, from, to int64) []vector.Pick {
	var passed int64
	ends := []int{0}
	for b := range n {
		var rows int64
		for _, t := range stripes {
			rows += int64(t.places[b])
		}
		wanted := bucket{from: int(max(from-passed, 0)), to: int(min(to-passed, rows))}
		passed += rows
		if wanted.from >= wanted.to {
			for _, t := range stripes {
				t.places[b] = unwanted
			}
			continue
		}
		end := ends[len(ends)-1]
		for _, t := range stripes {
			t.places[b], end = end, end+t.places[b]
		}
		d.buckets, ends = append(d.buckets, wanted), append(ends, end)
	}
	picks := make([]vector.Pick, ends[len(ends)-1])
	for i := range d.buckets {
		d.buckets[i].picks = picks[ends[i]:ends[i+1]]
	}
	return picks
}

// regroup brings the rows of each bucket together within their chunk, which fits the cache.
// Gathering them would otherwise miss it for every value.
func (d *division) regroup(t *stripe, n int) {
	s := spares.Get().(*sorted)
	defer spares.Put(s)
	rest, ends := t.found, make([]int32, n)
	var rows []int32
	for _, chunk := range d.chunks[t.from:t.to] {
		found := rest[:chunk.Rows]
		rest = rest[chunk.Rows:]
		if chunk.Rows < 2*n || slices.IsSorted(found) {
			continue
		}
		clear(ends)
		for _, b := range found {
			ends[b]++
		}
		var start int32
		for b, count := range ends {
			ends[b], start = start, start+count
		}
		rows = vector.Sized(rows, chunk.Rows)
		for row, b := range found {
			rows[ends[b]] = int32(row)
			ends[b]++
		}
		start = 0
		for b, end := range ends {
			kernel.Fill(found[start:end], uint16(b))
			start = end
		}
		retype(&s.gathered, d.columns)
		for column, v := range chunk.Columns {
			old := s.gathered.Columns[column]
			copyInto(old, v)
			v.Reset(v.Type)
			v.AppendRows(old, rows)
		}
	}
}

// copyInto copies a flat vector into an empty one. Reading it in order also brings it into the cache.
func copyInto(dst, src *vector.Vector) {
	dst.Ints, dst.High, dst.Floats = append(dst.Ints, src.Ints...), append(dst.High, src.High...), append(dst.Floats, src.Floats...)
	dst.Spans, dst.Data, dst.Nulls = append(dst.Spans, src.Spans...), append(dst.Data, src.Data...), append(dst.Nulls, src.Nulls...)
}

func (d *division) scatter(t *stripe, picks []vector.Pick) {
	found, places := t.found, t.places
	for source := t.from; source < t.to; source++ {
		rows := d.chunks[source].Rows
		for row, b := range found[:rows] {
			if place := places[b]; place != unwanted {
				picks[place], places[b] = vector.Pick{Source: int32(source), Row: int32(row)}, place+1
			}
		}
		found = found[rows:]
	}
}

// sorted is the wanted rows of a bucket in order, with the buffers that they refer to.
type sorted struct {
	rows     vector.Batch
	gathered vector.Batch
	order    rowsort.Sorter
	// mostBytes is at least the Size of rows.
	mostBytes int
}

var spares = sync.Pool{New: func() any { return new(sorted) }}

// sort returns a bucket's rows, which the caller should give back to spares.
func (d *division) sort(b bucket) *sorted {
	s := spares.Get().(*sorted)
	retype(&s.rows, d.columns)
	retype(&s.gathered, d.columns)
	unsorted := &s.gathered
	switch {
	case b.picks != nil:
		for column, v := range unsorted.Columns {
			v.AppendPicks(d.sources[column], b.picks)
		}
		unsorted.Rows = len(b.picks)
	case len(d.chunks) == 1:
		unsorted = d.chunks[0]
	default:
		for _, chunk := range d.chunks {
			unsorted.AppendRange(chunk, 0, chunk.Rows)
		}
	}
	s.rows.Gather(unsorted, s.order.Sort(unsorted, d.keys)[b.from:b.to])
	s.mostBytes = unsorted.Size()
	return s
}

// retype empties a batch and gives it other columns, in the buffers that it has.
func retype(b *vector.Batch, columns []types.Type) {
	b.Rows, b.Columns = 0, vector.Sized(b.Columns, len(columns))
	for i, t := range columns {
		if b.Columns[i] == nil {
			b.Columns[i] = vector.New(t)
		}
		b.Columns[i].Reset(t)
	}
}
