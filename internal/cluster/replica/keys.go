package replica

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/rpc"
)

// ShareKeys has every node that is up keep some keys, which may be none, and returns all
// that those nodes have, in order. It fails if no node answers.
func (c Cluster) ShareKeys(ctx context.Context, keys [][]byte) ([][]byte, error) {
	nodes, err := c.AwaitMembers(ctx, RejoinTimeout)
	if err != nil {
		return nil, err
	}
	if len(nodes) == 0 {
		return nil, errors.New("no node is up to keep the key of the passwords; start scand")
	}
	q := quorum{nodes: catalog.AllNodes, grace: statusGrace}
	answers, err := askInOrder(ctx, &mirror{late: map[lateNode]time.Time{}}, q, nodes, func(ctx context.Context, node string) ([][]byte, error) {
		reply, err := rpc.Call[rpc.Keys](ctx, c.Conn, node, rpc.OpKeys, &rpc.Keys{Keys: keys})
		if err != nil {
			return nil, err
		}
		return reply.Keys, nil
	})
	if err != nil {
		return nil, fmt.Errorf("asking the nodes for the key of the passwords: %w", err)
	}
	all := slices.Concat(answers...)
	slices.SortFunc(all, bytes.Compare)
	return slices.CompactFunc(all, bytes.Equal), nil
}
