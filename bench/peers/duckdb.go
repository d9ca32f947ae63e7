package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"

	"golang.org/x/sys/unix"
)

// duckDB is a database file, or with no path a database in memory. Each call
// starts a process of its own.
type duckDB struct {
	bin  binaries
	path string
}

func (d duckDB) exec(ctx context.Context, statements ...string) (usage, error) {
	_, u, err := converse(command(ctx, d.bin.path("duckdb"), d.path), statements, nil)
	return u, err
}

// ask runs queries, all of which must succeed.
func (d duckDB) ask(ctx context.Context, queries ...string) ([]reply, error) {
	replies, _, err := converse(command(ctx, d.bin.path("duckdb"), d.path+"?access_mode=read_only"), nil, queries)
	for i, r := range replies {
		if r.err() != nil {
			return nil, fmt.Errorf("DuckDB: %s: %w", queries[i], r.err())
		}
	}
	return replies, err
}

// parquetSize returns the size of a table as Parquet with zstd.
func (d duckDB) parquetSize(ctx context.Context, table string) (int64, error) {
	path := d.path + ".parquet"
	defer os.Remove(path)
	if _, err := d.exec(ctx, "COPY "+table+" TO "+quoteText(path)+" (FORMAT parquet, COMPRESSION zstd)"); err != nil {
		return 0, err
	}
	return sizeOf(path)
}

// evict drops the file from the page cache, which keeps pages until they are clean.
func (d duckDB) evict() error {
	f, err := os.Open(d.path)
	if err != nil {
		return err
	}
	defer f.Close()
	return errors.Join(f.Sync(), unix.Fadvise(int(f.Fd()), 0, 0, unix.FADV_DONTNEED))
}

func (b *benchmark) duckDB() duckDB {
	if t := b.tpc(); t != nil {
		return duckDB{b.bin, b.path("duckdb", t.name+".duckdb")}
	}
	return duckDB{b.bin, b.path("duckdb", b.dataset().name+".duckdb")}
}

// maxTies is how many rows beyond a limit are fetched, in case they tie with the last. All of them
// would swell this process, whose peak Linux counts as that of its children too.
const maxTies = 2000

func (b *benchmark) expectedAnswers(ctx context.Context) (expected []expectation, _ error) {
	statements := statementsOf(b.queries)
	for i, q := range b.queries {
		if unlimited, limit := cutLimit(q.sql); q.ties && limit > 0 {
			statements[i] = fmt.Sprint(unlimited, " LIMIT ", limit+maxTies)
		}
	}
	replies, err := remembered(b, strings.Join(statements, ";"), func() ([]reply, error) { return b.duckDB().ask(ctx, statements...) })
	for i, r := range replies {
		expected = append(expected, expect(b.queries[i], r))
	}
	return expected, err
}

func (b *benchmark) loadDuckDB(ctx context.Context) (load, error) {
	d, t := b.duckDB(), b.dataset()
	if b.growth { // DuckDB only gives the answers, and the file will do for that
		_, err := d.exec(ctx, "CREATE VIEW "+t.name+" AS FROM "+quoteText(b.sourcePath(t.name)))
		return load{}, err
	}
	u, err := d.exec(ctx, t.create(false), "COPY "+t.name+" FROM "+quoteText(b.sourcePath(t.name))+" (HEADER)", "CHECKPOINT")
	if err != nil {
		return load{}, err
	}
	file, fileErr := sizeOf(d.path)
	parquet, err := d.parquetSize(ctx, t.name)
	return load{Title: "DuckDB", Usage: u, Sizes: []size{{"DuckDB's file", file}, {"Parquet with zstd", parquet}}}, errors.Join(fileErr, err)
}

func (b *benchmark) duckDBCold(ctx context.Context) ([][]sample, error) {
	return b.sampleEach(ctx, func(sql string) sample {
		if err := b.duckDB().evict(); err != nil {
			return sample{err: err}
		}
		replies, err := b.duckDB().ask(ctx, sql)
		if err != nil {
			return sample{err: err}
		}
		return replies[0].sample()
	})
}

// openInMemory starts a DuckDB that has a copy of the tables in memory.
func (b *benchmark) openInMemory(ctx context.Context) (*conversation, error) {
	setup := []string{"ATTACH " + quoteText(b.duckDB().path) + " AS stored (READ_ONLY)"}
	for _, t := range b.tables {
		setup = append(setup, "CREATE TABLE "+t.name+" AS FROM stored."+t.name)
	}
	c, err := startConversation(command(ctx, b.bin.path("duckdb"), ""))
	if err != nil {
		return nil, err
	}
	if err := c.sample(append(setup, "DETACH stored")...).err; err != nil {
		c.close()
		return nil, err
	}
	return c, nil
}

func (b *benchmark) duckDBInMemory(ctx context.Context) (samples [][]sample, _ error) {
	peer, err := b.openInMemory(ctx)
	if err != nil {
		return nil, err
	}
	defer peer.close()
	for _, q := range b.queries {
		peer.sample(q.sql) // warms up
		var runs []sample
		for range b.runs {
			runs = append(runs, peer.sample(q.sql))
		}
		samples = append(samples, runs)
	}
	return samples, ctx.Err()
}
