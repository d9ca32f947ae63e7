package rig

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/write/extentwriter"
)

// Result is what a statement took and, if it is a query, its rows.
type Result struct {
	engine.Stats
	Batch *vector.Batch
}

// Run runs one statement.
func (r *Rig) Run(ctx context.Context, text string) (result Result, _ error) {
	statement, err := sql.NewScript(text).Next()
	if err != nil {
		return result, err
	}
	result.Stats, err = r.Execute(ctx, statement, func(columns []types.Column) (func(*vector.Batch) error, error) {
		result.Batch = vector.NewBatch(types.OfColumns(columns))
		return func(b *vector.Batch) error {
			result.Batch.AppendRange(b, 0, b.Rows)
			return nil
		}, nil
	})
	return result, err
}

// lines spells a query's rows and sorts them, since SQL leaves the order of ties open.
func (r Result) lines() []string {
	lines := make([]string, r.Batch.Rows)
	var line []byte
	for row := range lines {
		line = line[:0]
		for _, v := range r.Batch.Columns {
			if v.IsNull(row) {
				line = append(line, 0)
			} else {
				line = literal.Format(line, v, row)
			}
			line = append(line, '\t')
		}
		lines[row] = string(line)
	}
	slices.Sort(lines)
	return lines
}

// Filled is what a load stored, and how long it took.
type Filled struct {
	Bytes   int64
	Elapsed time.Duration
}

// CreateTable returns the statement that creates a table.
func CreateTable(name string, columns []types.Column) string {
	var list []string
	for _, c := range columns {
		list = append(list, c.Name+" "+c.Type.String())
		if c.Codec != "" {
			list[len(list)-1] += " CODEC " + c.Codec
		}
	}
	return "CREATE TABLE " + name + " (" + strings.Join(list, ", ") + ")"
}

// Fill creates a table, with a clause after its columns, and loads some rows into it.
func (r *Rig) Fill(ctx context.Context, name string, columns []types.Column, clause string, rows *vector.Batch) (Filled, error) {
	if _, err := r.Run(ctx, CreateTable(name, columns)+" "+clause); err != nil {
		return Filled{}, err
	}
	t, err := r.Table(ctx, name)
	if err != nil {
		return Filled{}, err
	}
	start := time.Now()
	added, err := r.Append(ctx, t, func(w *extentwriter.Writer) error { return w.AddBatch(rows) })
	return Filled{Bytes: added.Bytes, Elapsed: time.Since(start)}, err
}
