package e2e

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
)

// stage is how far a batch has come. It only ever moves on.
type stage int

const (
	unloaded stage = iota
	whole
	halved // its even rows are deleted
	deleted
)

// batch is the rows of one load, numbered from 1.
type batch struct {
	rows int64
	// The table has certainly reached least, since a writer or a reader was told so,
	// and no write may have taken it beyond most.
	least, most stage
}

// tally is the count and the sum of the numbers of a batch's rows.
type tally struct{ rows, sum int64 }

func (b *batch) tally(s stage) tally {
	switch odd := (b.rows + 1) / 2; s {
	case whole:
		return tally{b.rows, b.rows * (b.rows + 1) / 2}
	case halved:
		return tally{odd, odd * odd}
	default:
		return tally{}
	}
}

// see takes what a query has found that began when the batch had reached least.
func (b *batch) see(found tally, least stage) error {
	for s := least; s <= b.most; s++ {
		if b.tally(s) == found {
			b.least = max(b.least, s)
			return nil
		}
	}
	return fmt.Errorf("of %d rows there are %+v, which is no stage from %d to %d", b.rows, found, least, b.most)
}

// verdict is what a writer was told.
type verdict int

const (
	acknowledged verdict = iota
	refused
	unknown
)

// history knows which answers a table may give while writes to it succeed and fail.
type history struct {
	mu      sync.Mutex
	batches []batch
}

func (h *history) beginLoad(rows int64) (id int) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.batches = append(h.batches, batch{rows: rows, most: whole})
	return len(h.batches) - 1
}

// rows returns how many the table is known to have had.
func (h *history) rows() (n int64) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, b := range h.batches {
		n += b.tally(b.least).rows
	}
	return n
}

// beginDelete picks a batch whose stage is known, if there are more than keep. Every
// other time it is the largest.
func (h *history) beginDelete(random *rand.Rand, keep int) (id int, to stage) {
	h.mu.Lock()
	defer h.mu.Unlock()
	var known []int
	for id, b := range h.batches {
		if b.least == b.most && (b.least == whole || b.least == halved) {
			known = append(known, id)
		}
	}
	if len(known) <= keep {
		return 0, unloaded
	}
	if id = known[random.IntN(len(known))]; random.IntN(2) == 0 {
		id = slices.MaxFunc(known, func(a, b int) int { return cmp.Compare(h.batches[a].rows, h.batches[b].rows) })
	}
	h.batches[id].most++
	return id, h.batches[id].most
}

// end records the outcome of the write that was to take a batch to a stage.
func (h *history) end(id int, to stage, v verdict) error {
	h.mu.Lock()
	defer h.mu.Unlock()
	switch b := &h.batches[id]; {
	case v == acknowledged:
		b.least = max(b.least, to)
	case v == refused && b.least >= to:
		return fmt.Errorf("batch %d was seen at stage %d, though the write was refused", id, to)
	case v == refused:
		b.most = to - 1
	}
	return nil
}

// beginRead returns the function that judges the answer of a query that starts now.
func (h *history) beginRead() func(answer map[int]tally) error {
	h.mu.Lock()
	defer h.mu.Unlock()
	before := slices.Clone(h.batches)
	return func(answer map[int]tally) (err error) {
		h.mu.Lock()
		defer h.mu.Unlock()
		for id := range answer {
			if id < 0 || id >= len(h.batches) {
				return fmt.Errorf("batch %d was never loaded", id)
			}
		}
		for id := range h.batches {
			least := unloaded
			if id < len(before) {
				least = before[id].least
			}
			if failure := h.batches[id].see(answer[id], least); failure != nil {
				err = errors.Join(err, fmt.Errorf("batch %d: %w", id, failure))
			}
		}
		return err
	}
}

func TestTheHistoryRejectsWrongAnswers(t *testing.T) {
	t.Parallel()
	all, none := map[int]tally{0: {4, 10}}, map[int]tally{}
	for name, test := range map[string]struct {
		told    verdict
		answers []map[int]tally // of which the last is wrong
	}{
		"lost":          {acknowledged, []map[int]tally{all, none}},
		"twice":         {acknowledged, []map[int]tally{{0: {8, 20}}}},
		"half there":    {unknown, []map[int]tally{none, {0: {2, 4}}}},
		"seen and gone": {unknown, []map[int]tally{none, all, none}},
		"refused":       {refused, []map[int]tally{none, all}},
		"invented":      {refused, []map[int]tally{{1: {4, 10}}}},
	} {
		var h history
		must(t, h.end(h.beginLoad(4), whole, test.told))
		for i, answer := range test.answers {
			if err := h.beginRead()(answer); (err != nil) != (i == len(test.answers)-1) {
				t.Errorf("%s: answer %d: %v", name, i, err)
			}
		}
	}
}
