package server

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/rpc"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/internal/sys/safely"
	"github.com/scand-db/scand/internal/write/arrange"
	"github.com/scand-db/scand/internal/write/extentwriter"
	"github.com/scand-db/scand/transport"
)

// The small inserts into a table that have come during one transaction make up the next. Each writer
// is told the transaction's ID and must answer before it commits. So if the node dies, a writer that
// has not answered knows its rows to be in no commit, and one that has can look the ID up.

const (
	// maxGroup is the most inserts in one transaction.
	maxGroup = 256
	// acceptTimeout is how long a group waits for a writer's answer once the rows are stored.
	acceptTimeout = 500 * time.Millisecond
)

// inserter is a writer that waits for its rows to be committed.
type inserter struct {
	ctx     context.Context
	request *rpc.Insert
	// Each takes one value, without blocking.
	invited  chan rpc.Invitation
	accepted chan struct{}
	outcome  chan rpc.Inserted
}

// insertQueues has the inserters by folder, with an entry for as long as a goroutine works through them.
type insertQueues struct {
	mu      sync.Mutex
	waiting map[string][]*inserter
}

// add reports whether it has begun a queue.
func (q *insertQueues) add(w *inserter) (isFirst bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.waiting == nil {
		q.waiting = map[string][]*inserter{}
	}
	earlier, isRunning := q.waiting[w.request.Folder]
	q.waiting[w.request.Folder] = append(earlier, w)
	return !isRunning
}

// next takes a group out of a queue, or ends the queue and returns none.
func (q *insertQueues) next(folder string) []*inserter {
	q.mu.Lock()
	defer q.mu.Unlock()
	waiting := q.waiting[folder]
	n := min(len(waiting), maxGroup)
	q.waiting[folder] = slices.Clone(waiting[n:])
	if n == 0 {
		delete(q.waiting, folder)
	}
	return waiting[:n]
}

func (q *insertQueues) isEmpty(folder string) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	return len(q.waiting[folder]) == 0
}

func (n *Node) serveInsert(ctx context.Context, s *transport.Stream) error {
	request, err := rpc.Expect[rpc.Insert](s)
	if err != nil {
		return err
	}
	if !catalog.IsFolder(request.Folder) || request.Rows.Rows > rpc.MaxInsertRows {
		return fmt.Errorf("an insert needs a table's folder, and at most %d rows", rpc.MaxInsertRows)
	}
	if !n.Catalog.HasMirror() {
		return catalog.ErrNoMirror
	}
	w := &inserter{ctx: ctx, request: request, invited: make(chan rpc.Invitation, 1), accepted: make(chan struct{}, 1), outcome: make(chan rpc.Inserted, 1)}
	if n.inserts.add(w) {
		n.background.Go(func() { n.runInserts(request.Folder) })
	}
	invitation, err := sendNext(ctx, s, w.invited)
	if err != nil || invitation.Txn == "" {
		return err
	}
	if _, err := rpc.Expect[rpc.Empty](s); err != nil {
		return err
	}
	w.accepted <- struct{}{}
	_, err = sendNext(ctx, s, w.outcome)
	return err
}

// sendNext sends the next value of a channel.
func sendNext[T any](ctx context.Context, s *transport.Stream, from <-chan T) (message T, _ error) {
	select {
	case message = <-from:
		return message, transport.Send(s, &message)
	case <-ctx.Done():
		return message, context.Cause(ctx)
	}
}

func (n *Node) runInserts(folder string) {
	for group := n.inserts.next(folder); len(group) > 0; group = n.inserts.next(folder) {
		g := insertGroup{Node: n, writers: slices.Clone(group)}
		err := safely.Run(func() error { return g.commit(folder) })
		outcome := rpc.Inserted{IsCommitted: err == nil, IsRefused: err != nil && !g.isInDoubt, IsCrowded: len(group) > 1 || !n.inserts.isEmpty(folder)}
		for _, w := range group {
			if !g.hasInvited || !slices.Contains(g.writers, w) {
				w.invited <- rpc.Invitation{}
			}
			w.outcome <- outcome
		}
	}
}

// insertGroup is one transaction. Nobody is told why it has failed, since each writer then tries by itself.
type insertGroup struct {
	*Node
	writers    []*inserter
	hasInvited bool
	isInDoubt  bool
}

var errWriterSilent = errors.New("a writer has not answered")

func (g *insertGroup) commit(folder string) error {
	g.writers = slices.DeleteFunc(g.writers, func(w *inserter) bool { return w.ctx.Err() != nil })
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	for _, w := range g.writers {
		defer context.AfterFunc(w.ctx, cancel)()
	}
	t, err := g.Catalog.OutlineIn(ctx, folder)
	if err != nil {
		return err
	}
	g.writers = slices.DeleteFunc(g.writers, func(w *inserter) bool { return !takes(t, w.request) })
	if len(g.writers) == 0 {
		return catalog.ErrConflict
	}
	txn, err := g.Catalog.Begin(ctx, t)
	if err != nil {
		return err
	}
	defer txn.End()
	var keys []string
	for _, w := range g.writers {
		w.invited <- rpc.Invitation{Txn: txn.ID}
		keys = append(keys, w.request.Request)
	}
	g.hasInvited = true
	extents, err := g.store(ctx, t, txn)
	if err != nil {
		return err
	}
	if err := g.awaitAnswers(ctx); err != nil {
		return err
	}
	g.isInDoubt = true
	err = txn.CommitRequests(ctx, extents, keys)
	g.isInDoubt = errors.Is(err, catalog.ErrUncertain)
	return err
}

// takes reports whether rows fit a table, which may be nil. Only a frontend can give projections their share.
func takes(t *catalog.Table, request *rpc.Insert) bool {
	return t != nil && t.ID() == request.Table && t.Kind == types.Table && len(t.Projections) == 0 &&
		t.HasColumnsOf(&catalog.Table{Columns: request.Columns})
}

func (g *insertGroup) store(ctx context.Context, t *catalog.Table, txn *catalog.Txn) ([]catalog.Extent, error) {
	targets, err := g.cluster.Place(ctx, t)
	if err != nil {
		return nil, err
	}
	c := extentwriter.Config{
		Threads: 1, MayStage: true,
		Space: spill.Config{Dir: g.Store.SpillDir(), Quota: g.Quota, Pool: g.Pool, Workers: g.Scheduler.Workers(1)},
	}
	if p := t.Partitioning; p != nil {
		// With all counted as new, a group passes no insert that would be over the limit by itself.
		c.Partitioning = &arrange.Partitioning{Column: p.Column.Position, Key: p.Key, IsNew: func(types.Value) bool { return true }}
	}
	decoder := rpc.NewDecoder([][]types.Type{types.OfColumns(t.Columns)})
	return targets.Write(ctx, txn, c, func(into *extentwriter.Writer) error {
		for _, w := range g.writers {
			rows, err := decoder.Decode(&w.request.Rows)
			if err != nil {
				return err
			}
			if err := into.AddBatch(rows); err != nil {
				return err
			}
		}
		return nil
	})
}

func (g *insertGroup) awaitAnswers(ctx context.Context) error {
	ctx, cancel := context.WithTimeoutCause(ctx, acceptTimeout, errWriterSilent)
	defer cancel()
	for _, w := range g.writers {
		select {
		case <-w.accepted:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
	return nil
}
