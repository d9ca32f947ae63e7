package server

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/scand-db/scand/internal/cluster/msgpack"
	"github.com/scand-db/scand/internal/cluster/repair"
	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/data/kernel"
	"github.com/scand-db/scand/layout"
)

func (n *Node) status(_ context.Context, request *rpc.StatusRequest) (*rpc.Status, error) {
	c := n.Counters()
	s := &rpc.Status{Name: n.Store.Name(), Threads: int64(n.budget.threads), Kernels: kernel.Level(), Fragments: c.Running + c.Waiting, CPUPercent: 100 * c.CPUBusy}
	s.Zone = n.Zone
	if request.Repair {
		s.Repair = rpc.RepairStatus{Started: n.started.UnixNano(), Accepted: c.Accepted, Damaged: c.DamagedExtents}
		if state := n.Repairs(); state.Leads {
			s.Repair.Activity, s.Repair.Down = state.Activity, state.Down
		}
	}
	s.MemoryTotal, s.MemoryAvailable = n.gauge.MemoryUse()
	if problem := n.Problem(); problem != nil && request.Problem {
		s.Problem = problem.Error()
	}
	spaces, err := n.Store.Space()
	for _, space := range spaces {
		s.Disks = append(s.Disks, rpc.Disk(space))
	}
	return s, err
}

// Repairs returns the state of the node's controller.
func (n *Node) Repairs() repair.State { return n.controller.State() }

func (n *Node) announce(ctx context.Context) error {
	status, err := n.status(ctx, &rpc.StatusRequest{})
	if err != nil {
		return err
	}
	data, err := msgpack.Marshal(status)
	if err != nil {
		return err
	}
	return n.Conn.Publish(rpc.AnnounceSubject, data)
}

// Counters is a snapshot of a node's work.
type Counters struct {
	Running, Waiting int64 // fragments, now
	MemoryInUse      int64 // bytes that the running ones were given
	CPUBusy          float64

	// Fragments since the start.
	Accepted, Refused, Failed int64
	Evicted                   int64 // for a reader that stalled
	HandedBack                int64

	RowsScanned, BytesRead, BytesSent int64
	ExtentsStored, BytesStored        int64
	Compactions                       int64
	DamageSeen                        int64 // reads that met a damaged extent
	BytesScrubbed                     int64

	DamagedExtents int64 // that have failed their last check
	DisksOut       int64
	MissingExtents int64 // that the catalog has on this node, and its disks lack
	TablesAhead    int64 // of which the disks have a commit that the catalog lacks
}

// Counters returns what the node is doing and has done.
func (n *Node) Counters() Counters {
	c := n.budget.counters()
	c.CPUBusy = n.gauge.Load().Busy
	c.MissingExtents, c.TablesAhead = n.tables.problems()
	c.DamagedExtents = int64(n.Store.Damaged())
	c.DisksOut = int64(n.Store.DisksOut())
	return c
}

func (n *Node) countResult(r *rpc.Result) {
	n.budget.count(func(c *Counters) {
		for _, block := range r.Blocks {
			c.BytesSent += int64(len(block))
		}
		if r.Stats != nil {
			c.RowsScanned, c.BytesRead = c.RowsScanned+r.Stats.RowsScanned, c.BytesRead+r.Stats.BytesRead
		}
	})
}

// noteDamage takes the failure of a read, so that a damaged copy is mended.
func (n *Node) noteDamage(err error) {
	n.suspect(err)
	n.countDamage(err)
}

// countDamage tells the operator of a damaged extent, which a replica may be hiding from users.
func (n *Node) countDamage(err error) {
	if errors.Is(err, layout.ErrDamaged) {
		n.budget.count(func(c *Counters) { c.DamageSeen++ })
		n.Log.Error("an extent is damaged; frontend status says whether it is being repaired", "error", err)
	}
}

// ErrData is wrapped by a Problem, which a restart would not cure.
var ErrData = errors.New("the disks and the catalog disagree")

// tableState is what a node knows of a table name beyond its files.
type tableState struct {
	lock     chan struct{} // held while its commit record is compared and saved
	isMarked bool          // the store knows which of its extents may hold deleted rows

	auditing chan struct{} // held while the ledgers are used
	ledgers  map[string]folderLedger

	isAhead atomic.Bool  // the disks have a commit that the catalog lacks
	missing atomic.Int64 // extents, at the last sweep
}

type tableStates struct {
	mu       sync.Mutex
	byDigest map[string]*tableState
}

func (s *tableStates) of(digest string) *tableState {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.byDigest == nil {
		s.byDigest = map[string]*tableState{}
	}
	if s.byDigest[digest] == nil {
		s.byDigest[digest] = &tableState{lock: make(chan struct{}, 1), auditing: make(chan struct{}, 1), ledgers: map[string]folderLedger{}}
	}
	return s.byDigest[digest]
}

func (s *tableStates) problems() (missingExtents, tablesAhead int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, t := range s.byDigest {
		missingExtents += t.missing.Load()
		if t.isAhead.Load() {
			tablesAhead++
		}
	}
	return missingExtents, tablesAhead
}

// Problem says how the node's disks and the catalog disagreed when it last compared them,
// or returns nil. It names no table.
func (n *Node) Problem() error {
	var problems []string
	missing, ahead := n.tables.problems()
	if ahead > 0 {
		problems = append(problems, fmt.Sprintf("the catalog is behind in %d of the tables (run frontend recover)", ahead))
	}
	if missing > 0 {
		problems = append(problems, fmt.Sprintf("the disks lack %d of the node's extents (run frontend repair)", missing))
	}
	if out := n.Store.DisksOut(); out > 0 {
		problems = append(problems, fmt.Sprintf("the node has taken out %d of its disks (mend or replace them, and restart it)", out))
	}
	if len(problems) == 0 {
		return nil
	}
	return fmt.Errorf("%w: %s", ErrData, strings.Join(problems, ", and "))
}
