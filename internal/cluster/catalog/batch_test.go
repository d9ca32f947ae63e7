package catalog

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/scand-db/scand/internal/testutil/fixture"
)

// saves is a mirror that notes what it is to save.
type saves struct {
	noMirror
	mu     sync.Mutex
	stamps []Stamp
	nodes  []int
	err    error
}

func (s *saves) Save(_ context.Context, stamp Stamp, nodes int) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.stamps = append(s.stamps, stamp)
	s.nodes = append(s.nodes, nodes)
	return s.err
}

// inOneBatch runs commits of table t so that they share a batch, in their order.
func inOneBatch(c *Catalog, commits ...func() error) []error {
	key := tableKey("t")
	gate := make(chan struct{})
	entered := make(chan struct{})
	c.enqueue(key, newJob(context.Background(), change{edit: func(*record) error {
		close(entered)
		<-gate
		return errUnchanged
	}}))
	<-entered
	errs := make([]error, len(commits))
	var committing sync.WaitGroup
	for i, commit := range commits {
		committing.Go(func() { errs[i] = commit() })
		for queued := 0; queued <= i; time.Sleep(time.Millisecond) {
			c.queues.mu.Lock()
			queued = len(c.queues.waiting[key])
			c.queues.mu.Unlock()
		}
	}
	close(gate)
	committing.Wait()
	return errs
}

func committer(t *testing.T, txn *Txn, e VersionEdit) func() error {
	return func() error { return txn.Commit(t.Context(), e) }
}

func TestAFailingEditFailsOnlyItsWriter(t *testing.T) {
	c, table := start(t)
	mirror := &saves{}
	c.SetMirror(mirror)
	first, a := begin(t, c, table, 2)
	a.Key.Request = "same"
	repeat, b := begin(t, c, table, 1)
	b.Key.Request = "same"
	halfDone, d := begin(t, c, table, 1) // removes an extent before its counts are found wrong
	d.Remove, d.Deleted = a.Add[:1], 7
	panicking, _ := begin(t, c, table, 0)
	last, e := begin(t, c, table, 2)
	errs := inOneBatch(c, committer(t, first, a), committer(t, repeat, b), committer(t, halfDone, d),
		func() error { return panicking.commit(t.Context(), "", func(*record) error { panic("a bug") }) }, committer(t, last, e))
	if errs[0] != nil || !errors.Is(errs[1], ErrRepeated) || errs[2] == nil || errs[3] == nil || errs[4] != nil {
		t.Fatalf("got %v", errs)
	}
	now := current(t, c)
	if !slices.Equal(IDsOf(now.Extents), IDsOf(slices.Concat(a.Add, e.Add))) || now.Extents[2].Ordinal != 0 {
		t.Errorf("the table has %+v", now.Extents)
	}
	if first.Stamp.Version != table.Version+1 || last.Stamp != now.Stamp || now.Version != table.Version+2 {
		t.Errorf("the commits are %v and %v, and the table is at %v", first.Stamp, last.Stamp, now.Stamp)
	}
	if !slices.Equal(mirror.stamps, []Stamp{now.Stamp}) || mirror.nodes[0] != MirrorNodes {
		t.Errorf("%v nodes saved %v", mirror.nodes, mirror.stamps)
	}
}

func TestAnEditThatMakesTheRecordTooLargeFailsAlone(t *testing.T) {
	c, table := start(t)
	large, _ := begin(t, c, table, 0)
	small, e := begin(t, c, table, 1)
	errs := inOneBatch(c, func() error {
		return large.commit(t.Context(), "", func(r *record) error {
			r.Text = strings.Repeat("x", int(c.js.Conn().MaxPayload()))
			return nil
		})
	}, committer(t, small, e))
	if !errors.Is(errs[0], nats.ErrMaxPayload) || errs[1] != nil || len(current(t, c).Extents) != 1 {
		t.Errorf("got %v", errs)
	}
}

