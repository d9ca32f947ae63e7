package main

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"log"
	"os"
	"path/filepath"
	"syscall"
)

// load is what it took to load the files into a store, and what came of it.
type load struct {
	Title string
	Usage usage `json:"-"` // zero unless this run has loaded the store, since times of two runs do not compare
	Sizes []size
	// Stored is the bytes of the extents of each table. Only scand has them.
	Stored map[string]int64
}

type size struct {
	Title string
	Bytes int64
}

// ensureLoaded calls fill with the named store's folder empty, at most once in a
// run. With reuse, a load that an earlier run finished will do.
func (b *benchmark) ensureLoaded(name string, reuse bool, fill func() (load, error)) error {
	if _, done := b.loads[name]; done {
		return nil
	}
	var l load
	receipt := b.path(name + ".json")
	if text, err := os.ReadFile(receipt); reuse && err == nil && json.Unmarshal(text, &l) == nil {
		b.loads[name] = l
		return nil
	}
	log.Print("loading ", name)
	if err := errors.Join(os.RemoveAll(receipt), emptyFolder(b.path(name))); err != nil {
		return err
	}
	l, err := fill()
	if err != nil {
		return err
	}
	b.loads[name] = l
	// Writing back what was loaded must not slow the queries that follow.
	syscall.Sync()
	text, err := json.Marshal(l)
	return errors.Join(err, os.WriteFile(receipt, text, 0o644))
}

// remembered returns what compute does, which must follow from key and the generated rows alone. It keeps
// the result beside those rows, so that a later run need not wait for it.
func remembered[T any](b *benchmark, key string, compute func() (T, error)) (result T, _ error) {
	path := b.path(fmt.Sprintf("answers-%x.json", sha256.Sum256([]byte(key))))
	if text, err := os.ReadFile(path); err == nil && json.Unmarshal(text, &result) == nil {
		return result, nil
	}
	result, err := compute()
	if err != nil {
		return result, err
	}
	text, err := json.Marshal(result)
	return result, errors.Join(err, os.WriteFile(path, text, 0o644))
}

func emptyFolder(path string) error {
	return errors.Join(os.RemoveAll(path), os.MkdirAll(path, 0o755))
}

// sizeOf returns the bytes in a file, or in all the files under a folder.
func sizeOf(path string) (total int64, err error) {
	err = filepath.WalkDir(path, func(_ string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		info, err := entry.Info()
		if err == nil {
			total += info.Size()
		}
		return err
	})
	return total, err
}
