package main

import (
	"cmp"
	"context"
	"log"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// columnType gives a column its type, and the nearest that ClickHouse has.
type columnType struct{ name, standard, clickHouse string }

// dataset is the one table of a suite that runs on every engine.
type dataset struct {
	name, title string
	suite       string // the file of its queries
	columns     []columnType
	order       string // the columns that its rows arrive sorted by
	// generate writes the rows, with a header if the file is CSV. It may use the file's folder for scratch.
	generate func(ctx context.Context, path string) error
}

func (b *benchmark) dataset() dataset {
	switch {
	case b.logs:
		return logDataset(b.logRows, logSuite)
	case b.json:
		return jsonDataset(b.logRows)
	case b.heavy:
		return logDataset(b.logRows, heavySuite)
	}
	return lineitemDataset(b.bin, b.scale)
}

func (d dataset) create(forClickHouse bool) string {
	var columns []string
	for _, c := range d.columns {
		if forClickHouse {
			c.standard = c.clickHouse
		}
		columns = append(columns, c.name+" "+c.standard)
	}
	return "CREATE TABLE " + d.name + " (" + strings.Join(columns, ", ") + ")"
}

func (d dataset) columnNames() string {
	var names []string
	for _, c := range d.columns {
		names = append(names, c.name)
	}
	return strings.Join(names, ", ")
}

// prepareSuite makes the dataset, and takes the queries from a file.
func (b *benchmark) prepareSuite(ctx context.Context) (err error) {
	d := b.dataset()
	if b.queries, err = readSuite(cmp.Or(b.suite, d.suite), b.only); err != nil {
		return err
	}
	b.tables = []table{{d.name, d.create(false)}}
	if err := b.ensureGenerated(ctx, d); err != nil {
		return err
	}
	measured := slices.Contains(b.engines, "duckdb-cold") || slices.Contains(b.engines, "duckdb-memory")
	return b.ensureLoaded("duckdb", b.reusesPeers() || !measured, func() (load, error) { return b.loadDuckDB(ctx) })
}

// reusesPeers is false only where a target compares the times of loads.
func (c *config) reusesPeers() bool { return c.reuse || c.logs || c.heavy }

// prepareScand is prepareSuite for scand alone: it returns the loaded store, and the answers.
func (b *benchmark) prepareScand(ctx context.Context) (frontend, []expectation, error) {
	if err := b.prepareSuite(ctx); err != nil {
		return frontend{}, nil, err
	}
	expected, err := b.expectedAnswers(ctx)
	if err != nil {
		return frontend{}, nil, err
	}
	store, err := b.embedded(ctx)
	return store, expected, err
}

// ensureGenerated makes the file of a dataset, unless an earlier run finished doing so.
func (b *benchmark) ensureGenerated(ctx context.Context, d dataset) error {
	if _, err := os.Stat(b.sourcePath(d.name)); err == nil {
		return nil
	}
	log.Print("generating ", d.title)
	scratch := b.path("generating")
	if err := emptyFolder(scratch); err != nil {
		return err
	}
	defer os.RemoveAll(scratch)
	partial := filepath.Join(scratch, filepath.Base(b.sourcePath(d.name)))
	if err := d.generate(ctx, partial); err != nil {
		return err
	}
	return os.Rename(partial, b.sourcePath(d.name))
}
