package backup

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"

	"golang.org/x/sync/errgroup"
)

// Problem is a file of a backup that is missing or damaged.
type Problem struct {
	Table       string // empty if it is not a table's
	Generations []int  // that need the file
	Err         error
}

// Verified is the state of a backup.
type Verified struct {
	Generations    int
	Extents, Bytes int64 // that are whole
	Problems       []Problem
}

// needed is a file that some generations list.
type needed struct {
	Problem
	extent         *storedExtent // nil for a blob
	prefix, digest string
}

// Verify reads each file that some generations list, and checks it. If quick, it checks only that the
// extents are there and have their sizes. It needs no cluster.
func (r *Repository) Verify(ctx context.Context, s Selection, quick bool) (v Verified, _ error) {
	files, err := r.listNeeded(ctx, s, &v)
	if err != nil {
		return v, err
	}
	sizes, err := r.sizes(ctx, extentsPrefix)
	if err != nil {
		return v, err
	}
	checking, running := errgroup.WithContext(ctx)
	checking.SetLimit(r.transfers)
	for _, f := range files {
		checking.Go(func() error {
			f.Err = r.verifyFile(running, f, sizes, quick)
			if isLoss(f.Err) {
				return nil
			}
			return f.Err
		})
	}
	if err := checking.Wait(); err != nil {
		return v, err
	}
	for _, name := range slices.Sorted(maps.Keys(files)) {
		switch f := files[name]; {
		case f.Err != nil:
			v.Problems = append(v.Problems, f.Problem)
		case f.extent != nil:
			v.Extents++
			v.Bytes += f.extent.bytes
		}
	}
	return v, nil
}

// listNeeded returns the files by name, and notes the generations in v.
func (r *Repository) listNeeded(ctx context.Context, s Selection, v *Verified) (map[string]*needed, error) {
	all, err := r.chosenGenerations(ctx, s.Generation)
	if err != nil {
		return nil, err
	}
	v.Generations = len(all)
	files, absent := neededFiles{}, slices.Clone(s.Tables)
	err = r.each(ctx, all, func(g generation) {
		if g.manifest == nil {
			v.Problems = append(v.Problems, Problem{Generations: []int{g.number}, Err: g.damage})
			return
		}
		absent = slices.DeleteFunc(absent, func(name string) bool { return g.manifest.table(name) != nil })
		files.addAll(g, s.Tables)
	})
	if err == nil && len(absent) > 0 && len(v.Problems) == 0 {
		err = fmt.Errorf("the backup has no table %q; --list shows what it has", absent[0])
	}
	return files, err
}

type neededFiles map[string]*needed

func (files neededFiles) addAll(g generation, tables []string) {
	add := func(name, table string, f needed) {
		if known := files[name]; known != nil {
			f.Generations = known.Generations
		}
		f.Table = table
		f.Generations = slices.Compact(append(f.Generations, g.number))
		files[name] = &f
	}
	for _, t := range g.manifest.Tables {
		if !isChosen(t.Name, tables) {
			continue
		}
		for i := range t.Extents {
			e := t.stored(i)
			add(e.name(), t.Name, needed{extent: &e})
		}
		if t.Requests != "" {
			add(requestsPrefix+t.Requests, t.Name, needed{prefix: requestsPrefix, digest: t.Requests})
		}
	}
	if len(tables) == 0 {
		for _, digest := range g.manifest.Keys {
			add(keysPrefix+digest, "", needed{prefix: keysPrefix, digest: digest})
		}
	}
}

func (r *Repository) verifyFile(ctx context.Context, f *needed, sizes map[string]int64, quick bool) error {
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	if f.extent == nil {
		_, err := r.readBlob(ctx, f.prefix, f.digest)
		if f.prefix == keysPrefix && errors.Is(err, fs.ErrPermission) {
			r.log.Warn("the key of the passwords cannot be read, and is not checked", "error", err)
			return nil
		}
		return err
	}
	path := r.store.Path(f.extent.name())
	size, exists := sizes[f.extent.name()]
	switch {
	case !exists:
		return fmt.Errorf("%s: %w", path, fs.ErrNotExist)
	case quick:
		return checkSize(path, size, *f.extent)
	}
	file, _, err := r.openExtent(ctx, *f.extent)
	if err == nil {
		file.Close()
	}
	return err
}
