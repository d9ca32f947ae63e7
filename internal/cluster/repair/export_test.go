package repair

import (
	"context"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/replica"
)

// MoveAll commits a move of each extent of t, from the first disk of its node to that of another or the same.
func MoveAll(ctx context.Context, c replica.Cluster, t *catalog.Table, node string) (copyFailure, _ error) {
	var moves []*move
	for _, e := range t.AllExtents() {
		moves = append(moves, &move{extent: e, from: []*disk{{node: e.Nodes[0], number: 1}}, to: []*disk{{node: node, number: 1}}})
	}
	r := &repair{inventory: newInventory(c, footers)}
	err := r.commit(ctx, t, moves)
	return r.failure, err
}
