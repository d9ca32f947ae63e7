package e2e

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/scand-db/scand/internal/frontend/engine"
)

const (
	ledgerWriters = 3
	ledgerEntries = 40 // of each writer
)

// ledger is a table whose amounts sum to zero in every version: an entry is two
// rows that are inserted together, and deleted together.
type ledger struct {
	engine    *engine.Engine
	projected bool // projections come and go meanwhile
	// Entries that are never deleted, counted before and after their insert.
	begun, acknowledged atomic.Int64
}

func TestConcurrentWorkStaysExact(t *testing.T) {
	t.Parallel()
	const plain, designed = "", "ORDER BY (amount) WITH (replicas = 2)"
	for _, c := range []struct{ configuration, design string }{{"staged", plain}, {"cluster", plain}, {"cluster", designed}} {
		t.Run(c.configuration+" "+c.design, func(t *testing.T) {
			t.Parallel()
			run := configurations[c.configuration](t)
			l := &ledger{engine: run.engine, projected: c.design == designed}
			_, err := execute(t.Context(), l.engine, "CREATE TABLE ledger (entry INTEGER, kept BOOLEAN, amount BIGINT) "+c.design, "csv")
			must(t, err)
			must(t, l.work(t.Context()))
			must(t, compactAll(t.Context(), l.engine))
			must(t, l.audit(t.Context()))
			if o, err := execute(t.Context(), l.engine, "DELETE FROM ledger WHERE NOT kept", "csv"); err != nil || o.Rows != 0 {
				t.Errorf("%d deleted rows came back (%v)", o.Rows, err)
			}
			awaitNoGarbage(t, l.engine, run.disks)
		})
	}
}

// work audits and compacts for as long as the writers write.
func (l *ledger) work(ctx context.Context) error {
	group, ctx := errgroup.WithContext(ctx)
	var finished atomic.Int64
	for writer := range ledgerWriters {
		group.Go(func() error {
			defer finished.Add(1)
			return l.write(ctx, writer*ledgerEntries)
		})
	}
	chores := []func(context.Context) error{l.audit, func(ctx context.Context) error { return compactAll(ctx, l.engine) }}
	if l.projected {
		chores = append(chores, l.project)
	}
	for _, chore := range chores {
		group.Go(func() (err error) {
			for err == nil && finished.Load() < ledgerWriters {
				err = chore(ctx)
			}
			return err
		})
	}
	return group.Wait()
}

// project has one projection that a delete can filter, and one that it must make anew.
func (l *ledger) project(ctx context.Context) error {
	for _, text := range []string{
		"DROP PROJECTION IF EXISTS whole ON ledger", "CREATE PROJECTION whole ON ledger (amount, kept, entry) ORDER BY (entry)",
		"DROP PROJECTION IF EXISTS narrow ON ledger", "CREATE PROJECTION narrow ON ledger (amount) ORDER BY (amount DESC)",
	} {
		if _, err := execute(ctx, l.engine, text, "csv"); err != nil {
			return err
		}
		table, err := l.engine.Table(ctx, "ledger")
		if err != nil {
			return err
		}
		want, _ := table.Totals()
		for _, part := range table.WithProjections()[1:] {
			if rows, _ := part.Totals(); rows != want {
				return fmt.Errorf("projection %s has %d rows of %d", part.Definition.Name, rows, want)
			}
		}
	}
	return nil
}

func (l *ledger) write(ctx context.Context, first int) error {
	for entry := first; entry < first+ledgerEntries; entry++ {
		l.begun.Add(1)
		insert := fmt.Sprintf("INSERT INTO ledger VALUES (%d, true, %[1]d), (%[1]d, true, -%[1]d), (%[1]d, false, 5), (%[1]d, false, -5)", entry)
		if _, err := execute(ctx, l.engine, insert, "csv"); err != nil {
			return err
		}
		if l.acknowledged.Add(1); entry%4 != 3 {
			continue
		}
		o, err := execute(ctx, l.engine, fmt.Sprintf("DELETE FROM ledger WHERE NOT kept AND entry BETWEEN %d AND %d", first, entry), "csv")
		if err != nil {
			return err
		}
		if o.Rows != 8 {
			return fmt.Errorf("deleting four entries removed %d rows", o.Rows)
		}
	}
	return nil
}

