package preagg

import (
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/aggregates"
	"github.com/scand-db/scand/internal/query/fragment"
)

// passer makes a partial group of each row.
type passer struct {
	states   []aggregates.State // of the plain aggregates
	exported []vector.Vector
	rows     aggregates.Rows
	ids      []int64
	ones     []int64
	counts   vector.Vector
	out      vector.Batch
}

// Pass hands out what Update would take in, in the partial form and with a group for each
// row. The table's own groups stay as they are.
func (t *Table) Pass(batch *vector.Batch, weights []int64, states bool, emit func(stream int, batch *vector.Batch) error) error {
	if t.passer == nil {
		t.passer = &passer{exported: make([]vector.Vector, len(t.plain))}
		for _, a := range t.plain {
			state, err := aggregates.New(a.Aggregate, a.input)
			if err != nil {
				return err
			}
			t.passer.states = append(t.passer.states, state)
		}
	}
	p, keys := t.passer, len(t.keyTypes)
	p.ids = sequence(p.ids, batch.Rows)
	p.rows.Set(p.ids, weights, 0, batch.Rows)
	p.out.Rows, p.out.Columns = batch.Rows, append(p.out.Columns[:0], batch.Columns[:keys]...)
	for i, a := range t.plain {
		v, err := p.statesOf(i, a, batch.Columns[a.column], states)
		if err != nil {
			return err
		}
		p.out.Columns = append(p.out.Columns, v)
	}
	// A row of values makes its group too.
	hasValues := slices.ContainsFunc(t.distinct, func(a *aggregate) bool { return batch.Columns[a.column] != nil })
	if len(t.plain) > 0 || !hasValues {
		if err := emit(0, &p.out); err != nil {
			return err
		}
	}
	for i, a := range t.distinct {
		if batch.Columns[a.column] == nil {
			continue
		}
		p.out.Columns = append(p.out.Columns[:keys], batch.Columns[a.column])
		if a.values.counted {
			p.out.Columns = append(p.out.Columns, p.countsOf(weights, batch.Rows))
		}
		if err := emit(i+1, &p.out); err != nil {
			return err
		}
	}
	return nil
}

// statesOf returns the partial state of each row of v or, if v is nil, those of no rows.
func (p *passer) statesOf(i int, a *aggregate, v *vector.Vector, states bool) (*vector.Vector, error) {
	if v != nil && (states || a.Function == fragment.Min || a.Function == fragment.Max) {
		return v, nil
	}
	state := p.states[i]
	defer state.Reset()
	if v != nil {
		if err := state.Add(&p.rows, v); err != nil {
			return nil, err
		}
	}
	return &p.exported[i], state.Export(&p.exported[i], 0, len(p.ids))
}

func (p *passer) countsOf(weights []int64, rows int) *vector.Vector {
	if weights == nil {
		if len(p.ones) < rows {
			p.ones = slices.Repeat([]int64{1}, rows)
		}
		weights = p.ones[:rows]
	}
	p.counts = vector.Vector{Type: types.Of(types.BigInt), Ints: weights}
	return &p.counts
}

// sequence returns the numbers below n, given those below len(s).
func sequence(s []int64, n int) []int64 {
	for len(s) < n {
		s = append(s, int64(len(s)))
	}
	return s[:n]
}
