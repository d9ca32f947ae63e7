package hashagg

import (
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/aggregates"
	"github.com/scand-db/scand/internal/query/spill"
)

// shelvedGroups is the most for which a table puts the values of its quantiles on a shelf. No hash
// of so few keys would divide them well.
const shelvedGroups = 1 << 10

// shelf is an [aggregates.Shelf] in a temporary file.
type shelf struct{ *spill.Pages }

func newShelf(c spill.Config) *shelf {
	return &shelf{spill.NewPages(c, []types.Type{types.Of(types.BigInt), types.Of(types.BigInt)})}
}

func (s *shelf) Put(groups, values []int64) (aggregates.Shelved, error) {
	t := types.Of(types.BigInt)
	page, err := s.Write(0, &vector.Batch{Rows: len(groups), Columns: []*vector.Vector{{Type: t, Ints: groups}, {Type: t, Ints: values}}})
	return func(visit func(groups, values []int64) error) error {
		return s.Each(page, func(batch *vector.Batch) error { return visit(batch.Columns[0].Ints, batch.Columns[1].Ints) })
	}, err
}

// shelve reports whether it has made the table fit, by moving values to the shelf.
func (l *local) shelve() (bool, error) {
	if l.shelf == nil || l.groups() > shelvedGroups {
		return false, nil
	}
	if moved, err := l.table.Shelve(l.shelf); err != nil || !moved {
		return false, err
	}
	l.hasShelved, l.reserved = true, 0
	l.reservation.Release()
	return l.reserve(l.table.Footprint(), l.share()), nil
}
