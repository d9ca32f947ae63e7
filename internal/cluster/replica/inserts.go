package replica

import (
	"context"
	"sync"
	"time"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/transport"
)

// Inserts adds a few rows at a time to tables. Most of the cost of that is a file's, so where a table
// has several writers, its delegate puts their rows into one extent and one commit. A writer whose rows
// have surely not been committed that way adds them by itself, and so meets any error of its own.
type Inserts struct {
	nodes *mirror

	mu      sync.Mutex
	running map[string]int // by folder
}

// NewInserts returns those of a process.
func NewInserts(c Cluster) *Inserts {
	nodes := &mirror{Cluster: c, listing: make(chan struct{}, 1), members: c.Embedded, isAlone: c.Embedded != nil, late: map[lateNode]time.Time{}}
	return &Inserts{nodes: nodes, running: map[string]int{}}
}

// Insert commits rows with an idempotency key, unless that is empty. It calls alone if the writer
// is to do that by itself. It must not be called within a session's transaction.
func (in *Inserts) Insert(ctx context.Context, t *catalog.Table, rows *vector.Batch, key string, alone func() error) error {
	isFew := rows.Rows > 0 && rows.Rows <= rpc.MaxInsertRows && rows.Size() <= rpc.MaxInsertBytes
	if !isFew || t.ID() == "" || t.Temporary || len(t.Projections) > 0 {
		return alone()
	}
	running := in.count(t.Folder, 1)
	defer in.count(t.Folder, -1)
	if running > 1 || in.nodes.Catalog.IsCrowded(t) {
		if isCommitted, err := in.join(ctx, t, rows, key); isCommitted || err != nil {
			return err
		}
	}
	return alone()
}

// count adds to the inserts that are running, and returns their number.
func (in *Inserts) count(folder string, more int) int {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.running[folder] += more
	n := in.running[folder]
	if n == 0 {
		delete(in.running, folder)
	}
	return n
}

func (in *Inserts) join(ctx context.Context, t *catalog.Table, rows *vector.Batch, key string) (isCommitted bool, err error) {
	nodes := in.nodes.delegates(ctx, catalog.DigestOf(t.Folder))
	if len(nodes) == 0 {
		return false, nil
	}
	var encoder rpc.Encoder
	err = encoder.Encode(0, rows, func(r *rpc.Result) (err error) { // so few rows make one
		isCommitted, err = in.joinOn(ctx, nodes[0], t, &rpc.Insert{Folder: t.Folder, Table: t.ID(), Columns: t.Columns, Rows: *r, Request: key})
		return err
	})
	return isCommitted, err
}

func (in *Inserts) joinOn(ctx context.Context, node string, t *catalog.Table, request *rpc.Insert) (isCommitted bool, _ error) {
	c := in.nodes.Cluster
	life, cancel := context.WithTimeoutCause(context.WithoutCancel(ctx), delegateTimeout, errDelegateLate)
	defer cancel()
	detach := context.AfterFunc(ctx, cancel)
	var invitation *rpc.Invitation
	s, err := transport.Ask(life, c.Conn, node, rpc.OpInsert, request)
	if err == nil {
		defer s.Close()
		invitation, err = rpc.Expect[rpc.Invitation](s)
	}
	switch {
	case !detach(): // from here on, the outcome must be heard
		return false, context.Cause(ctx)
	case err != nil:
		in.nodes.markLate([]string{node}, delegateTimeout)
		return false, nil
	case invitation.Txn == "":
		return false, nil
	}
	witness := c.Catalog.Witness(t, invitation.Txn)
	outcome := accept(life, s, witness)
	if outcome.IsCommitted {
		c.Catalog.NoteCommit(t, outcome.IsCrowded)
	}
	if outcome.IsCommitted || outcome.IsRefused {
		return outcome.IsCommitted, nil
	}
	return witness.Settle(ctx)
}

// accept answers an invitation, and returns the zero outcome if the node gives none.
func accept(ctx context.Context, s *transport.Stream, witness *catalog.Witness) (outcome rpc.Inserted) {
	witness.During(ctx, func(ctx context.Context) {
		defer context.AfterFunc(ctx, s.Close)()
		if transport.Send(s, &rpc.Empty{}) != nil {
			return
		}
		if answer, err := rpc.Expect[rpc.Inserted](s); err == nil {
			outcome = *answer
		}
	})
	return outcome
}
