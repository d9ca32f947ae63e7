package upkeep

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/scand-db/scand/internal/catalog"
	"github.com/scand-db/scand/internal/diskop"
	"github.com/scand-db/scand/internal/pack"
	"github.com/scand-db/scand/internal/types"
)

// A backup's folder is laid out as a disk is, with two more files:
//
//	BACKUP     tells the folder from any other, and is written first
//	manifest   msgpack, then its SHA-256. It is replaced last, in one rename
const (
	markerFile     = "BACKUP"
	manifestFile   = "manifest"
	manifestFormat = 1
)

// manifest is the catalog of a backup.
type manifest struct {
	Format int          `msgpack:"format"`
	Tables []savedTable `msgpack:"tables"`
}

type savedTable struct {
	Name      string                      `msgpack:"name"`
	Kind      types.RelationKind          `msgpack:"kind,omitempty"`
	Text      string                      `msgpack:"text,omitempty"`
	Columns   []types.Column              `msgpack:"columns"`
	Design    catalog.Design              `msgpack:"design"`
	Positions map[string]catalog.Position `msgpack:"positions,omitempty"`
	Folder    string                      `msgpack:"folder"`
	Extents   []catalog.Extent            `msgpack:"extents"` // with those of its projections
}

// save leaves out a projection that is still being built.
func save(t *catalog.Table) savedTable {
	s := savedTable{Name: t.Name, Kind: t.Kind, Text: t.Text, Columns: t.Columns, Design: t.Design, Positions: t.Positions, Folder: t.Folder}
	s.Design.Projections = nil
	for _, part := range t.Parts() {
		if part.Of != nil && part.Of.Builder != "" {
			continue
		}
		if s.Extents = append(s.Extents, part.Extents...); part.Of != nil {
			s.Design.Projections = append(s.Design.Projections, *part.Of)
		}
	}
	return s
}

// mark makes dir the folder of a backup, unless it holds anything else.
func mark(dir string) error {
	entries, err := os.ReadDir(dir)
	if errors.Is(err, fs.ErrNotExist) {
		err = diskop.Mkdir(dir)
	}
	entries = slices.DeleteFunc(entries, func(e fs.DirEntry) bool { return e.Name() == "lost+found" })
	switch {
	case err != nil || slices.ContainsFunc(entries, func(e fs.DirEntry) bool { return e.Name() == markerFile }):
		return err
	case len(entries) > 0:
		return fmt.Errorf("%s is neither empty nor a backup; name a new folder", dir)
	default:
		return writeDurably(filepath.Join(dir, markerFile), []byte("A backup of scand. 'frontend restore' brings it back.\n"))
	}
}

func writeDurably(path string, data []byte) error {
	f, err := diskop.Create(path, func() (*os.File, error) { return os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o640) })
	if err != nil {
		return err
	}
	if err = diskop.Write(f, data, 0); err == nil {
		err = diskop.Sync(f)
	}
	return errors.Join(err, f.Close())
}

func (m *manifest) write(dir string) error {
	data, err := pack.Marshal(m)
	if err != nil {
		return err
	}
	if err := pack.Unmarshal(data, &manifest{}); err != nil {
		return fmt.Errorf("there are too many extents for one backup; name fewer tables: %w", err)
	}
	path, sum := filepath.Join(dir, manifestFile), sha256.Sum256(data)
	if err := writeDurably(path+".next", append(data, sum[:]...)); err != nil {
		return err
	}
	if err := diskop.Rename(path+".next", path); err != nil {
		return err
	}
	return diskop.SyncDir(dir)
}

func readManifest(dir string) (*manifest, error) {
	path := filepath.Join(dir, manifestFile)
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s holds no finished backup", dir)
	} else if err != nil {
		return nil, err
	}
	body := data[:max(0, len(data)-sha256.Size)]
	if sum := sha256.Sum256(body); !bytes.Equal(sum[:], data[len(body):]) {
		return nil, fmt.Errorf("%s does not match its checksum", path)
	}
	var version struct {
		Format int `msgpack:"format"`
	}
	if err := pack.Peek(body, &version); err == nil && version.Format != manifestFormat {
		return nil, fmt.Errorf("the backup has format version %d and this release reads only %d; upgrade scand", version.Format, manifestFormat)
	}
	m := &manifest{}
	if err := pack.Unmarshal(body, m); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return m, nil
}
