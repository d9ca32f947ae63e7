//go:build linux

package simulation

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/cluster/catalog"
)

// batchRows is the rows of each load. Row r of a table is of its batch r / batchRows.
const batchRows = 3

// moment orders the events of a history. Zero stands for never.
type moment int

func (m moment) isBefore(other moment) bool { return m > 0 && m < other }

// history is what the clients of a table have been told, and so what they may be told next.
type history struct {
	name    string
	folder  string
	clock   moment
	batches []*batch
	// mayFork says that the catalog has gone back at a time when it can get a second history.
	// Until it is recovered, an answer may then lack what another has had.
	mayFork bool
}

type batch struct {
	number   int
	attempts int    // to load it, which are under way or may yet commit
	loaded   moment // by when it was acknowledged or seen
	rows     [batchRows]row
}

type row struct {
	deletes int    // that are under way, or have committed or yet may
	deleted moment // by when that was acknowledged or seen
}

func (h *history) tick() moment {
	h.clock++
	return h.clock
}

func (h *history) newBatch() *batch {
	b := &batch{number: len(h.batches)}
	h.batches = append(h.batches, b)
	return b
}

func isRefused(err error) bool {
	return err != nil && !errors.Is(err, catalog.ErrUncertain) && !errors.Is(err, catalog.ErrRepeated)
}

// load records an attempt to add a batch.
func (h *history) load(b *batch, attempt func() error) (outcome, violation error) {
	b.attempts++
	outcome = attempt()
	switch {
	case isRefused(outcome):
		b.attempts--
	case !errors.Is(outcome, catalog.ErrUncertain) && b.loaded == 0:
		b.loaded = h.tick()
	}
	if b.attempts == 0 && b.loaded > 0 {
		return outcome, fmt.Errorf("batch %d of %s has been read, and its load was refused: %w", b.number, h.name, outcome)
	}
	return outcome, nil
}

// delete records an attempt to delete some rows of a batch that is known to be loaded.
func (h *history) delete(b *batch, from, to int, attempt func() error) (outcome, violation error) {
	for i := from; i < to; i++ {
		b.rows[i].deletes++
	}
	outcome = attempt()
	for i := from; i < to; i++ {
		r := &b.rows[i]
		if isRefused(outcome) {
			r.deletes--
		}
		if outcome == nil && r.deleted == 0 && !h.mayFork { // or it may not have found the row
			r.deleted = h.tick()
		}
		if r.deletes == 0 && r.deleted > 0 {
			violation = fmt.Errorf("row %d of %s has gone, and its delete was refused: %w", b.number*batchRows+i, h.name, outcome)
		}
	}
	return outcome, violation
}

// presence returns which rows an answer has. It fails for a row that no history could have.
func (h *history) presence(rows []int64) ([]bool, error) {
	has := make([]bool, len(h.batches)*batchRows)
	for _, r := range rows {
		switch {
		case r < 0 || r >= int64(len(has)) || h.batches[r/batchRows].attempts == 0:
			return nil, fmt.Errorf("%s has row %d, whose load was refused or never made", h.name, r)
		case has[r]:
			return nil, fmt.Errorf("%s has row %d twice", h.name, r)
		}
		has[r] = true
	}
	return has, nil
}

// read checks the answer to a query of all rows that began at some moment, and holds later answers to it.
func (h *history) read(began moment, rows []int64) error {
	has, err := h.presence(rows)
	if err != nil || h.mayFork {
		return err
	}
	for _, b := range h.batches {
		if err := h.readBatch(b, began, has[b.number*batchRows:][:batchRows]); err != nil {
			return err
		}
	}
	return nil
}

func (h *history) readBatch(b *batch, began moment, has []bool) error {
	if !b.loaded.isBefore(began) && !slices.Contains(has, true) {
		return nil
	}
	if b.loaded == 0 {
		b.loaded = h.tick()
	}
	for i := range b.rows {
		switch r := &b.rows[i]; {
		case has[i] && r.deleted.isBefore(began):
			return fmt.Errorf("%s has row %d again, which was deleted", h.name, b.number*batchRows+i)
		case !has[i] && r.deletes == 0:
			return fmt.Errorf("%s has lost row %d", h.name, b.number*batchRows+i)
		case !has[i] && r.deleted == 0:
			r.deleted = h.tick()
		}
	}
	return nil
}

// readForks checks the tables in which a recovery has kept several histories. A row that was
// acknowledged, and that nobody has tried to delete, must be in one of them.
func (h *history) readForks(forks [][]int64) error {
	for _, rows := range forks {
		if _, err := h.presence(rows); err != nil {
			return err
		}
	}
	all := slices.Concat(forks...)
	for _, b := range h.batches {
		for i, r := range b.rows {
			if number := b.number*batchRows + i; b.loaded > 0 && r.deletes == 0 && !slices.Contains(all, int64(number)) {
				return fmt.Errorf("%s has lost row %d from all its histories", h.name, number)
			}
		}
	}
	return nil
}

func TestAHistoryRefusesEachWrongAnswer(t *testing.T) {
	refused := errors.New("refused")
	for want, answers := range map[string][][]int64{
		"":              {{0, 1}, {0, 1, 6, 7, 8}},
		"lost row 1":    {{0}},
		"row 0 twice":   {{0, 0, 1}},
		"row 2 again":   {{0, 1, 2}},
		"row 3, whose":  {{0, 1, 3, 4, 5}},
		"lost row 8":    {{0, 1, 6, 7}},
		"lost row 6":    {{0, 1, 6, 7, 8}, {0, 1}},
		"row 99, whose": {{0, 1, 99}},
	} {
		h := &history{name: "t"}
		for _, outcome := range []error{nil, refused, errKilled} {
			_, _ = h.load(h.newBatch(), func() error { return outcome })
		}
		_, _ = h.delete(h.batches[0], 2, 3, func() error { return nil })
		_, err := h.delete(h.batches[0], 1, 2, func() error { return refused })
		for _, rows := range answers {
			err = errors.Join(err, h.read(h.tick(), rows))
		}
		if (err == nil) != (want == "") || !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%v gives %v, want %q", answers, err, want)
		}
	}
}
