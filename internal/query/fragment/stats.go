package fragment

import "github.com/scand-db/scand/internal/query/expr"

// Stats is what it took a node to run a fragment.
type Stats struct {
	RowsScanned   int64 `msgpack:"rows_scanned"`           // in block sets that statistics did not rule out
	RowsSampled   int64 `msgpack:"rows_sampled,omitempty"` // those of them in a sample
	BytesRead     int64 `msgpack:"bytes_read"`
	BlocksRead    int64 `msgpack:"blocks_read"`
	BlocksSkipped int64 `msgpack:"blocks_skipped"` // of the fragment's columns, for any reason
	// BytesExchanged is what went to other nodes.
	BytesExchanged int64 `msgpack:"bytes_exchanged,omitempty"`

	Steps []Step `msgpack:"steps,omitempty"`
	// InputSteps has the steps of each of the request's inputs.
	InputSteps [][]Step `msgpack:"input_steps,omitempty"`
}

// Step is the part that one step had in Stats.
type Step struct {
	Name      string     `msgpack:"name"`
	Condition *expr.Expr `msgpack:"condition,omitempty"` // of a filter
	RowsIn    int64      `msgpack:"rows_in"`
	RowsOut   int64      `msgpack:"rows_out"`
	Bytes     int64      `msgpack:"bytes"` // read for it, spilled by it or sent by it
	// BlocksSkipped counts the blocks that stayed unread because it emptied their set.
	BlocksSkipped int64 `msgpack:"blocks_skipped"`
	Nanos         int64 `msgpack:"nanos"` // summed over threads
}

// Add adds the totals of other to s.
func (s *Stats) Add(other Stats) {
	s.RowsScanned += other.RowsScanned
	s.RowsSampled += other.RowsSampled
	s.BytesRead += other.BytesRead
	s.BlocksRead += other.BlocksRead
	s.BlocksSkipped += other.BlocksSkipped
	s.BytesExchanged += other.BytesExchanged
}
