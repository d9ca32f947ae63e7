package catalog

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"

	"github.com/scand-db/scand/internal/data/types"
)

// A process that finds others writing to a record hands its leases and appends to a delegate: a
// node on which they all agree, and in whose queue their jobs meet. That only saves work. Whatever
// the delegate does not report as done, the writer does itself, and the lease lets at most one
// of the two commit.

const (
	// crowdedAfter is how many conflicts in a row show a crowd. A lone writer meets single ones, with merges.
	crowdedAfter = 2
	// maxDelegated is the most extents in an append that is handed over.
	maxDelegated = 256
)

// Delegate is the way to the node that batches the jobs of all processes for a table.
type Delegate interface {
	// Send has that node call [Catalog.Serve].
	Send(context.Context, *Batch) (*Answers, error)
}

// ErrNotSent is wrapped by the error of a Delegate that has surely not passed a batch on.
var ErrNotSent = errors.New("no node has been sent the batch")

// SetDelegate must be called before the catalog is shared, and never on one that serves batches.
func (c *Catalog) SetDelegate(d Delegate) { c.queues.delegate = d }

// Batch is some leases and commits for one record.
type Batch struct {
	Digest   string    `msgpack:"digest"`
	Requests []Request `msgpack:"requests"`
}

// Request asks for the lease of a transaction or, with an Append, for its commit.
type Request struct {
	Txn    string  `msgpack:"txn"`
	Name   string  `msgpack:"name"`           // of the table
	Seen   Stamp   `msgpack:"seen,omitempty"` // a commit that the record must include, for a lease
	Pauses bool    `msgpack:"pauses,omitempty"`
	Append *Append `msgpack:"append,omitempty"`
}

// Append is a VersionEdit that only adds rows, with what its writer knew of the table.
type Append struct {
	Incarnation string         `msgpack:"incarnation"`
	Columns     []types.Column `msgpack:"columns"`
	Add         []Extent       `msgpack:"add"`
	Derived     []string       `msgpack:"derived,omitempty"`
	Request     string         `msgpack:"request,omitempty"` // of its IdempotencyKey
}

func (a *Append) edit() VersionEdit {
	return VersionEdit{Add: a.Add, Derived: a.Derived, Key: IdempotencyKey{Request: a.Request}}
}

// requestOf returns nil unless an Append can say all that the edit does.
func (txn *Txn) requestOf(e VersionEdit) *Request {
	t := txn.table
	a := &Append{Incarnation: t.incarnation, Columns: t.Columns, Add: e.Add, Derived: e.Derived, Request: e.Key.Request}
	if len(e.Add) > maxDelegated || !reflect.DeepEqual(a.edit(), e) {
		return nil
	}
	return &Request{Txn: txn.ID, Name: t.Name, Append: a}
}

// Answers has one for each request of a batch.
type Answers struct {
	Answers []Answer `msgpack:"answers"`
	// IsCrowded says that the node was serving others too.
	IsCrowded bool `msgpack:"crowded,omitempty"`
}

// Answer gives no reason for a refusal. The writer finds it out by trying for itself.
type Answer struct {
	// Stamp is that of a commit which the nodes have saved, or has only the folder of a lease.
	Stamp     *Stamp `msgpack:"stamp,omitempty"`
	IsRefused bool   `msgpack:"refused,omitempty"` // the node has not done it, and never will
}

// Serve makes the changes of another process, together with all others that are waiting.
func (c *Catalog) Serve(ctx context.Context, b *Batch) (*Answers, error) {
	if !c.HasMirror() {
		return nil, ErrNoMirror
	}
	if err := b.check(); err != nil {
		return nil, err
	}
	key := digestKey(b.Digest)
	jobs := make([]*job, len(b.Requests))
	for i, request := range b.Requests {
		jobs[i] = c.jobOf(ctx, key, request)
	}
	reply := &Answers{Answers: make([]Answer, len(jobs)), IsCrowded: c.queues.countGuests(key, 1) > 1}
	defer c.queues.countGuests(key, -1)
	c.enqueue(key, jobs...)
	for i, j := range jobs {
		if err := j.await(); err == nil {
			reply.Answers[i].Stamp = &j.stamp
		} else {
			reply.Answers[i].IsRefused = j.commit != "" && !errors.Is(err, ErrUncertain)
		}
	}
	return reply, nil
}

