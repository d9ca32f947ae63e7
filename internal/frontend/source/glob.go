package source

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"slices"
	"strings"
	"syscall"

	"github.com/scand-db/scand/internal/data/types"
)

const (
	// MaxFiles bounds the files of one call, whose paths are held in memory.
	MaxFiles = 100_000
	// maxEntries bounds the entries of folders that one call looks at.
	maxEntries = 10 * MaxFiles
	wildcards  = "*?["
)

// List returns the files that some paths name. Each may have the wildcards *, ?, [a-z] and **,
// and must match a file. The matches of one come in the order of their paths.
func (a Access) List(ctx context.Context, patterns ...string) ([]File, error) {
	l := &listing{ctx: ctx, access: a}
	for _, pattern := range patterns {
		before := len(l.files)
		if err := l.add(pattern); err != nil {
			return nil, err
		}
		if len(l.files) == before {
			return nil, fmt.Errorf("no file matches %q", pattern)
		}
	}
	return l.files, nil
}

// Glob is the table function that lists files.
func Glob(ctx context.Context, call Call, access Access) (Source, error) {
	patterns, err := call.paths()
	if err = cmp.Or(err, call.Options.Check(call.Name)); err != nil {
		return nil, err
	}
	l, paths := &listing{ctx: ctx, access: access}, NewValues(types.Named("file", types.Text))
	for _, pattern := range patterns {
		if err := l.add(pattern); err != nil {
			return nil, err
		}
	}
	for _, file := range l.files {
		paths.Append(types.TextValue(validText(file.Path)))
	}
	return paths, nil
}

type listing struct {
	ctx     context.Context
	access  Access
	files   []File
	entries int
}

func (l *listing) add(pattern string) error {
	before := len(l.files)
	defer func() { slices.SortFunc(l.files[before:], func(a, b File) int { return cmp.Compare(a.Path, b.Path) }) }()
	if first := strings.IndexAny(pattern, wildcards); first >= 0 {
		start := strings.LastIndexByte(pattern[:first], '/') + 1
		segments := strings.Split(pattern[start:], "/")
		if at := slices.Index(segments, "**"); at >= 0 && slices.Contains(segments[at+1:], "**") {
			return fmt.Errorf("%s has more than one **", pattern)
		}
		if segments[len(segments)-1] == "**" {
			segments = append(segments, "*")
		}
		if err := l.match(pattern[:start], segments); err != nil || len(l.files) > before {
			return err
		}
	}
	// A file's own name may look like a pattern.
	info, err := l.access.stat(pattern)
	switch {
	case err != nil:
		return unlessAbsent(err)
	case info.IsDir():
		return fmt.Errorf("%s is a folder; name its files, as in %s", pattern, path.Join(pattern, "**", "*.parquet"))
	case !info.Mode().IsRegular():
		return errIrregular(pattern)
	}
	return l.found(pattern, info)
}

func unlessAbsent(err error) error {
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) {
		return nil
	}
	return err
}

func (l *listing) found(path string, info fs.FileInfo) error {
	if len(l.files) == MaxFiles {
		return fmt.Errorf("more than %d files match", MaxFiles)
	}
	l.files = append(l.files, File{Path: path, Size: info.Size(), access: l.access})
	return nil
}

// match adds the files that segments match in a folder, which is empty or ends in a slash.
func (l *listing) match(folder string, segments []string) error {
	first, rest := segments[0], segments[1:]
	switch {
	case first == "**":
		if err := l.match(folder, rest); err != nil {
			return err
		}
		return l.each(folder, func(entry fs.DirEntry) error {
			if !entry.IsDir() { // nor is a link, which could lead in a circle
				return nil
			}
			return l.match(folder+entry.Name()+"/", segments)
		})
	case !strings.ContainsAny(first, wildcards):
		return l.descend(folder+first, rest)
	}
	first = strings.ReplaceAll(first, "[!", "[^")
	return l.each(folder, func(entry fs.DirEntry) error {
		if matches, _ := path.Match(first, entry.Name()); !matches { // a malformed pattern matches nothing
			return nil
		}
		return l.descend(folder+entry.Name(), rest)
	})
}

func (l *listing) descend(path string, rest []string) error {
	info, err := l.access.stat(path)
	switch {
	case err != nil:
		return unlessAbsent(err)
	case len(rest) > 0 && info.IsDir():
		return l.match(path+"/", rest)
	case len(rest) == 0 && info.Mode().IsRegular():
		return l.found(path, info)
	}
	return nil
}

func (l *listing) each(folder string, visit func(fs.DirEntry) error) error {
	dir, err := l.access.open(cmp.Or(folder, "."))
	if err != nil {
		return unlessAbsent(err)
	}
	defer dir.Close()
	for l.ctx.Err() == nil {
		entries, err := dir.ReadDir(256)
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return unlessAbsent(about(folder, err))
		}
		l.entries += len(entries)
		if l.entries > maxEntries {
			return fmt.Errorf("the pattern leads through more than %d files and folders", maxEntries)
		}
		for _, entry := range entries {
			if err := visit(entry); err != nil {
				return err
			}
		}
	}
	return context.Cause(l.ctx)
}
