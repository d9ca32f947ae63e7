package main

import (
	"cmp"
	"context"
	"fmt"
	"log"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
)

const (
	clickHouseScript  = "clickhouse/worker.js"
	clickHousePackage = "clickhouse/node_modules/chdb"
)

// clickHouseSettings make it give a rollup's totals NULL keys, keep the spaces in
// CSV fields, and compute every answer anew.
const clickHouseSettings = "SET group_by_use_nulls=1, format_csv_null_representation='', " +
	"input_format_csv_trim_whitespaces=0, use_query_cache=0, use_query_condition_cache=0"

func installClickHouse(ctx context.Context) error {
	if _, err := os.Stat(clickHousePackage); err == nil {
		return nil
	}
	log.Print("installing chdb")
	install := command(ctx, "npm", "install", "--no-package-lock", "--no-audit", "--no-fund")
	install.Dir = "clickhouse"
	_, err := execute(install)
	return err
}

func (b *benchmark) clickHouse(ctx context.Context) *exec.Cmd {
	return command(ctx, "node", clickHouseScript, b.path("clickhouse"))
}

// loadClickHouse merges the parts afterwards, untimed, so that no merge competes
// with the queries.
func (b *benchmark) loadClickHouse(ctx context.Context) (load, error) {
	t := b.dataset()
	_, u, err := converse(b.clickHouse(ctx), []string{
		clickHouseSettings,
		t.create(true) + " ENGINE = MergeTree ORDER BY (" + t.order + ")",
		"INSERT INTO " + t.name + " FROM INFILE " + quoteText(b.sourcePath(t.name)) + " FORMAT CSVWithNames",
	}, nil)
	if err != nil {
		return load{}, err
	}
	replies, _, err := converse(b.clickHouse(ctx), []string{"OPTIMIZE TABLE " + t.name + " FINAL"},
		[]string{"SELECT sum(bytes_on_disk) FROM system.parts WHERE active AND table = " + quoteText(t.name)})
	if err != nil {
		return load{}, err
	}
	bytes, err := strconv.ParseInt(strings.TrimSpace(replies[0].CSV), 10, 64)
	if err != nil {
		return load{}, fmt.Errorf("the size of the parts: %w %s", err, replies[0].Error)
	}
	return load{Title: "ClickHouse", Usage: u, Sizes: []size{{"ClickHouse's parts (LZ4)", bytes}}}, nil
}

func (b *benchmark) clickHouseDirect(ctx context.Context) ([][]sample, error) {
	return b.measureClickHouse(ctx, "SET min_bytes_to_use_direct_io=1")
}

func (b *benchmark) clickHouseCached(ctx context.Context) ([][]sample, error) {
	return b.measureClickHouse(ctx, "SET min_bytes_to_use_direct_io=0")
}

// measureClickHouse takes each answer from an untimed first run, in which the sum
// of no rows is NULL as in standard SQL. That setting would slow the timed runs.
func (b *benchmark) measureClickHouse(ctx context.Context, reading string) ([][]sample, error) {
	if err := installClickHouse(ctx); err != nil {
		return nil, err
	}
	if err := b.ensureLoaded("clickhouse", b.reusesPeers(), func() (load, error) { return b.loadClickHouse(ctx) }); err != nil {
		return nil, err
	}
	const answerAt, timedAt = 1, 3
	var statements []string
	for _, q := range b.queries {
		statements = append(statements, "SET aggregate_functions_null_for_empty=1", q.sql, "SET aggregate_functions_null_for_empty=0")
		statements = append(statements, slices.Repeat([]string{q.sql}, b.runs)...)
	}
	replies, _, err := converse(b.clickHouse(ctx), []string{clickHouseSettings, reading}, statements)
	var samples [][]sample
	for runs := range slices.Chunk(replies, timedAt+b.runs) {
		for i := timedAt; i < len(runs); i++ {
			runs[i].CSV, runs[i].Error = runs[answerAt].CSV, cmp.Or(runs[i].Error, runs[answerAt].Error)
		}
		samples = append(samples, samplesOf(runs[timedAt:]))
	}
	return samples, err
}