func (b *Batch) check() error {
	if !IsDigest(b.Digest) || len(b.Requests) > maxBatch {
		return fmt.Errorf("a batch needs the digest of a table's name, and at most %d requests", maxBatch)
	}
	for _, r := range b.Requests {
		if !IsExtentID(NewExtentID(r.Txn)) {
			return fmt.Errorf("%.40q cannot name a transaction", r.Txn)
		}
		isUnsound := func(e Extent) bool { return !IsExtentID(e.ID) || len(e.Nodes) == 0 }
		if a := r.Append; a != nil && (a.Incarnation == "" || len(a.Add) > maxDelegated || slices.ContainsFunc(a.Add, isUnsound)) {
			return fmt.Errorf("an append needs a table, and at most %d extents with their IDs and nodes", maxDelegated)
		}
	}
	return nil
}

func (c *Catalog) jobOf(ctx context.Context, key string, r Request) *job {
	a := r.Append
	if a == nil {
		return leaseJob(ctx, r)
	}
	txn := &Txn{ID: r.Txn, catalog: c, key: key, table: &Table{Name: r.Name, Columns: a.Columns, incarnation: a.Incarnation}}
	return commitJob(ctx, r.Txn, keepingForm(txn.editOf(context.WithoutCancel(ctx), a.edit())))
}

var errOutgrown = errors.New("the table has outgrown the form that earlier releases read")

// keepingForm extends an edit that a node makes for others. To give a table the form of a tree is left to a frontend.
func keepingForm(edit func(*record) error) func(*record) error {
	return func(r *record) error {
		wasTree := r.isTree()
		if err := edit(r); err != nil {
			return err
		}
		if r.isTree() && !wasTree {
			return errOutgrown
		}
		return nil
	}
}

// countGuests adds to the guests of a record, and returns their number.
func (q *queues) countGuests(key string, more int) int {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.guests == nil {
		q.guests = map[string]int{}
	}
	q.guests[key] += more
	n := q.guests[key]
	if n == 0 {
		delete(q.guests, key)
	}
	return n
}

// handover is an updater that turns to the delegate, at most once, if the record is crowded.
type handover struct {
	*updater
	jobs      []*job
	conflicts int
	isTried   bool
}

func (h *handover) attempt(ctx context.Context) error {
	if h.catalog.queues.delegate != nil && !h.isTried && (h.conflicts >= crowdedAfter || h.catalog.crowded.has(h.key)) {
		h.isTried = true
		h.handOver(ctx)
	}
	if len(h.pending) == 0 {
		return nil
	}
	h.conflicts++ // or else there is no further attempt
	return h.updater.attempt(ctx)
}

// handOver takes the jobs that the delegate does out of the pending ones.
func (h *handover) handOver(ctx context.Context) {
	jobs := slices.DeleteFunc(slices.Clone(h.jobs), func(j *job) bool {
		return j.request == nil || j.doubted != nil || !slices.Contains(h.pending, &j.change)
	})
	if len(jobs) == 0 {
		return
	}
	batch := &Batch{Digest: keyDigest(h.key)}
	for _, j := range jobs {
		batch.Requests = append(batch.Requests, *j.request)
	}
	reply, err := h.send(ctx, batch)
	if errors.Is(err, ErrNotSent) {
		return
	}
	if err != nil || len(reply.Answers) != len(jobs) {
		reply = &Answers{Answers: make([]Answer, len(jobs))}
	}
	if reply.IsCrowded || h.conflicts > 0 {
		h.catalog.crowded.mark(h.key)
	}
	for i, a := range reply.Answers {
		switch j := jobs[i]; {
		case a.Stamp != nil:
			j.stamp = *a.Stamp
			h.pending = slices.DeleteFunc(h.pending, func(ch *change) bool { return ch == &j.change })
		case !a.IsRefused:
			j.onDoubt()
		}
	}
}

// send stops waiting once the record shows a commit of the batch.
func (h *handover) send(ctx context.Context, batch *Batch) (reply *Answers, err error) {
	hasCommit := func(r *record) bool {
		return slices.ContainsFunc(batch.Requests, func(request Request) bool { return slices.Contains(r.Recent, request.Txn) })
	}
	h.catalog.watch(ctx, h.key, hasCommit, func(ctx context.Context) { reply, err = h.catalog.queues.delegate.Send(ctx, batch) })
	return reply, err
}
