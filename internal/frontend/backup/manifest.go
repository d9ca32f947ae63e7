package backup

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/msgpack"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/ioengine"
)

// A backup's folder is laid out as a disk is, with these files more:
//
//	BACKUP       tells the folder from any other, and is written first
//	manifest     of the first generation: msgpack, then its SHA-256
//	manifest.N   of generation N, from 2
//
// A manifest is written after its extents and removed before them. It never changes.
const (
	markerFile     = "BACKUP"
	manifestFile   = "manifest"
	manifestFormat = 2 // adds taken and only
)

var errChecksum = errors.New("does not match its checksum")

// manifest is the catalog of one generation of a backup.
type manifest struct {
	Format int   `msgpack:"format"`
	Taken  int64 `msgpack:"taken,omitempty"` // Unix seconds
	// Only names the tables that the run copied, unless it copied all. The others in
	// Tables are as the generation before had them.
	Only   []string     `msgpack:"only,omitempty"`
	Tables []savedTable `msgpack:"tables"`
}

// covers reports whether the run looked for a table of this name.
func (m *manifest) covers(table string) bool { return isChosen(table, m.Only) }

func manifestName(generation int) string {
	if generation == 1 {
		return manifestFile
	}
	return manifestFile + "." + strconv.Itoa(generation)
}

// generationOf is the inverse of manifestName.
func generationOf(file string) (generation int, ok bool) {
	if file == manifestFile {
		return 1, true
	}
	generation, err := strconv.Atoi(strings.TrimPrefix(file, manifestFile+"."))
	return generation, err == nil && generation > 1 && file == manifestName(generation)
}

type savedTable struct {
	Name      string                      `msgpack:"name"`
	Kind      types.RelationKind          `msgpack:"kind,omitempty"`
	Text      string                      `msgpack:"text,omitempty"`
	Columns   []types.Column              `msgpack:"columns"`
	Design    catalog.StorageOptions      `msgpack:"design"`
	Positions map[string]catalog.Position `msgpack:"positions,omitempty"`
	Folder    string                      `msgpack:"folder"`
	Extents   []catalog.Extent            `msgpack:"extents"` // with those of its projections
}

// save leaves out a projection that is still being built.
func save(t *catalog.Table) savedTable {
	s := savedTable{Name: t.Name, Kind: t.Kind, Text: t.Text, Columns: t.Columns, Design: t.StorageOptions, Positions: t.Positions, Folder: t.Folder}
	s.Design.Projections = nil
	for _, part := range t.WithProjections() {
		if part.Projection != nil && part.Projection.Builder != "" {
			continue
		}
		s.Extents = append(s.Extents, part.Extents...)
		if part.Projection != nil {
			s.Design.Projections = append(s.Design.Projections, *part.Projection)
		}
	}
	return s
}

// totals returns the table's rows, and its bytes with those of its projections.
func (t savedTable) totals() (rows, bytes int64) {
	for _, e := range t.Extents {
		bytes += e.Bytes
		if e.Projection == "" {
			rows += e.Rows
		}
	}
	return rows, bytes
}

// mark makes dir the folder of a backup, unless it holds anything else.
func mark(dir string, disk *ioengine.Disk) error {
	entries, err := os.ReadDir(dir)
	entries = slices.DeleteFunc(entries, func(e fs.DirEntry) bool {
		return e.Name() == "lost+found" || e.Name() == markerFile+ioengine.PartialSuffix
	})
	switch {
	case err != nil || slices.ContainsFunc(entries, func(e fs.DirEntry) bool { return e.Name() == markerFile }):
		return err
	case len(entries) > 0:
		return fmt.Errorf("%s is neither empty nor a backup; name a new folder", dir)
	default:
		return writeFile(disk, markerFile, []byte("A backup of scand. 'frontend restore' brings it back.\n"))
	}
}

func writeFile(disk *ioengine.Disk, name string, data []byte) error {
	w, err := disk.Create(name)
	if err != nil {
		return err
	}
	if _, err = w.Write(data); err == nil {
		err = w.Commit()
	}
	return errors.Join(err, w.Close())
}

// encode returns the content of the manifest's file, and the manifest as it will be read from that.
func (m *manifest) encode() (data []byte, stored *manifest, _ error) {
	data, err := msgpack.Marshal(m)
	if err != nil {
		return nil, nil, err
	}
	stored = &manifest{}
	if err := msgpack.Unmarshal(data, stored); err != nil {
		return nil, nil, fmt.Errorf("there are too many extents for one backup; spread the tables over several folders: %w", err)
	}
	sum := sha256.Sum256(data)
	return append(data, sum[:]...), stored, nil
}

func readManifest(dir string, generation int) (*manifest, error) {
	path := filepath.Join(dir, manifestName(generation))
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	body := data[:max(0, len(data)-sha256.Size)]
	if sum := sha256.Sum256(body); !bytes.Equal(sum[:], data[len(body):]) {
		return nil, fmt.Errorf("%s %w", path, errChecksum)
	}
	var version struct {
		Format int `msgpack:"format"`
	}
	if err := msgpack.Peek(body, &version); err == nil && (version.Format < 1 || version.Format > manifestFormat) {
		return nil, fmt.Errorf("the backup has format version %d and this release reads up to %d; upgrade scand", version.Format, manifestFormat)
	}
	m := &manifest{}
	if err := msgpack.Unmarshal(body, m); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if m.Taken == 0 { // format 1 does not say
		info, err := os.Stat(path)
		if err != nil {
			return nil, err
		}
		m.Taken = info.ModTime().Unix()
	}
	return m, nil
}
