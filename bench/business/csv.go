package main

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/scand-db/scand/bench/internal/ledger"
	"github.com/scand-db/scand/bench/internal/rig"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/frontend/render"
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

// writeDefinitions writes the statements that make the tables and the categories, and
// the members of the categories as CSV too, for engines that have no categories.
func writeDefinitions(dir string, tables []*ledger.Table, categories []ledger.Category) error {
	files := map[string]string{}
	for _, t := range tables {
		files["tables.sql"] += rig.CreateTable(t.Name, t.Columns("")) + ";\n"
	}
	for _, c := range categories {
		files["categories.sql"] += c.Create() + ";\n"
		for _, row := range slices.Concat([][]string{c.Levels()}, c.Members) {
			files[c.Name+".csv"] += strings.Join(row, ",") + "\n"
		}
	}
	for name, text := range files {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			return err
		}
	}
	return nil
}
