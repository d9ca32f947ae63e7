package spill

import (
	"math"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/rowsort"
	"github.com/scand-db/scand/internal/sys/invariant"
)

// prefixBytes is the size of an rowsort.Prefix.
const prefixBytes = 16

// cursor is a place in a run.
type cursor struct {
	head     rowsort.Prefix // of the row; the greatest once the run has ended
	ended    bool
	row      int
	batch    *vector.Batch
	prefixes []rowsort.Prefix
	rowBytes int // on average, in batch
	rest     []record
	reader   *reader
}

// merger merges sorted runs. It picks rows by their prefixes in a tree of losers, and
// then copies the rows picked a column at a time.
type merger struct {
	columns    []types.Type
	keys       []fragment.SortKey
	limit      int64
	batchBytes int

	file    *file
	cursors []cursor
	// losers[n] lost the match at node n, whose children are 2n and 2n+1. The leaf of
	// cursor i is node len(losers)+i.
	losers  []int32
	picks   []vector.Pick
	sources []*vector.Vector
	out     *vector.Batch
}

func newMerger(columns []types.Type, keys []fragment.SortKey, limit int64, batchBytes int) *merger {
	return &merger{columns: columns, keys: keys, limit: limit, batchBytes: batchBytes, out: vector.NewBatch(columns)}
}

// merge hands out the first rows of some runs, in order.
func (m *merger) merge(f *file, runs [][]record, emit func(*vector.Batch) error) error {
	if err := m.open(f, runs); err != nil {
		return err
	}
	winner, rows, bytes := m.play(1), 0, 0
	for left := m.limit; left > 0 && !m.cursors[winner].ended; left-- {
		c := &m.cursors[winner]
		m.picks = append(m.picks, vector.Pick{Source: winner, Row: int32(c.row)})
		rows, bytes = rows+1, bytes+c.rowBytes
		c.row++
		if c.row < len(c.prefixes) {
			c.head = c.prefixes[c.row]
		} else if err := m.load(c); err != nil {
			return err
		}
		if rows == batchRows || bytes >= m.batchBytes {
			if err := m.flush(emit); err != nil {
				return err
			}
			rows, bytes = 0, 0
		}
		winner = m.replay(winner)
	}
	return m.flush(emit)
}

func (m *merger) open(f *file, runs [][]record) error {
	m.file, m.losers, m.sources = f, vector.Sized(m.losers, len(runs)), vector.Sized(m.sources, len(runs))
	for len(m.cursors) < len(runs) {
		m.cursors = append(m.cursors, cursor{reader: newReader(m.columns)})
	}
	for i, run := range runs {
		m.cursors[i].rest = run
		if err := m.load(&m.cursors[i]); err != nil {
			return err
		}
	}
	return nil
}

// load moves a cursor to its next record, once the rows picked from the last are safe.
func (m *merger) load(c *cursor) (err error) {
	c.ended = len(c.rest) == 0
	if c.ended {
		c.head = rowsort.Prefix{First: math.MaxUint64, Second: math.MaxUint64}
		return nil
	}
	m.copyPicks()
	if c.batch, err = c.reader.read(m.file, c.rest[0]); err != nil {
		return err
	}
	c.prefixes = rowsort.Prefixes(c.prefixes, c.batch, m.keys)
	c.head, c.row, c.rowBytes, c.rest = c.prefixes[0], 0, c.batch.Size()/c.batch.Rows, c.rest[1:]
	return nil
}

func (m *merger) copyPicks() {
	if len(m.picks) == 0 {
		return
	}
	for column, v := range m.out.Columns {
		for i := range m.sources {
			m.sources[i] = m.cursors[i].batch.Columns[column]
		}
		v.AppendPicks(m.sources, m.picks)
	}
	m.out.Rows, m.picks = m.out.Rows+len(m.picks), m.picks[:0]
}

func (m *merger) flush(emit func(*vector.Batch) error) error {
	m.copyPicks()
	if m.out.Rows == 0 {
		return nil
	}
	if invariant.Enabled {
		invariant.Check(rowsort.IsSorted(m.out, m.keys), "a merged run is out of order")
	}
	defer m.out.Reset()
	return emit(m.out)
}

// play holds all the matches at and below a node, and returns the winner.
func (m *merger) play(node int) int32 {
	if node >= len(m.losers) {
		return int32(node - len(m.losers))
	}
	winner, loser := m.play(2*node), m.play(2*node+1)
	if m.before(loser, winner) {
		winner, loser = loser, winner
	}
	m.losers[node] = loser
	return winner
}

// replay holds again the matches of a cursor that has moved, and returns the winner.
func (m *merger) replay(winner int32) int32 {
	for node := (len(m.losers) + int(winner)) / 2; node > 0; node /= 2 {
		rival := m.losers[node]
		a, b := m.cursors[rival].head.First, m.cursors[winner].head.First
		if a < b || a == b && m.before(rival, winner) {
			m.losers[node], winner = winner, rival
		}
	}
	return winner
}

// before reports whether cursor i's row comes first. In a tie, the earlier run's does.
func (m *merger) before(i, j int32) bool {
	a, b := &m.cursors[i], &m.cursors[j]
	switch {
	case a.head.First != b.head.First:
		return a.head.First < b.head.First
	case a.head.Second != b.head.Second:
		return a.head.Second < b.head.Second
	case a.ended || b.ended:
		return !a.ended
	}
	c := rowsort.Compare(m.keys, a.batch, a.row, b.batch, b.row)
	return c < 0 || c == 0 && i < j
}
