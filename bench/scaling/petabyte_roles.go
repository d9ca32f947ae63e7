package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"regexp"
	"runtime/debug"
	"slices"
	"strconv"
	"time"

	"github.com/scand-db/scand/bench/internal/markdown"
	"github.com/scand-db/scand/bench/internal/rig"
	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/natshost"
	"github.com/scand-db/scand/internal/cluster/repair"
	"github.com/scand-db/scand/internal/data/literal"
)

const (
	// repeats is how many runs give a median.
	repeats = 21
	// serverHeap is the server's GOMEMLIMIT, in MiB, as a node that hosts it has one from its --memory.
	// Without any, the server keeps the files that it has read until its heap has doubled.
	serverHeap = 192
)

// hostNATS prints the server's URL, and returns only if it cannot start.
func hostNATS(dir string) error {
	debug.SetMemoryLimit(serverHeap << 20)
	host, err := natshost.Start(dir, "127.0.0.1:0", slog.New(slog.DiscardHandler))
	if err != nil {
		return err
	}
	fmt.Println(host.URL())
	select {}
}

// catalogUser is a process that works on the made-up table.
type catalogUser struct {
	*rig.Rig
	catalog *catalog.Catalog
	process string
	rows    [][]string
}

// useCatalog prints its rows of the report as JSON. started is when the process was, in Unix nanoseconds.
func useCatalog(ctx context.Context, process, url, started string) error {
	nanos, err := strconv.ParseInt(started, 10, 64)
	if err != nil {
		return err
	}
	r, err := connectRig(ctx, url)
	if err != nil {
		return err
	}
	u := &catalogUser{Rig: r, catalog: r.Cluster().Catalog, process: process}
	switch process {
	case "Frontend":
		err = u.frontend(ctx, time.Unix(0, nanos))
	case "Node":
		err = u.node(ctx)
	default:
		err = u.controller(ctx)
	}
	return errors.Join(err, json.NewEncoder(os.Stdout).Encode(u.rows))
}

func (u *catalogUser) note(work string, took time.Duration) error {
	peak, err := peakMemory(os.Getpid())
	u.rows = append(u.rows, []string{u.process, work, markdown.Millis(took), peak})
	return err
}

func (u *catalogUser) measure(work string, runs int, do func() error) error {
	took, err := median(runs, do)
	if err != nil {
		return fmt.Errorf("%s: %w", work, err)
	}
	return u.note(work, took)
}

var prunedTo = regexp.MustCompile(`(\d+) of (\d+) extents`)

// planDay fails unless the plan has about a day's share of the extents.
func (u *catalogUser) planDay(ctx context.Context, day int) error {
	date := func(day int) string { return time.Unix(int64(day)*86_400, 0).UTC().Format(time.DateOnly) }
	plan, err := u.Run(ctx, fmt.Sprintf("EXPLAIN SELECT count(*) FROM events WHERE ts >= '%s' AND ts < '%s' AND message LIKE '%%error%%'", date(day), date(day+1)))
	if err != nil {
		return err
	}
	var text []byte
	for row := range plan.Batch.Rows {
		text = literal.Format(text, plan.Batch.Columns[2], row)
	}
	var kept, all int
	_, _ = fmt.Sscanf(string(prunedTo.Find(text)), "%d of %d", &kept, &all) // without a match, none is kept
	if share := all / madeUpDays; kept == 0 || kept < share-1 || kept > share+1 {
		return fmt.Errorf("a day's plan is %s", text)
	}
	return nil
}

func (u *catalogUser) frontend(ctx context.Context, started time.Time) error {
	day := 100
	if err := u.planDay(ctx, day); err != nil {
		return err
	}
	if err := u.note("Start, and plan a one-day lookup", time.Since(started)); err != nil {
		return err
	}
	t, err := u.catalog.Outline(ctx, "events")
	if err != nil {
		return err
	}
	n := int(t.Tally().Extents)
	old, err := u.catalog.Sample(ctx, t, repeats)
	if err != nil {
		return err
	}
	return errors.Join(
		u.measure("Plan it again", repeats, func() error { return u.planDay(ctx, day) }),
		u.measure("Plan one for another day", repeats, func() error {
			day += 31
			return u.planDay(ctx, day)
		}),
		u.measure("Begin and commit a new extent", repeats, func() error { return addMadeUp(ctx, u.catalog, t, n-1, n, n) }),
		u.measure("Begin and commit 100, which changes the tree", repeats, func() error { return addMadeUp(ctx, u.catalog, t, n-100, n, n) }),
		u.measure("Begin and commit the replacement of an old one", repeats, func() error {
			e := old.Extents[0]
			old.Extents = old.Extents[1:]
			return u.replace(ctx, t, e)
		}),
	)
}

func (u *catalogUser) replace(ctx context.Context, t *catalog.Table, old catalog.Extent) error {
	txn, err := u.catalog.Begin(ctx, t)
	if err != nil {
		return err
	}
	defer txn.End()
	merged := old
	merged.ID = catalog.NewExtentID(txn.ID)
	return txn.Commit(ctx, catalog.VersionEdit{Kind: catalog.Merge, Remove: []catalog.Extent{old}, Add: []catalog.Extent{merged}})
}

// node does with the catalog what a node's compaction and its sweep do.
func (u *catalogUser) node(ctx context.Context) error {
	name := madeUpNode(0)
	t, err := u.catalog.Outline(ctx, "events")
	if err != nil {
		return err
	}
	var files []string
	err = u.measure("List its own extents, once after a start", 1, func() error {
		own, err := u.catalog.List(ctx, t, catalog.Filter{Node: name})
		if err == nil {
			files = catalog.IDsOf(own.Extents)
		}
		return err
	})
	if err != nil {
		return err
	}
	slices.Sort(files)
	ledger := u.catalog.NewLedger(name, t.Folder)
	onDisks := catalog.Files{Changed: files, Has: func(id string) bool {
		_, found := slices.BinarySearch(files, id)
		return found
	}}
	compare := func() error {
		audit, err := ledger.Audit(ctx, onDisks)
		onDisks.Changed = nil
		if wrong := slices.Concat(audit.Garbage, audit.Missing); len(wrong) > 0 || int64(len(files)) != t.CopiesByNode()[name] {
			return errors.Join(err, fmt.Errorf("%d of %d files are garbage or missing", len(wrong), len(files)))
		}
		return err
	}
	return errors.Join(u.measure("Compare its files with the catalog, likewise", 1, compare), u.measure("Compare them again, each minute", 5, compare))
}

func (u *catalogUser) controller(ctx context.Context) error {
	return errors.Join(
		u.measure("Remove the pages that all these commits have replaced", 1, func() error { return u.catalog.SweepPagesAfterCrash(ctx) }),
		u.measure("Look for such pages, each minute", 3, func() error { return u.catalog.SweepPages(ctx) }),
		u.measure("Ask the nodes about every copy", 1, func() error {
			health, err := repair.CheckHealth(ctx, u.Cluster())
			if err == nil && !health.IsSafe() {
				return errors.New(health.String())
			}
			return err
		}),
	)
}
