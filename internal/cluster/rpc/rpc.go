// Package rpc defines the operations of a node and their messages. They are a
// promise to other programs, as msgpack: a field is never renamed or removed, and a
// new one is omitted while it has its zero value.
package rpc

import (
	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/msgpack"
	"github.com/scand-db/scand/internal/data/rowmarks"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/query/expr"
	"github.com/scand-db/scand/internal/query/fragment"
	"github.com/scand-db/scand/internal/sys/machine"
)

// The operations, each with its request and its replies.
const (
	OpStatus   = "status"   // StatusRequest; Status
	OpScan     = "scan"     // Scan; Pinned. Decision if it offers to hand back. Result for each build row; Result until one has Stats
	OpPin      = "pin"      // Pin; Pinned, and the stream stays open
	OpHold     = "hold"     // Empty; Empty, and the stream stays open
	OpPut      = "put"      // Put, then Piece until one is Last; catalog.Extent
	OpRelay    = "relay"    // Relay, then Piece until one is Last; Relayed
	OpCommit   = "commit"   // catalog.Batch; catalog.Answers
	OpInsert   = "insert"   // Insert; Invitation. Unless that declines, Empty; Inserted
	OpDescribe = "describe" // Describe; Description
	OpDelete   = "delete"   // Delete; Deleted
	OpCompact  = "compact"  // Table; Compacted
	OpSweep    = "sweep"    // Sweep; Empty
	OpWeigh    = "weigh"    // Scan; Weight
	OpGet      = "get"      // Get; Piece until all its bytes have come. Then the next Get
	OpCopy     = "copy"     // Copy; catalog.Extent
	OpVerify   = "verify"   // Verify; Verified

	OpExchange = "exchange" // Greeting, then Chunk until every channel has had its End; nothing

	OpSaveCommit = "save_commit" // catalog.Stamp; Empty, once that commit is on the node's disks
	OpReadCommit = "read_commit" // ReadCommit; Piece
)

// AnnounceSubject is where every node publishes its Status, every few seconds.
const AnnounceSubject = "scand.v1.announce"

// Empty is a message with nothing to say.
type Empty struct{}

// StatusRequest asks for a node's Status.
type StatusRequest struct {
	Problem bool `msgpack:"problem,omitempty"`
	Repair  bool `msgpack:"repair,omitempty"`
}

// Status is the load of a node.
type Status struct {
	Name            string  `msgpack:"name"`
	Threads         int64   `msgpack:"threads"`
	Kernels         string  `msgpack:"kernels"`
	CPUPercent      float64 `msgpack:"cpu_percent"`
	MemoryTotal     int64   `msgpack:"memory_total"`
	MemoryAvailable int64   `msgpack:"memory_available"`
	Fragments       int64   `msgpack:"fragments"` // running or waiting
	Disks           []Disk  `msgpack:"disks"`
	// Problem, if it was asked for, says what is wrong with the node's data.
	Problem string `msgpack:"problem,omitempty"`
	Zone    string `msgpack:"zone,omitempty"`
	// Repair is there only if it was asked for.
	Repair RepairStatus `msgpack:"repair,omitempty"`
}

// RepairStatus is what the controller of repairs needs to know of a node, and what others need of the controller.
type RepairStatus struct {
	Started  int64 `msgpack:"started,omitempty"`  // in Unix nanoseconds; it tells one process from the next
	Accepted int64 `msgpack:"accepted,omitempty"` // fragments since then
	Damaged  int64 `msgpack:"damaged,omitempty"`  // copies that have failed their last check

	Activity string   `msgpack:"activity,omitempty"` // empty unless the node is the controller
	Down     []string `msgpack:"down,omitempty"`     // nodes
}

// Disk is the space on one disk of a node.
type Disk struct {
	Total int64 `msgpack:"total"`
	Free  int64 `msgpack:"free"`
}

// IsOut reports whether the node has taken the disk out, after it hung or failed.
func (d Disk) IsOut() bool { return d.Total == 0 }

// Table names a table by the folder that holds its extents.
type Table struct {
	Folder string `msgpack:"folder"`
}

// Sweep asks a node to remove the files of a table that no commit names.
type Sweep struct {
	Folder string `msgpack:"folder"`
	// EmptyTrash empties the table's trash afterwards, or all the trash if there is no Folder.
	EmptyTrash bool `msgpack:"empty_trash,omitempty"`
}

// Extents names extents of one table.
type Extents struct {
	Folder string   `msgpack:"folder"`
	IDs    []string `msgpack:"ids"`
	// Marks has the rows of each that a scan or a delete leaves out, unless none has any.
	Marks []rowmarks.Set `msgpack:"marks,omitempty"`
}

// MaxEach is the most tables that one Pin or Describe may ask about.
const MaxEach = 1024

// Pin asks a node to hold extents.
type Pin struct {
	Extents `msgpack:",inline"`
	// AllowMissing has the node hold those that it has, and answer with Missing and Slowness.
	AllowMissing bool `msgpack:"some,omitempty"`
	// Each, with nothing else, is several requests. The answer has its Each alike.
	Each []Pin `msgpack:"each,omitempty"`
}

// Pinned says whether the node has all the extents asked for. If so, it keeps them
// until the stream is over. If not, the table may have changed since it was looked up.
type Pinned struct {
	FirstMissing string `msgpack:"missing,omitempty"` // the ID of one that it lacks
	// JoinMemory is how much the build sides of one fragment may take, in answer to a pin or in a Description.
	JoinMemory int64    `msgpack:"join_memory,omitempty"`
	Missing    []string `msgpack:"lacking,omitempty"`
	// Slowness grows with the node's load, and falls with its number of disks.
	Slowness float64 `msgpack:"slowness,omitempty"`
	// HandBack offers the frontend to run a scan itself, and names the CPUs that are saturated.
	HandBack *machine.Seat `msgpack:"hand_back,omitempty"`
	Each     []Pinned      `msgpack:"each,omitempty"`
}

