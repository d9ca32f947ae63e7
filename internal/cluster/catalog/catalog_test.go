package catalog

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

var columns = []types.Column{types.Named("n", types.BigInt)}

// start returns a catalog that has an empty table t.
func start(t *testing.T) (*Catalog, *Table) {
	t.Parallel()
	c, err := Open(t.Context(), fixture.NATS(t)())
	fixture.Must(t, err)
	fixture.Must(t, c.Create(t.Context(), &Table{Name: "t", Columns: columns}, false))
	return c, current(t, c)
}

func current(t *testing.T, c *Catalog) *Table {
	t.Helper()
	table, err := c.Table(t.Context(), "T")
	fixture.Must(t, err)
	return table
}

func begin(t *testing.T, c *Catalog, table *Table, extents int) (*Txn, VersionEdit) {
	ch, err := c.Begin(t.Context(), table)
	fixture.Must(t, err)
	t.Cleanup(ch.End)
	var e VersionEdit
	for range extents {
		e.Add = append(e.Add, Extent{ID: NewExtentID(ch.ID), Nodes: []string{"storage-node-17"}, Rows: 1 << 20, Bytes: 1 << 25})
	}
	return ch, e
}

func TestConcurrentCommitsAllLand(t *testing.T) {
	c, table := start(t)
	var writers sync.WaitGroup
	for range 24 {
		ch, e := begin(t, c, table, 40)
		writers.Go(func() {
			if err := ch.Commit(t.Context(), e); err != nil {
				t.Error(err)
			}
		})
	}
	writers.Wait()
	if got := slices.Compact(slices.Sorted(slices.Values(IDsOf(current(t, c).Extents)))); len(got) != 24*40 {
		t.Errorf("%d extents", len(got))
	}
	if pages, err := c.keys(t.Context(), "page"); err != nil || len(pages) != 24*40/pageExtents {
		t.Errorf("%d pages are stored: %v", len(pages), err)
	}
}

func TestTheRecordStaysSmallAtAHundredThousandExtents(t *testing.T) {
	c, table := start(t)
	ch, first := begin(t, c, table, 100_095)
	fixture.Must(t, ch.Commit(t.Context(), first))
	ch, second := begin(t, c, table, 1)
	second.Remove = first.Add[700:701]
	second.Add[0].Commit, second.Add[0].Ordinal = table.Version+1, 700
	fixture.Must(t, ch.Commit(t.Context(), second))

	want := IDsOf(first.Add)
	want[700] = second.Add[0].ID
	clear(c.pages)
	if !slices.Equal(IDsOf(current(t, c).Extents), want) {
		t.Error("the extents differ, or their order does")
	}
	m, err := c.stream.GetLastMsgForSubject(t.Context(), subjectPrefix+tableKey("t"))
	if fixture.Must(t, err); len(m.Data) > 4000 {
		t.Errorf("the record has %d bytes", len(m.Data))
	}
	fixture.Must(t, errors.Join(c.Drop(t.Context(), table), c.SweepPagesAfterCrash(t.Context())))
	if pages, err := c.keys(t.Context(), "page"); err != nil || len(pages) != 0 {
		t.Errorf("%d pages outlive the table: %v", len(pages), err)
	}
}

func TestAnExtentIsReplacedOnce(t *testing.T) {
	c, table := start(t)
	ch, e := begin(t, c, table, 1)
	fixture.Must(t, ch.Commit(t.Context(), e))
	for _, want := range []error{nil, ErrConflict} {
		ch, replacement := begin(t, c, table, 1)
		replacement.Remove = e.Add
		if err := ch.Commit(t.Context(), replacement); !errors.Is(err, want) {
			t.Errorf("got %v, want %v", err, want)
		}
	}
}

func TestAChangeDoesNotOutliveItsTable(t *testing.T) {
	c, table := start(t)
	ch, e := begin(t, c, table, 1)
	fixture.Must(t, errors.Join(c.Drop(t.Context(), table), c.Create(t.Context(), &Table{Name: "t", Columns: columns}, false)))
	if err := ch.Commit(t.Context(), e); err == nil || len(current(t, c).Extents) != 0 {
		t.Errorf("rows for the old table reached the new one: %v", err)
	}
}

