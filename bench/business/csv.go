package main

import (
	"context"
	"errors"
	"os"
	"path/filepath"

	"github.com/scand-db/scand/bench/internal/ledger"
	"github.com/scand-db/scand/internal/render"
	"github.com/scand-db/scand/internal/vector"
)

func writeCSVs(ctx context.Context, dir string, tables []*ledger.Table) error {
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return err
	}
	for _, t := range tables {
		if err := writeCSV(ctx, filepath.Join(dir, t.Name+".csv"), t); err != nil {
			return err
		}
	}
	return nil
}

func writeCSV(ctx context.Context, path string, t *ledger.Table) (err error) {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	w, err := render.New("csv", file, t.Columns(""))
	if err != nil {
		return err
	}
	if err := t.Generate(func(b *vector.Batch) error { return errors.Join(w.Write(b), ctx.Err()) }); err != nil {
		return err
	}
	return w.Close()
}
