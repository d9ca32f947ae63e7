package main

import (
	"context"
	"errors"
	"io/fs"
	"os"

	"github.com/scand-db/scand/ioengine"
	"github.com/scand-db/scand/layout"
)

// blockSet is the box around a block set of integer columns.
type blockSet struct {
	rows     int
	min, max []int64
}

func (s blockSet) has(column int, value int64) bool {
	return s.min[column] <= value && value <= s.max[column]
}

// blockSets reads the footers of all the extents on a disk.
func blockSets(ctx context.Context, dir string) (sets []blockSet, _ error) {
	names, err := fs.Glob(os.DirFS(dir), "tables/*/*.extent")
	if err != nil {
		return nil, err
	}
	disk, err := ioengine.OpenDisk(dir, ioengine.Options{})
	if err != nil {
		return nil, err
	}
	defer disk.Close()
	for _, name := range names {
		file, err := disk.Open(name)
		if err != nil {
			return nil, err
		}
		footer, err := layout.ReadFooter(ctx, file)
		if err := errors.Join(err, file.Close()); err != nil {
			return nil, err
		}
		for i, rows := range footer.SetRows {
			set := blockSet{rows: rows}
			for _, blocks := range footer.Blocks {
				set.min, set.max = append(set.min, blocks[i].Min.Int.Lo), append(set.max, blocks[i].Max.Int.Lo)
			}
			sets = append(sets, set)
		}
	}
	return sets, nil
}