func (l *ledger) audit(ctx context.Context) error {
	least := l.acknowledged.Load()
	o, err := execute(ctx, l.engine, "SELECT coalesce(sum(amount), 0), count(if(kept, 1, NULL)), count(DISTINCT entry) FROM ledger", "csv")
	if err != nil {
		return err
	}
	most := l.begun.Load()
	var balance, kept, entries int64
	_, row, _ := strings.Cut(o.result, "\n")
	if _, err := fmt.Sscanf(row, "%d,%d,%d", &balance, &kept, &entries); err != nil {
		return err
	}
	if balance != 0 || kept != 2*entries || entries < least || entries > most {
		return fmt.Errorf("got a balance of %d and %d kept rows of %d entries; want 0, and two rows each of %d to %d", balance, kept, entries, least, most)
	}
	return nil
}

func TestCompactionGivesWayToDrop(t *testing.T) {
	t.Parallel()
	e := embeddedSite(t).engine()
	for range 20 {
		_, err := execute(t.Context(), e, "CREATE TABLE t AS SELECT 1", "csv")
		must(t, err)
		var compaction errgroup.Group
		compaction.Go(func() error { return compactAll(t.Context(), e) })
		// A query gives the compaction a head start.
		_, queryErr := execute(t.Context(), e, "SELECT * FROM t", "csv")
		_, dropErr := execute(t.Context(), e, "DROP TABLE t", "csv")
		must(t, errors.Join(queryErr, dropErr, compaction.Wait()))
	}
}

// A writer adds each parent before its child, so no moment has a child without one.
func TestAQueryReadsAllItsTablesAtOneMoment(t *testing.T) {
	t.Parallel()
	e := embeddedSite(t).engine()
	run := func(text string) string {
		out, err := execute(t.Context(), e, text, "csv")
		if err != nil {
			t.Errorf("%s: %v", text, err)
		}
		return out.result
	}
	run("CREATE TABLE parents (id BIGINT)")
	run("CREATE TABLE children (id BIGINT)")
	// The views are read between the two tables, which leaves time for both commits.
	views := ""
	for i := range 30 {
		run(fmt.Sprintf("CREATE VIEW v%d AS SELECT 0 AS n", i))
		views += fmt.Sprintf(" + (SELECT n FROM v%d)", i)
	}
	written := make(chan struct{})
	go func() {
		defer close(written)
		for id := range 150 {
			run(fmt.Sprintf("INSERT INTO parents VALUES (%d)", id))
			run(fmt.Sprintf("INSERT INTO children VALUES (%d)", id))
		}
	}()
	for isWriting := true; isWriting; {
		select {
		case <-written:
			isWriting = false
		default:
		}
		if got := run("SELECT (SELECT count(*) FROM parents)" + views + " >= (SELECT count(*) FROM children) AS whole"); got != "whole\ntrue\n" {
			t.Errorf("a query has seen children without their parents: %q", got)
			break
		}
	}
	<-written
}

func TestBusyTablesAreJoinedOverASlowLink(t *testing.T) {
	t.Parallel()
	host := newNode(t, "alpha").up(t, "--listen", "127.0.0.1:0")
	near, p := site{t, "--server", host.url}, startProxy(t, strings.TrimPrefix(host.url, "nats://"))
	near.frontend("query", "CREATE TABLE a AS SELECT 1 AS n; CREATE TABLE b AS SELECT 1 AS n").succeeds()
	writer, reader := near.engine(), site{t, "--server", p.address}.engine()
	p.setDelay(100 * time.Millisecond)
	ctx, stop := context.WithCancel(t.Context())
	var writing errgroup.Group
	for _, table := range []string{"a", "b"} {
		// These commits add no extent, which a merge could replace under the query.
		writing.Go(func() (err error) {
			for ; err == nil && ctx.Err() == nil; time.Sleep(10 * time.Millisecond) {
				_, err = execute(t.Context(), writer, "ALTER TABLE "+table+" SET (replicas = 1)", "csv")
			}
			return err
		})
	}
	out, err := execute(t.Context(), reader, "SELECT count(*) AS n FROM a JOIN b USING (n)", "csv")
	stop()
	must(t, errors.Join(err, writing.Wait()))
	if out.result != "n\n1\n" {
		t.Errorf("got %q", out.result)
	}
}
