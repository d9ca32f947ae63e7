package window

import (
	"context"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/query/operator"
	"github.com/scand-db/scand/internal/query/sorter"
	"github.com/scand-db/scand/internal/query/spill"
)

// Windower is an [operator.Blocking] that adds the results of a Spec to rows in any order.
// Rows from one worker that tie in the window's order keep theirs. Without PARTITION BY,
// all rows leave from worker 0, in the window's order.
type Windower struct {
	*sorter.Sorter
	config  spill.Config
	spec    Spec
	inputs  []types.Type
	outputs []types.Type
}

// NewWindower returns a windower for rows of the given types. With an exchange, which may
// be nil, each window partition leaves on one of its nodes, and has the rows of them all.
func NewWindower(c spill.Config, spec Spec, inputs []types.Type, _ spill.Exchange) (*Windower, error) {
	results, err := spec.resultTypes(inputs)
	if err != nil {
		return nil, err
	}
	var keys []fragment.SortKey
	for _, column := range spec.Partition {
		keys = append(keys, fragment.SortKey{Column: column})
	}
	s, err := sorter.New(c, inputs, append(keys, spec.Order...), fragment.NoLimit)
	return &Windower{Sorter: s, config: c, spec: spec, inputs: inputs, outputs: slices.Concat(inputs, results)}, err
}

// OutputTypes lists the types of the inputs, and then one for each function.
func (w *Windower) OutputTypes() []types.Type { return w.outputs }

// Finish hands out the rows.
func (w *Windower) Finish(ctx context.Context, next operator.Sink) error {
	o, err := New(w.spec, w.inputs, max(4<<20, w.config.Pool.Limit()/2), func(b *vector.Batch) error { return next(0, b) })
	if err != nil {
		return err
	}
	if err := w.Sorter.Finish(ctx, func(_ int, b *vector.Batch) error { return o.Add(b) }); err != nil {
		return err
	}
	return w.config.Workers.Turn(ctx, o.Finish)
}
