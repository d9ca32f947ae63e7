package store

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync"
)

// Every disk holds each key of the passwords as keys/DIGEST.key, framed like a commit record.
const (
	keysDir   = "keys"
	keySuffix = ".key"
)

// savingKeys keeps two requests from writing one file at once.
var savingKeys sync.Mutex

// Keys returns the keys that any disk has whole.
func (s *Store) Keys() (keys [][]byte, _ error) {
	for _, d := range s.inService() {
		entries, err := os.ReadDir(filepath.Join(d.dir, keysDir))
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
		for _, entry := range entries {
			if filepath.Ext(entry.Name()) != keySuffix {
				continue
			}
			key, err := readFrame(filepath.Join(d.dir, keysDir, entry.Name()))
			if err != nil {
				s.log.Warn("a key of the passwords is damaged, and is passed over", "error", err)
				continue
			}
			keys = append(keys, key)
		}
	}
	slices.SortFunc(keys, bytes.Compare)
	return slices.CompactFunc(keys, bytes.Equal), nil
}

// SaveKey makes a key durable on the disks that lack it. It succeeds if one disk has it.
func (s *Store) SaveKey(key []byte) error {
	savingKeys.Lock()
	defer savingKeys.Unlock()
	sum := sha256.Sum256(key)
	path := filepath.Join(keysDir, hex.EncodeToString(sum[:8])+keySuffix)
	drives := s.inService()
	failures := make([]error, len(drives))
	for i, d := range drives {
		if _, err := readFrame(filepath.Join(d.dir, path)); err != nil {
			failures[i] = d.write(path, bytes.NewReader(frame(key)))
		}
	}
	if slices.Contains(failures, nil) {
		return nil
	}
	return errors.Join(failures...)
}
