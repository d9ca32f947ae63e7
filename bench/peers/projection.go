package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
)

// needle is the query of the scan suite that fetches every column of the rows of one part.
const needle = "needle"

// measureProjection runs needle on a copy of the store, before and after it has a projection by part.
func measureProjection(ctx context.Context, bin binaries, c config, out io.Writer) error {
	b := newBenchmark(bin, c)
	original, expected, err := b.prepareScand(ctx)
	if err != nil {
		return err
	}
	at := slices.IndexFunc(b.queries, func(q query) bool { return q.name == needle })
	if at < 0 {
		return errors.New("the suite has no query named " + needle)
	}
	store, err := original.copyStore()
	defer os.RemoveAll(store.place)
	if err != nil {
		return err
	}
	before := judge(b.repeat(ctx, store, b.queries[at].sql), expected[at])
	created, err := store.run(ctx, "--memory", spillMemory, "query", "CREATE PROJECTION by_part ON lineitem ("+b.dataset().columnNames()+") ORDER BY (l_partkey)")
	if err != nil {
		return err
	}
	after := judge(b.repeat(ctx, store, b.queries[at].sql), expected[at])
	plainBytes, plainErr := sizeOf(original.place)
	projectedBytes, projectedErr := sizeOf(store.place)
	if err := errors.Join(before.err, after.err, plainErr, projectedErr); err != nil {
		return err
	}
	printTable(out, fmt.Sprintf("`%s`: %s", needle, b.heading()), [][]string{
		{"", "read, MB", "times fewer bytes", "ms", "data folder, MB"},
		{"The table alone", ratio(before.stats.BytesRead, 1e6), "", figure(before.millis), ratio(plainBytes, 1e6)},
		{
			"With all columns ordered by l_partkey", ratio(after.stats.BytesRead, 1e6), ratio(before.stats.BytesRead, after.stats.BytesRead),
			figure(after.millis), ratio(projectedBytes, 1e6),
		},
	})
	printTable(out, "Under --memory "+spillMemory, [][]string{
		{"", "seconds", "peak RSS, MB"},
		{"CREATE PROJECTION", figure(created.WallMillis / 1000), ratio(created.PeakBytes, 1e6)},
	})
	return nil
}
