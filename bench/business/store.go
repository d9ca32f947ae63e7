package main

import (
	"context"
	"fmt"
	"path/filepath"

	"github.com/scand-db/scand/bench/internal/ledger"
	"github.com/scand-db/scand/bench/internal/rig"
	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/write/extentwriter"
)

// encoding is a codec for every column. Each has a store of its own, in which the
// tables have the names that the suite uses.
type encoding struct{ name, codec string }

var (
	automatic = encoding{"automatic", ""}
	rid       = encoding{"RID", "rid"}
	plain     = encoding{"plain", "plain"}
	encodings = []encoding{automatic, rid, {"RI", "ri"}, {"ID", "id"}, {"I", "i"}, plain}
)

func (b *benchmark) start(ctx context.Context, e encoding, readRate int64) (*rig.Rig, error) {
	return rig.Start(ctx, filepath.Join(b.scratch, e.name), b.resources, readRate)
}

// load fills an encoding's store, and returns the bytes of each table's extents.
func (b *benchmark) load(ctx context.Context, e encoding, tables []*ledger.Table) (sizes []int64, _ error) {
	r, err := b.start(ctx, e, 0)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	for _, c := range b.categories {
		if _, err := r.Run(ctx, c.Create()); err != nil {
			return nil, fmt.Errorf("creating %s: %w", c.Name, err)
		}
	}
	for _, t := range tables {
		fmt.Fprintf(b.progress, "loading %s, %s\n", t.Name, e.name)
		added, err := r.Append(ctx, &catalog.Table{Name: t.Name, Columns: t.Columns(e.codec)},
			func(w *extentwriter.Writer) error { return t.Generate(w.AddBatch) })
		if err != nil {
			return nil, fmt.Errorf("loading %s, %s: %w", t.Name, e.name, err)
		}
		sizes = append(sizes, added.Bytes)
	}
	return sizes, nil
}
