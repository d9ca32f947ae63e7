package rpc

import (
	"fmt"

	"github.com/scand-db/scand/decompress"
	"github.com/scand-db/scand/internal/cluster/msgpack"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/fragment"
)

// Scan asks a node to run a fragment.
type Scan struct {
	Extents  Extents           `msgpack:"extents"`
	Fragment fragment.Fragment `msgpack:"fragment"`
	Analyze  bool              `msgpack:"analyze,omitempty"` // report each step
	// Builds announces the build side of each of the fragment's joins.
	Builds []Build `msgpack:"builds,omitempty"`
	// Firsts numbers the first row of each extent, if the fragment reads row positions.
	Firsts []int64 `msgpack:"firsts,omitempty"`
	// Resumable asks for checkpoints, from which another replica can go on.
	Resumable bool `msgpack:"resumable,omitempty"`
	// MayHandBack lets a node that is short of CPU serve blocks in place of results.
	MayHandBack bool `msgpack:"may_hand_back,omitempty"`
	// ReadsSummaries says that the caller could run a scan of extents in format 3.
	ReadsSummaries bool `msgpack:"reads_summaries,omitempty"`
	// ReadsFormat, unless zero, is the latest format of extents that it could, from 4 on.
	ReadsFormat int `msgpack:"reads_format,omitempty"`
	// Progress asks for results that say how far the scan has come.
	Progress bool `msgpack:"progress,omitempty"`
	// Warn says that the caller knows of warnings in results.
	Warn bool `msgpack:"warn,omitempty"`
	// Inputs are the pipelines that feed the fragment, or one another. Each is used once, by a
	// later one. Builds has the build sides of their joins first, in order.
	Inputs []Input `msgpack:"inputs,omitempty"`
	// Team says that some nodes have all the rows between them. A fragment needs one for Inputs,
	// and for operations that block. It then has no checkpoints.
	Team *Team `msgpack:"team,omitempty"`
}

// AllExtents lists those of each input, and then those of the fragment.
func (s *Scan) AllExtents() (list []Extents) {
	for _, input := range s.Inputs {
		list = append(list, input.Extents)
	}
	return append(list, s.Extents)
}

// Input is a pipeline whose rows stay on the nodes. Its fragment ends with its operations.
type Input struct {
	Extents  Extents           `msgpack:"extents"`
	Fragment fragment.Fragment `msgpack:"fragment"`
	Firsts   []int64           `msgpack:"firsts,omitempty"`
}

// MaxTeam bounds the nodes of an exchange, each of which has a stream from every other.
const MaxTeam = 64

// Team is the nodes that run a fragment together. If there are several, each answers Pinned,
// then a Result that is Ready once it has been admitted, and then waits for an empty Result.
type Team struct {
	ID    string   `msgpack:"id"`
	Nodes []string `msgpack:"nodes"`
	Self  int      `msgpack:"self"` // the position of the node that is asked
	// Local says that the one node is to do everything itself: sort, limit, and give the build
	// rows of a join that it was sent.
	Local bool `msgpack:"local,omitempty"`
}

// Greeting opens a stream from one node of a team to another.
type Greeting struct {
	ID   string `msgpack:"id"`
	From int    `msgpack:"from"`
}

// Build is the size of a join's build side.
type Build struct {
	Rows  int64 `msgpack:"rows"`
	Bytes int64 `msgpack:"bytes"` // at 8 a value, 16 for a DECIMAL of over 18 digits, 1 for its NULL flag, and those of text
}

// Result is some rows or partial groups, or at the end the statistics.
type Result struct {
	Stream int             `msgpack:"part,omitempty"` // of partial groups
	Rows   int             `msgpack:"rows,omitempty"`
	Blocks msgpack.Views   `msgpack:"blocks,omitempty"` // one per column, encoded as in an extent
	Stats  *fragment.Stats `msgpack:"stats,omitempty"`
	// Marks comes with Stats or Done if the last join gives build rows: a bit for each that has matched.
	Marks []byte `msgpack:"marks,omitempty"`
	// Done, with Marks and nothing else, is a checkpoint: the results so far are all
	// those of so many of the first extents.
	Done int `msgpack:"done,omitempty"`
	// Passed, with nothing else, is progress: so many of the first extents are read or being read.
	Passed int `msgpack:"passed,omitempty"`
	// Ready, with nothing else, says that the other nodes of a team may send.
	Ready bool `msgpack:"ready,omitempty"`
	// Warnings are those that no earlier message has had.
	Warnings []string `msgpack:"warnings,omitempty"`
}