func TestABatchIsSavedAsItsStrictestCommitNeeds(t *testing.T) {
	c, table := start(t)
	txn, loaded := begin(t, c, table, 1)
	fixture.Must(t, txn.Commit(t.Context(), loaded))
	mirror := &saves{err: errors.New("the disks are full")}
	c.SetMirror(mirror)
	deleting, _ := begin(t, c, table, 0)
	inserting, e := begin(t, c, table, 1)
	errs := inOneBatch(c, committer(t, deleting, VersionEdit{Remove: loaded.Add, Deleted: loaded.Add[0].Rows}), committer(t, inserting, e))
	if !errors.Is(errs[0], ErrUncertain) || !errors.Is(errs[1], ErrUncertain) || !slices.Equal(mirror.nodes, []int{AllNodes}) {
		t.Errorf("%v nodes were to save it: %v", mirror.nodes, errs)
	}
}

func TestABatchWhoseAnswerIsLostHappensOnce(t *testing.T) {
	for _, delivers := range []bool{true, false} {
		t.Run(fmt.Sprint(delivers), func(t *testing.T) {
			c, table := start(t)
			loss := &lossy{delivers: delivers, meanwhile: func() { commitOthers(t, c, table, maxBatchCommits) }}
			writer := through(c, loss)
			var commits []func() error
			for range maxBatchCommits + 1 {
				txn, e := begin(t, c, table, 1)
				txn.catalog = writer
				commits = append(commits, committer(t, txn, e))
			}
			err := errors.Join(inOneBatch(writer, commits...)...)
			if n := len(current(t, c).Extents); err != nil || n != len(commits) || !loss.lost {
				t.Errorf("%d extents: %v", n, err)
			}
		})
	}
}

func TestCreatingATableTakesOneWrite(t *testing.T) {
	c, _ := start(t)
	if m, err := c.fetch(t.Context(), tableKey("t")); err != nil || m.Sequence != 1 {
		t.Errorf("the record is message %d: %v", m.Sequence, err)
	}
}

type delegateFunc func(context.Context, *Batch) (*Answers, error)

func (f delegateFunc) Send(ctx context.Context, b *Batch) (*Answers, error) { return f(ctx, b) }

// process returns another connection to a catalog.
func process(t *testing.T, c *Catalog) *Catalog {
	other, err := Open(t.Context(), c.js.Conn())
	fixture.Must(t, err)
	other.SetMirror(&saves{})
	return other
}

// crowded returns a process that turns to its delegate at once.
func crowded(t *testing.T, c *Catalog, d delegateFunc) *Catalog {
	writer := process(t, c)
	writer.SetDelegate(d)
	writer.crowded.until = map[string]time.Time{tableKey("t"): time.Now().Add(time.Hour)}
	return writer
}

func TestProcessesThatConflictMeetOnTheDelegate(t *testing.T) {
	c, table := start(t)
	node := process(t, c)
	const writers, commits = 12, 8
	var served atomic.Int64
	var writing sync.WaitGroup
	for range writers {
		writer := process(t, c)
		writer.SetDelegate(delegateFunc(func(ctx context.Context, b *Batch) (*Answers, error) {
			served.Add(1)
			return node.Serve(ctx, b)
		}))
		writing.Go(func() {
			for range commits {
				txn, e := begin(t, writer, table, 1)
				if err := txn.Commit(t.Context(), e); err != nil || txn.Stamp.Commit != txn.ID {
					t.Errorf("the commit is %v: %v", txn.Stamp, err)
				}
			}
		})
	}
	writing.Wait()
	if now := current(t, c); len(now.Extents) != writers*commits || now.Version != table.Version+writers*commits || served.Load() == 0 {
		t.Errorf("%d extents at version %d, after %d batches", len(now.Extents), now.Version, served.Load())
	}
}

