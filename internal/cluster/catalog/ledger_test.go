package catalog

import (
	"context"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/scand-db/scand/internal/testutil/fixture"
)

const auditedNode = "storage-node-17"

// disk is a node's files, and a ledger of them.
type disk struct {
	files   map[string]bool
	changed []string
	ledger  *Ledger
}

func (d *disk) set(has bool, ids ...string) {
	for _, id := range ids {
		d.files[id] = true
		if !has {
			delete(d.files, id)
		}
	}
	d.changed = append(d.changed, ids...)
}

func (d *disk) audit(t *testing.T) Audit {
	a, err := d.ledger.Audit(t.Context(), Files{Changed: d.changed, Has: func(id string) bool { return d.files[id] }})
	fixture.Must(t, err)
	d.changed = nil
	return a
}

// expected works an audit out from the whole list of extents.
func (d *disk) expected(table *Table, open []string) (garbage, missing []string) {
	unlisted := maps.Clone(d.files)
	for _, e := range table.Extents {
		if e.Nodes[0] != auditedNode {
			continue
		}
		if !unlisted[e.ID] {
			missing = append(missing, e.ID)
		}
		delete(unlisted, e.ID)
	}
	slices.Sort(missing)
	return slices.DeleteFunc(slices.Sorted(maps.Keys(unlisted)), func(id string) bool { return slices.Contains(open, TxnOf(id)) }), missing
}

func TestALedgerFindsWhatTheWholeListShows(t *testing.T) {
	c, table := start(t)
	c.SetShape(Shape{Tail: 4, Leaf: 4, Fanout: 3, Flat: 24})
	random := rand.New(rand.NewPCG(1, 2))
	d := &disk{files: map[string]bool{}, ledger: c.NewLedger(auditedNode, table.Folder)}
	var open []string
	for step := range 90 {
		txn, e := begin(t, c, table, 1+random.IntN(6))
		d.set(true, IDsOf(e.Add)...)
		if random.IntN(3) == 0 {
			e.Add[0].Nodes = []string{"another"} // so that the file here is a leftover
		}
		now := current(t, c).Extents
		switch choice := random.IntN(10); {
		case step == 70:
			txn.End()
			_, err := c.Truncate(t.Context(), table)
			fixture.Must(t, err)
		case choice == 0:
			txn.End()
		case choice == 1:
			open = append(open, txn.ID)
		case choice == 2 && len(now) > 0:
			d.set(false, now[random.IntN(len(now))].ID)
			txn.End()
		case choice < 6 && len(now) >= len(e.Add):
			e.Kind, e.Remove = Merge, now[random.IntN(len(now)-len(e.Add)+1):][:len(e.Add)]
			for i := range e.Add {
				e.Add[i].Succeed(e.Remove[i])
			}
			fallthrough
		default:
			fixture.Must(t, txn.Commit(t.Context(), e))
		}
		if random.IntN(2) == 0 {
			continue
		}
		got := d.audit(t)
		if garbage, missing := d.expected(current(t, c), open); !slices.Equal(got.Garbage, garbage) || !slices.Equal(got.Missing, missing) {
			t.Fatalf("step %d: got %+v, want the garbage %v and %v missing", step, got, garbage, missing)
		}
		d.set(false, got.Garbage[random.IntN(2)*len(got.Garbage)/2:]...)
	}
}

// pageCounter counts the reads of pages.
type pageCounter struct {
	jetstream.Stream
	reads atomic.Int64
}

func (p *pageCounter) GetLastMsgForSubject(ctx context.Context, subject string) (*jetstream.RawStreamMsg, error) {
	if strings.HasPrefix(subject, subjectPrefix+"page.") {
		p.reads.Add(1)
	}
	return p.Stream.GetLastMsgForSubject(ctx, subject)
}

func TestALaterAuditLooksOnlyAtWhatHasChanged(t *testing.T) {
	c, table := start(t)
	c.SetShape(Shape{Tail: 8, Leaf: 8, Fanout: 8, Flat: 8})
	load, all := begin(t, c, table, 512)
	fixture.Must(t, load.Commit(t.Context(), all))
	node := process(t, c)
	pages := &pageCounter{Stream: node.stream}
	node.stream = pages
	d := &disk{files: map[string]bool{}, ledger: node.NewLedger(auditedNode, table.Folder)}
	d.set(true, IDsOf(all.Add)...)
	d.audit(t)
	first := pages.reads.Swap(0)

	merge, e := begin(t, c, table, 1)
	e.Kind, e.Remove = Merge, current(t, c).Extents[200:201]
	e.Add[0].Succeed(e.Remove[0])
	fixture.Must(t, merge.Commit(t.Context(), e))
	d.set(true, e.Add[0].ID)
	looks := 0
	a, err := d.ledger.Audit(t.Context(), Files{Changed: d.changed, Has: func(id string) bool {
		looks++
		return d.files[id]
	}})
	if later := pages.reads.Load(); err != nil || !slices.Equal(a.Garbage, IDsOf(e.Remove)) || first < 64 || later > 5 || looks != 2 {
		t.Errorf("%d pages were read, then %d, and %d files looked at, for %+v: %v", first, later, looks, a, err)
	}
}
