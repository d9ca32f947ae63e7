package server

import (
	"context"
	"fmt"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/rpc"
)

// maxKeys is far more than a cluster comes by: it has one, and one more for each restore of
// another cluster's users.
const maxKeys = 256

func (n *Node) serveKeys(_ context.Context, request *rpc.Keys) (*rpc.Keys, error) {
	if err := n.saveKeys(request.Keys); err != nil {
		return nil, err
	}
	keys, err := n.Store.Keys()
	return &rpc.Keys{Keys: keys}, err
}

func (n *Node) saveKeys(keys [][]byte) error {
	if len(keys) > maxKeys {
		return fmt.Errorf("%d keys are over the limit of %d", len(keys), maxKeys)
	}
	for _, key := range keys {
		if len(key) != rpc.KeySize {
			return fmt.Errorf("a key has %d bytes, not %d", rpc.KeySize, len(key))
		}
		if err := n.Store.SaveKey(key); err != nil {
			return err
		}
	}
	return nil
}

// copyKeys fetches the keys of the passwords from the other nodes, so that they outlast
// the nodes that were up when they were made. It ends a sweep, which has saved the
// record of the users if there is one.
func (n *Node) copyKeys(ctx context.Context) error {
	users, err := n.Store.Commit(catalog.AccessDigest)
	if err != nil || users == nil || n.Embedded {
		return err
	}
	keys, err := n.cluster.ShareKeys(ctx, nil)
	if err != nil {
		return err
	}
	return n.saveKeys(keys)
}
