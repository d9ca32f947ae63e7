// Package ledger makes up the three business tables of Kori's evaluation, after the
// model that bench/business/README.md states. It knows nothing of how they are stored.
package ledger

import (
	"fmt"
	"hash/fnv"
	"math/rand/v2"

	"github.com/scand-db/scand/internal/data/types"
)

// Config says which tables to make. The same one always gives the same rows.
type Config struct {
	Tables string // the path of business-tables.tsv
	Suite  string // the path of business-suite.sql
	Rows   int    // of each table
	Seed   uint64
}

// Table is a table whose rows can be generated any number of times.
type Table struct {
	Name   string
	Fields []Field
	Rows   int

	seed    uint64
	model   model
	sizes   []int // the number of members of each of the model's entities
	columns []column
}

// Open reads the two files, and returns the tables with the queries over them.
func Open(c Config) ([]*Table, []Query, error) {
	tables, err := readTables(c.Tables)
	if err != nil {
		return nil, nil, err
	}
	queries, err := readSuite(c.Suite)
	if err != nil {
		return nil, nil, err
	}
	for _, t := range tables {
		t.Rows, t.seed = c.Rows, c.Seed
		if err := t.prepare(soughtIn(queries, t.Name)); err != nil {
			return nil, nil, fmt.Errorf("%s: table %s: %w", c.Tables, t.Name, err)
		}
	}
	return tables, queries, nil
}

// Columns returns the table's columns, each with the codec, or with none if it is empty.
func (t *Table) Columns(codec string) []types.Column {
	columns := make([]types.Column, len(t.Fields))
	for i, f := range t.Fields {
		columns[i] = types.Column{Name: f.Name, Type: f.Type, Codec: codec}
	}
	return columns
}

// RecordBytes is the length of the paper's uncompressed record.
func (t *Table) RecordBytes() (n int) {
	for _, f := range t.Fields {
		n += 4 * f.Streams()
	}
	return n
}

// random gives each purpose numbers of its own, so that none disturbs another's.
func (t *Table) random(purpose string) *rand.Rand {
	h := fnv.New64a()
	fmt.Fprint(h, t.Name, " ", purpose)
	return rand.New(rand.NewPCG(t.seed, h.Sum64()))
}
