package rig

import (
	"context"
	"strings"
	"time"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/write/extentwriter"
)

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