// Chunk is some rows of a partition, on their way to the node that owns it.
type Chunk struct {
	Channel   int           `msgpack:"channel"`
	Partition int           `msgpack:"partition,omitempty"` // among those of the receiving node
	Rows      int           `msgpack:"rows,omitempty"`
	Size      int64         `msgpack:"size,omitempty"` // about the bytes of the rows once decoded
	Blocks    msgpack.Views `msgpack:"blocks,omitempty"`
	// End, with Channel and nothing else, follows the sender's last rows.
	End bool `msgpack:"end,omitempty"`
}

// Decision answers an offer to hand a scan back. If it is taken, the node only holds
// the extents, whose blocks the frontend reads with Get.
type Decision struct {
	Take bool `msgpack:"take,omitempty"`
}

// Weight is the bytes of a fragment's blocks that statistics do not rule out.
type Weight struct {
	Pinned Pinned `msgpack:"pinned"`
	Bytes  int64  `msgpack:"bytes"`
}

const (
	// ResultBytes is the size of the rows in a Result, unless one row is larger.
	ResultBytes = 1 << 20
	// maxResultRows is the most that a block holds.
	maxResultRows = 1 << 16
)

// Encoder turns batches into Results, on one goroutine.
type Encoder struct {
	codecs decompress.Encoder
	result Result
}

// Encode hands batch to send as one or more Results.
func (e *Encoder) Encode(stream int, batch *vector.Batch, send func(*Result) error) error {
	if batch.Rows == 0 {
		return nil
	}
	if half := batch.Rows / 2; batch.Rows > maxResultRows || half > 0 && batch.Size() > 2*ResultBytes {
		if err := e.Encode(stream, batch.Slice(0, half), send); err != nil {
			return err
		}
		return e.Encode(stream, batch.Slice(half, batch.Rows), send)
	}
	r := &e.result
	r.Stream, r.Rows, r.Blocks = stream, batch.Rows, vector.Sized(r.Blocks, len(batch.Columns))
	for i, v := range batch.Columns {
		r.Blocks[i] = e.codecs.Append(r.Blocks[i][:0], v, "quick")
	}
	return send(r)
}

// Decoder turns Results into batches, on one goroutine.
type Decoder struct {
	streams [][]types.Type
	batches []*vector.Batch
	blocks  []decompress.Block
}

// NewDecoder returns a decoder for streams with columns of the given types.
func NewDecoder(streams [][]types.Type) *Decoder {
	d, widest := &Decoder{streams: streams}, 0
	for _, columns := range streams {
		d.batches, widest = append(d.batches, vector.NewBatch(columns)), max(widest, len(columns))
	}
	d.blocks = make([]decompress.Block, widest)
	return d
}

// Decode returns the rows of r, valid until the next call.
func (d *Decoder) Decode(r *Result) (*vector.Batch, error) {
	if r.Stream < 0 || r.Stream >= len(d.streams) || len(r.Blocks) != len(d.streams[r.Stream]) || r.Rows < 1 || r.Rows > maxResultRows {
		return nil, fmt.Errorf("a result of stream %d, with %d rows and %d columns, does not fit the query", r.Stream, r.Rows, len(r.Blocks))
	}
	batch := d.batches[r.Stream]
	batch.Rows = r.Rows
	for i, t := range d.streams[r.Stream] {
		if err := d.blocks[i].Open(r.Blocks[i], t, r.Rows); err != nil {
			return nil, err
		}
		if err := d.blocks[i].Decode(batch.Columns[i], vector.All(r.Rows)); err != nil {
			return nil, err
		}
	}
	return batch, nil
}