func TestLoadsThatCreateTheSameTable(t *testing.T) {
	c, _ := start(t)
	for _, test := range []struct {
		columns    []types.Column
		mustCreate bool
		want       error
	}{{columns, false, nil}, {columns, true, ErrTableExists}, {[]types.Column{types.Named("n", types.Text)}, false, ErrTableExists}} {
		ch, e := begin(t, c, &Table{Name: "t", Columns: test.columns}, 1)
		if e.MustCreate = test.mustCreate; !errors.Is(ch.Commit(t.Context(), e), test.want) {
			t.Errorf("%+v: wrong outcome", test)
		}
	}
}

func TestGarbage(t *testing.T) {
	c, table := start(t)
	done, kept := begin(t, c, table, 1)
	given, lost := begin(t, c, table, 1)
	open, pending := begin(t, c, table, 1)
	fixture.Must(t, done.Commit(t.Context(), kept))
	given.End()
	all := IDsOf(slices.Concat(kept.Add, lost.Add, pending.Add))
	check := func(judge func(context.Context, string, string, []string) (Audit, error), folder string, want []string) {
		t.Helper()
		if got, err := judge(t.Context(), "storage-node-17", folder, all); err != nil || !slices.Equal(got.Garbage, slices.Sorted(slices.Values(want))) {
			t.Errorf("got %v, want %v: %v", got, want, err)
		}
	}
	check(c.Audit, table.Folder, all[1:2])
	check(c.Audit, digest("t")+"-"+newID(), nil) // from a catalog that was lost
	check(c.Audit, digest("other")+"-"+newID(), nil)
	check(c.AuditAfterCrash, table.Folder, all[1:])
	if err := open.Commit(t.Context(), pending); !errors.Is(err, errExpired) {
		t.Errorf("a change committed after its files were condemned: %v", err)
	}
	fixture.Must(t, c.Drop(t.Context(), table))
	check(c.Audit, table.Folder, all)
}

func TestALostPageIsAnErrorAndCondemnsNothing(t *testing.T) {
	c, table := start(t)
	ch, e := begin(t, c, table, pageExtents+1)
	fixture.Must(t, ch.Commit(t.Context(), e))
	fixture.Must(t, c.stream.Purge(t.Context(), jetstream.WithPurgeSubject(subjectPrefix+"page.*")))
	if _, err := c.Table(t.Context(), "t"); err == nil || !strings.Contains(err.Error(), "lost a page") {
		t.Errorf("reading: %v", err)
	}
	if a, err := c.Audit(t.Context(), "storage-node-17", table.Folder, IDsOf(e.Add)); err == nil || len(a.Garbage) > 0 {
		t.Errorf("%d extents condemned: %v", len(a.Garbage), err)
	}
}

func TestLaterFormatIsRefusedByNumber(t *testing.T) {
	c, _ := start(t)
	fixture.Must(t, put(t.Context(), c, tableKey("later"), &versioned{Format: manifestFormat + 1}, 0))
	if _, err := c.Table(t.Context(), "later"); err == nil || !strings.Contains(err.Error(), "format version 5") {
		t.Errorf("got %v", err)
	}
}

func TestAWildcardCannotNameAPage(t *testing.T) {
	c, table := start(t)
	ch, e := begin(t, c, table, pageExtents+1)
	fixture.Must(t, ch.Commit(t.Context(), e))
	if p, err := c.readPage(t.Context(), "*"); err == nil || c.purgePage(t.Context(), ">") == nil {
		t.Errorf("read %v, or purged all", p)
	}
}

func TestACommitLosesOnlyTheRowsThatItDeletes(t *testing.T) {
	c, table := start(t)
	load, rows := begin(t, c, table, 2)
	fixture.Must(t, load.Commit(t.Context(), rows))
	deletion, _ := begin(t, c, table, 0)
	err := deletion.Commit(t.Context(), VersionEdit{Remove: rows.Add, Deleted: rows.Add[0].Rows})
	if err == nil || len(current(t, c).Extents) != 2 {
		t.Errorf("a commit has lost rows that it did not delete: %v", err)
	}
}

func TestNoTransactionBeginsOnARecordThatWasLost(t *testing.T) {
	c, table := start(t)
	fixture.Must(t, c.purge(t.Context(), tableKey(table.Name)))
	if txn, err := c.Begin(t.Context(), table); !errors.Is(err, ErrBehind) {
		t.Errorf("got %+v: %v", txn, err)
	}
}
