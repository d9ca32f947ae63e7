package rpc

import "github.com/scand-db/scand/internal/data/types"

// The most that one Insert may bring. Beyond them, rows are worth a file of their own.
const (
	MaxInsertRows  = 1 << 10
	MaxInsertBytes = 256 << 10 // once decoded
)

// Insert asks a node to commit a few rows together with those of other writers.
type Insert struct {
	Folder  string         `msgpack:"folder"`
	Table   string         `msgpack:"table"`   // its ID
	Columns []types.Column `msgpack:"columns"` // as the writer has read them
	Rows    Result         `msgpack:"rows"`
	Request string         `msgpack:"request,omitempty"` // the writer's idempotency key
}

// Invitation names the transaction that is to have the rows, or is empty if the node declines them.
// The node commits it only if every writer that it has invited answers, and then with the rows of all.
type Invitation struct {
	Txn string `msgpack:"txn,omitempty"`
}

// Inserted is the outcome of that transaction. If it is neither committed nor refused, the node cannot tell.
type Inserted struct {
	IsCommitted bool `msgpack:"committed,omitempty"` // and saved
	IsRefused   bool `msgpack:"refused,omitempty"`
	IsCrowded   bool `msgpack:"crowded,omitempty"` // there were other writers
}
