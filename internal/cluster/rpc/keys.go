package rpc

// OpKeys takes Keys for the node to keep, and answers with all that it has. They unseal the
// verifiers of passwords, so the role of a reader must not have this operation.
const OpKeys = "keys"

// KeySize is the length of a key in bytes.
const KeySize = 32

// Keys is a set of secret keys.
type Keys struct {
	Keys [][]byte `msgpack:"keys,omitempty"`
}