func TestAWriterOutlivesItsDelegate(t *testing.T) {
	lost := errors.New("it is down")
	for name, fault := range map[string]func(ctx context.Context, serve func()) error{
		"is not reached":      func(context.Context, func()) error { return ErrNotSent },
		"dies before":         func(context.Context, func()) error { return lost },
		"dies after":          func(_ context.Context, serve func()) error { serve(); return lost },
		"hangs after a write": func(ctx context.Context, serve func()) error { serve(); <-ctx.Done(); return lost },
	} {
		t.Run(name, func(t *testing.T) {
			c, table := start(t)
			node := process(t, c)
			var late *Batch
			writer := crowded(t, c, func(ctx context.Context, b *Batch) (*Answers, error) {
				if b.Requests[0].Append == nil {
					_, _ = node.Serve(ctx, b) // the answer is lost
					return nil, lost
				}
				late = b
				return nil, fault(ctx, func() { _, _ = node.Serve(ctx, b) })
			})
			txn, e := begin(t, writer, table, 1)
			fixture.Must(t, txn.Commit(t.Context(), e))
			if saved := writer.mirror.(*saves).stamps; !slices.Equal(saved, []Stamp{txn.Stamp}) {
				t.Errorf("the writer has had %v saved", saved)
			}
			commitOthers(t, c, table, recentCommits)
			_, err := node.Serve(t.Context(), late)
			fixture.Must(t, err)
			if open, err := c.OpenChanges(t.Context()); err != nil || len(open) > 0 || len(current(t, c).Extents) != 1 {
				t.Errorf("%d extents and %d leases: %v", len(current(t, c).Extents), len(open), err)
			}
		})
	}
}

func TestARefusalIsCertainOnlyIfTheDelegateHasAnswered(t *testing.T) {
	c, table := start(t)
	node := process(t, c)
	answers := true
	writer := crowded(t, c, func(ctx context.Context, b *Batch) (*Answers, error) {
		if !answers {
			return nil, errors.New("it is down")
		}
		return node.Serve(ctx, b)
	})
	first, a := begin(t, writer, table, 1)
	second, b := begin(t, writer, table, 1)
	fixture.Must(t, c.Drop(t.Context(), table))
	if err := first.Commit(t.Context(), a); err == nil || errors.Is(err, ErrUncertain) || !strings.Contains(err.Error(), "dropped") {
		t.Errorf("after a refusal: %v", err)
	}
	answers = false
	if err := second.Commit(t.Context(), b); !errors.Is(err, ErrUncertain) {
		t.Errorf("after no answer: %v", err)
	}
}

func TestOnlyTheWriterTurnsATableIntoATree(t *testing.T) {
	c, table := start(t)
	node := process(t, c)
	node.SetShape(Shape{Tail: 2, Leaf: 2, Fanout: 2, Flat: 2})
	txn, e := begin(t, crowded(t, c, node.Serve), table, 5)
	fixture.Must(t, txn.Commit(t.Context(), e))
	if now := current(t, c); now.IsTree() || len(now.Extents) != 5 {
		t.Errorf("%d extents, in a tree: %v", len(now.Extents), now.IsTree())
	}
}

func TestAMalformedBatchIsRefused(t *testing.T) {
	c, table := start(t)
	digest, txn := DigestOf(table.Folder), newID()
	homeless := &Append{Incarnation: table.ID(), Add: []Extent{{ID: NewExtentID(txn)}}}
	for want, b := range map[string]Batch{
		"digest":        {Digest: "*"},
		"a transaction": {Digest: digest, Requests: []Request{{Txn: "turn-1"}}},
		"nodes":         {Digest: digest, Requests: []Request{{Txn: txn, Append: homeless}}},
	} {
		if _, err := process(t, c).Serve(t.Context(), &b); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestAWitnessSettlesATransaction(t *testing.T) {
	c, table := start(t)
	stalled, e := begin(t, c, table, 1)
	forgotten, f := begin(t, c, table, 1)
	fixture.Must(t, forgotten.Commit(t.Context(), f))
	commitOthers(t, c, table, recentCommits)
	if isCommitted, err := c.Witness(table, stalled.ID).Settle(t.Context()); isCommitted || err != nil {
		t.Errorf("one that still had its lease: %v, %v", isCommitted, err)
	}
	if err := stalled.Commit(t.Context(), e); !errors.Is(err, errExpired) {
		t.Errorf("it then committed: %v", err)
	}
	if _, err := c.Witness(table, forgotten.ID).Settle(t.Context()); !errors.Is(err, ErrUncertain) {
		t.Errorf("one that is no longer recent: %v", err)
	}
}
