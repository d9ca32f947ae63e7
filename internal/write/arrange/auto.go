package arrange

import (
	"context"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/write/arrange/heuristic"
)

// auto arranges by ORDER BY AUTO.
type auto struct{ buffer }

func newAuto(ctx context.Context, c Config, out Output) (Arranger, error) {
	return &auto{newBuffer(ctx, c, out)}, nil
}

func (a *auto) Finish() error {
	if a.tooFew() {
		return a.each(a.out.Rows)
	}
	p, err := a.profile()
	if err != nil {
		return err
	}
	plan := heuristic.Choose(a.Layout.Method, p.columns, a.rows.Len())
	keys, ranked := p.keys(plan)
	if len(keys) == 0 {
		return a.each(a.out.Rows)
	}
	err = a.sort(keys, min(len(plan.Front), 1)+len(ranked), func(b *vector.Batch, extra []*vector.Vector) {
		if len(plan.Front) > 0 {
			p.findRanges(extra[len(ranked)].Ints, b, plan.Front)
		}
		for i, column := range ranked {
			p.rank(extra[i].Ints, b.Columns[column], column)
		}
	})
	if err != nil {
		return err
	}
	if a.Layout.Method == "" {
		return a.emitIfSmaller()
	}
	a.rows.Close()
	return a.sorter.finish(a.emit)
}

func (a *auto) emit(keyed *vector.Batch) error {
	return a.out.Rows(&vector.Batch{Rows: keyed.Rows, Columns: keyed.Columns[:len(a.Columns)]})
}

// keys spells a plan as sort keys. After the table's columns come the ranks of those
// that it lists, and then the range, if the plan has a front.
func (p *profile) keys(plan heuristic.Plan) (keys []types.SortKey, ranked []int) {
	for _, column := range plan.Sort {
		if plan.ByFrequency && p.columns[column].Common[0] >= heuristic.BlockRows {
			keys, ranked = append(keys, types.SortKey{Column: len(p.columns) + len(ranked)}), append(ranked, column)
		}
		keys = append(keys, types.SortKey{Column: column})
	}
	if len(plan.Front) > 0 {
		keys = append([]types.SortKey{{Column: len(p.columns) + len(ranked), Descending: true}}, keys...)
	}
	return keys, ranked
}
