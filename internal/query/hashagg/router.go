package hashagg

import (
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/aggregates"
	"github.com/scand-db/scand/internal/query/fragment"
)

// router deals rows and partial groups out to the tables of a grouping set: the main ones,
// and for each DISTINCT aggregate those of its keys and values.
type router struct {
	*job
	set    []int
	plain  []*route // in the order of the columns of stream 0
	valued []*route // by stream, from 1
	main   *tables
	// mainTakesRows is false if the main tables get all they need from the others.
	mainTakesRows bool
	views         []vector.Batch // by worker
}

// route is where the input of one aggregate goes.
type route struct {
	fragment.Aggregate
	column int     // in a batch for the main tables, if they have the aggregate
	pairs  *tables // of a DISTINCT aggregate
}

func isDistinct(a fragment.Aggregate) bool { return a.Distinct && a.KeepsValues() }

// newRouter returns one whose tables have nowhere to overflow to yet. If final, the main
// tables have the DISTINCT aggregates too, as plain ones.
func newRouter(j *job, set []int, final bool) *router {
	r := &router{job: j, set: set, mainTakesRows: !final, views: make([]vector.Batch, j.config.Workers.Count())}
	main := shape{Grouping: fragment.Grouping{Keys: len(set)}}
	for _, k := range set {
		main.columns = append(main.columns, j.inputs[k])
	}
	keys := slices.Clip(main.columns)
	for _, a := range j.grouping.Aggregates {
		to, input := &route{Aggregate: a, column: len(main.columns)}, types.Type{}
		if a.Function != fragment.CountRows {
			input = j.inputs[a.Input]
		}
		if a.KeepsValues() {
			r.valued = append(r.valued, to)
		} else {
			r.plain = append(r.plain, to)
		}
		if isDistinct(a) {
			to.pairs = newTables(j, j.config, shape{fragment.Grouping{Keys: len(set) + 1}, append(keys, input)})
		} else {
			r.mainTakesRows = true
		}
		if final || !isDistinct(a) {
			a.Input, a.Distinct = to.column, false
			main.Aggregates, main.columns = append(main.Aggregates, a), append(main.columns, input)
		}
	}
	r.mainTakesRows = r.mainTakesRows || len(main.Aggregates) == 0
	r.main = newTables(j, j.config, main)
	return r
}

// keysOf returns a worker's view of a batch, with the keys of the set and nil for the other columns.
func (r *router) keysOf(worker int, batch *vector.Batch, columns int) *vector.Batch {
	view := &r.views[worker]
	view.Rows, view.Columns = batch.Rows, vector.Zeroed(view.Columns, columns)
	for i, k := range r.set {
		view.Columns[i] = batch.Columns[k]
	}
	return view
}

func (r *router) add(worker int, batch *vector.Batch, weights []int64) error {
	for _, to := range r.valued {
		if to.pairs == nil {
			continue
		}
		if err := r.addPairs(worker, to, batch, batch.Columns[to.Input]); err != nil {
			return err
		}
	}
	if !r.mainTakesRows {
		return nil
	}
	view := r.keysOf(worker, batch, len(r.main.columns))
	for _, to := range r.plain {
		view.Columns[to.column] = aggregates.NoInput
		if to.Function != fragment.CountRows {
			view.Columns[to.column] = batch.Columns[to.Input]
		}
	}
	for _, to := range r.valued {
		if to.pairs == nil {
			view.Columns[to.column] = batch.Columns[to.Input]
		}
	}
	return r.main.update(worker, input{Batch: view, weights: weights})
}

func (r *router) addPairs(worker int, to *route, batch *vector.Batch, values *vector.Vector) error {
	view := r.keysOf(worker, batch, len(r.set)+1)
	view.Columns[len(r.set)] = values
	return to.pairs.update(worker, input{Batch: view})
}

func (r *router) merge(worker, stream int, batch *vector.Batch) error {
	rest := batch.Columns[r.grouping.Keys:]
	if stream == 0 {
		view := r.keysOf(worker, batch, len(r.main.columns))
		for i, to := range r.plain {
			view.Columns[to.column] = rest[i]
		}
		return r.main.update(worker, input{Batch: view, states: true})
	}
	to := r.valued[stream-1]
	if to.pairs != nil {
		return r.addPairs(worker, to, batch, rest[0])
	}
	view := r.keysOf(worker, batch, len(r.main.columns))
	view.Columns[to.column] = rest[0]
	return r.main.update(worker, input{Batch: view, weights: rest[1].Ints})
}

// addDistinct gives a DISTINCT aggregate some finished pairs of keys and a value.
func (r *router) addDistinct(worker int, to *route, pairs *vector.Batch) error {
	view := &r.views[worker]
	view.Rows, view.Columns = pairs.Rows, vector.Zeroed(view.Columns, len(r.main.columns))
	copy(view.Columns, pairs.Columns[:len(r.set)])
	view.Columns[to.column] = pairs.Columns[len(r.set)]
	return r.main.update(worker, input{Batch: view})
}
