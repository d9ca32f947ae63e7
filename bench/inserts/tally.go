package main

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/scand-db/scand/internal/data/vector"
)

// tally is a number of rows and the sum of their checksum column.
type tally struct{ rows, sum int64 }

// tallyQueries each give rows of a count and a sum. Statistics can answer part of the
// first, while the second has to read blocks of every extent.
var tallyQueries = []string{
	"SELECT count(*), sum(checksum) FROM sales",
	"SELECT count(*), sum(checksum) FROM sales GROUP BY category",
}

func tallyOf(answer *vector.Batch) (t tally) {
	counts, sums := answer.Columns[0], answer.Columns[1]
	for row := range answer.Rows {
		t.rows += counts.Ints[row]
		if !sums.IsNull(row) {
			t.sum += sums.Ints[row]
		}
	}
	return t
}

// history has, at position n, the tally after n inserts. They are sent one after
// another, so the table may never be in any other state.
type history []tally

func historyOf(s sales) history {
	h := make(history, s.inserts+1)
	for n := range s.inserts {
		b := s.rows(n)
		h[n+1] = tally{rows: h[n].rows + int64(b.Rows), sum: h[n].sum}
		for _, checksum := range b.Columns[0].Ints {
			h[n+1].sum += checksum
		}
	}
	return h
}

// check judges a query that began when some inserts had been acknowledged, and ended
// when some had been sent.
func (h history) check(got tally, acknowledged, sent int64) error {
	n, whole := slices.BinarySearchFunc(h, got.rows, func(t tally, rows int64) int { return cmp.Compare(t.rows, rows) })
	switch {
	case got.rows < h[acknowledged].rows:
		return fmt.Errorf("counted %d rows, but %d had been acknowledged", got.rows, h[acknowledged].rows)
	case got.rows > h[sent].rows:
		return fmt.Errorf("counted %d rows, but only %d had been sent", got.rows, h[sent].rows)
	case !whole:
		return fmt.Errorf("counted %d rows, which is only part of insert %d", got.rows, n)
	case got.sum != h[n].sum:
		return fmt.Errorf("the checksums of %d rows add up to %d, not to %d", got.rows, got.sum, h[n].sum)
	}
	return nil
}
