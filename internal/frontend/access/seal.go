package access

import (
	"context"
	"crypto/aes"
	"crypto/cipher"
	"errors"
	"sync/atomic"

	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/sys/errkind"
)

// keyring seals verifiers with AES-256-GCM, under a key that the nodes keep. A cluster has
// several keys if two frontends made the first at once, or another's users were restored.
type keyring struct {
	cluster replica.Cluster
	known   atomic.Pointer[[][]byte]
}

var errNoKey = errkind.Unavailable.Errorf("no node that is up has the key of this password; start the others, or set the password again")

// share has the nodes keep some keys, and returns all that they have.
func (k *keyring) share(ctx context.Context, keys [][]byte) ([][]byte, error) {
	all, err := k.cluster.ShareKeys(ctx, keys)
	if err == nil {
		k.known.Store(&all)
	}
	return all, err
}

// seal returns once the key is on the disks of every node that is up.
func (k *keyring) seal(ctx context.Context, v *Verifier) ([]byte, error) {
	keys, err := k.share(ctx, nil)
	if err != nil {
		return nil, err
	}
	if len(keys) == 0 {
		keys = [][]byte{randomBytes(rpc.KeySize)}
	}
	if _, err := k.share(ctx, keys); err != nil {
		return nil, err
	}
	aead, err := newAEAD(keys[0])
	if err != nil {
		return nil, err
	}
	return aead.Seal(nil, nil, []byte(v.text()), nil), nil
}

func (k *keyring) unseal(ctx context.Context, sealed []byte) (*Verifier, error) {
	if known := k.known.Load(); known != nil {
		if v, err := unsealWith(*known, sealed); !errors.Is(err, errNoKey) {
			return v, err
		}
	}
	keys, err := k.share(ctx, nil)
	if err != nil {
		return nil, err
	}
	return unsealWith(keys, sealed)
}

func unsealWith(keys [][]byte, sealed []byte) (*Verifier, error) {
	for _, key := range keys {
		aead, err := newAEAD(key)
		if err != nil {
			return nil, err
		}
		if text, err := aead.Open(nil, nil, sealed, nil); err == nil {
			return parseVerifier(string(text))
		}
	}
	return nil, errNoKey
}

func newAEAD(key []byte) (cipher.AEAD, error) {
	block, err := aes.NewCipher(key)
	if err != nil {
		return nil, err
	}
	return cipher.NewGCMWithRandomNonce(block)
}