// Put stores an extent. It stays invisible until its transaction commits.
type Put struct {
	Folder string `msgpack:"folder"`
	Txn    string `msgpack:"change"`
	Size   int64  `msgpack:"size"` // about as many bytes will follow
	// ID, unless it is empty, is the one that all the replicas are to have.
	ID string `msgpack:"id,omitempty"`
}

// Relay is a Put whose pieces the node also passes on to others.
type Relay struct {
	Put  Put      `msgpack:"put"`
	Next []string `msgpack:"next"` // nodes, in the order in which they get the pieces
}

// Relayed says that the node has stored the extent, and how far it has come.
type Relayed struct {
	Extent catalog.Extent `msgpack:"extent"`
	Others int64          `msgpack:"others"` // how many of the first in Next have stored it too
	// Failure is that of the node after those. It is empty if there is none, or if that was not asked.
	Failure string `msgpack:"failure,omitempty"`
	IsDown  bool   `msgpack:"down,omitempty"`
}

// PieceSize fits a piece in one frame.
const PieceSize = 255 << 10

// Piece is the next bytes of an extent.
type Piece struct {
	Data msgpack.View `msgpack:"data,omitempty"`
	Last bool         `msgpack:"last,omitempty"`
}

// Describe asks about some extents, or else about commits.
type Describe struct {
	Extents   `msgpack:",inline"`
	Commits   *Commits `msgpack:"commits,omitempty"`
	Summaries bool     `msgpack:"summaries,omitempty"` // asks for those of the columns
	// Only, unless empty, has the IDs of the columns to describe. The answer lists them in this order.
	Only []int `msgpack:"only,omitempty"`
	// ReadAhead, with nothing else, has the digests of the names of tables whose footers are about to be needed.
	ReadAhead []string `msgpack:"read_ahead,omitempty"`
	// Each, with nothing else, is several requests. The answer has its Each alike.
	Each []Describe `msgpack:"each,omitempty"`
}

// Commits asks for a node's last commit of a table, or of each if there is no Digest.
type Commits struct {
	Digest string `msgpack:"digest,omitempty"`
	// Save is a commit for the node to save first. It takes that from the catalog, so a reader may ask.
	Save *catalog.Stamp `msgpack:"save,omitempty"`
}

// ReadCommit asks for a node's commit record of a table, or for one of its pages.
type ReadCommit struct {
	Digest string `msgpack:"digest"`
	Page   string `msgpack:"page,omitempty"`
}

// Description says how extents store each column, by its ID or by its place in Only.
type Description struct {
	Pinned    Pinned          `msgpack:"pinned"`
	Columns   [][]Stored      `msgpack:"columns"`
	Bounds    []Bounds        `msgpack:"bounds"`
	Summaries []Summary       `msgpack:"summaries,omitempty"`
	Commits   []catalog.Stamp `msgpack:"commits,omitempty"`
	Each      []Description   `msgpack:"each,omitempty"`
}

// Summary is that of a column, in those extents whose footers have one.
type Summary struct {
	Extents   int64  `msgpack:"extents"`
	Rows      int64  `msgpack:"rows"`
	Sketch    []byte `msgpack:"sketch"` // of the distinct values, as package hll encodes it
	Apart     int64  `msgpack:"apart"`  // the sum of each extent's own number of distinct values
	TextBytes int64  `msgpack:"text_bytes"`
}

// Bounds is what statistics say of a column's values. Text is as a footer cuts it.
type Bounds struct {
	Values int64       `msgpack:"values"` // that are not NULL
	Min    types.Value `msgpack:"min"`
	Max    types.Value `msgpack:"max"`
}

// Add widens b, the bounds of a column of type t, by those of more rows.
func (b *Bounds) Add(t types.Type, more Bounds) {
	if more.Values == 0 {
		return
	}
	if b.Values == 0 || t.Compare(more.Min, b.Min) < 0 {
		b.Min = more.Min
	}
	if b.Values == 0 || t.Compare(more.Max, b.Max) > 0 {
		b.Max = more.Max
	}
	b.Values += more.Values
}

// Stored is the blocks of a column that use one codec.
type Stored struct {
	Codec string `msgpack:"codec"`
	Bytes int64  `msgpack:"bytes"`
}

// Delete asks for copies of extents without their marked rows. Frontends of earlier releases
// know no marks, and send a Condition that is true for the rows to leave out.
type Delete struct {
	Extents   Extents        `msgpack:"extents"`
	Txn       string         `msgpack:"change"`
	Columns   []types.Column `msgpack:"columns"`
	Condition *expr.Expr     `msgpack:"condition"`
	Layout    types.Layout   `msgpack:"layout,omitempty"`
	Warn      bool           `msgpack:"warn,omitempty"` // the caller knows of warnings in the reply
}

// Deleted gives the outcome for each extent, in the order of the request.
type Deleted struct {
	Pinned   Pinned         `msgpack:"pinned"`
	Outcomes []Outcome      `msgpack:"outcomes"`
	Stats    fragment.Stats `msgpack:"stats"`
	// Warnings are those that no earlier message has had.
	Warnings []string `msgpack:"warnings,omitempty"`
}

// Outcome is what a delete did to one extent. If no rows went, the extent stays.
type Outcome struct {
	Rows int64            `msgpack:"rows"`
	Rest []catalog.Extent `msgpack:"rest,omitempty"`
}

// Compacted counts the extents that a compaction replaced, and those that it made.
type Compacted struct {
	Removed int64 `msgpack:"removed"`
	Added   int64 `msgpack:"added"`
}
