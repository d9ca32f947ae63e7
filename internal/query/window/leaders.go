package window

import (
	"math"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/grouptable"
	"github.com/scand-db/scand/internal/query/rowsort"
	"github.com/scand-db/scand/internal/sys/memory"
)

const (
	// maxFirst is the highest rank for which leaders are kept.
	maxFirst = 1 << 12
	// One worker's leaders take up to one part in leaderShare of its share of the pool, and maxLeaderBytes.
	leaderShare    = 16
	maxLeaderBytes = 8 << 20
	// Leaders are given up if they have passed most of at least trialRows.
	trialRows = 1 << 17
)

// IsRank reports whether a function's results for the first rows of a partition do not depend on the later rows.
func IsRank(f Function) bool { return f.Name == "row_number" || f.Name == "rank" }

// leaders drops the rows that are sure to rank beyond Spec.First. For each partition that one
// worker has seen, it has a word of the first sort key of the best rows so far.
type leaders struct {
	spec        Spec
	limit       int64 // bytes
	reservation *memory.Reservation
	index       *grouptable.Index // nil once they are given up
	// words has Spec.First for each partition, as a heap with the worst on top.
	words        []uint64
	seen, passed int

	keys  []*vector.Vector
	batch []uint64
	rows  []int32
	kept  *vector.Batch
}

func (w *Windower) newLeaders() *leaders {
	l := &leaders{
		spec: w.spec, limit: min(w.config.Pool.Limit()/leaderShare/int64(w.config.Workers.Count()), maxLeaderBytes),
		reservation: w.config.Pool.Reserve(consumer), keys: make([]*vector.Vector, len(w.spec.Partition)), kept: vector.NewBatch(w.inputs),
	}
	var keyTypes []types.Type
	for _, column := range w.spec.Partition {
		keyTypes = append(keyTypes, w.inputs[column])
	}
	l.index = grouptable.New(keyTypes)
	return l
}

// filter returns a view of the rows that may be among the first.
func (l *leaders) filter(batch *vector.Batch) *vector.Batch {
	order := l.spec.Order[0]
	if l.index == nil || batch.Columns[order.Column].IsWide() {
		return batch
	}
	for i, column := range l.spec.Partition {
		l.keys[i] = batch.Columns[column]
	}
	ids := l.index.Assign(l.keys, batch.Rows)
	if !l.grow() {
		l.close()
		return batch
	}
	first := int(l.spec.First)
	l.batch, l.rows = rowsort.Words(l.batch, batch.Columns[order.Column], order), l.rows[:0]
	for row, word := range l.batch {
		if heap := l.words[int(ids[row])*first:][:first]; word <= heap[0] {
			replaceWorst(heap, word)
			l.rows = append(l.rows, int32(row))
		}
	}
	l.seen += batch.Rows
	l.passed += len(l.rows)
	l.kept.Gather(batch, l.rows)
	return l.kept
}

// grow gives new partitions their heaps, unless that does not pay.
func (l *leaders) grow() bool {
	words := l.index.Len() * int(l.spec.First)
	bytes := 2 * int64(8*words+l.index.Footprint())
	if bytes > l.limit || l.seen > trialRows && 2*l.passed > l.seen {
		return false
	}
	l.reservation.Force(bytes)
	l.words = slices.Grow(l.words, words-len(l.words))
	for len(l.words) < words {
		l.words = append(l.words, math.MaxUint64)
	}
	return true
}

func replaceWorst(heap []uint64, word uint64) {
	at := 0
	for child := 1; child < len(heap); child = 2*at + 1 {
		if child+1 < len(heap) && heap[child+1] > heap[child] {
			child++
		}
		if heap[child] <= word {
			break
		}
		heap[at] = heap[child]
		at = child
	}
	heap[at] = word
}

func (l *leaders) close() {
	l.index, l.words = nil, nil
	l.reservation.Release()
}
