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
	"time"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/msgpack"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/access"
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
	// Users is nil if there has never been one.
	Users *access.Saved `msgpack:"users,omitempty"`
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
	Name       string                      `msgpack:"name"`
	Kind       types.RelationKind          `msgpack:"kind,omitempty"`
	Text       string                      `msgpack:"text,omitempty"`
	Owner      string                      `msgpack:"owner,omitempty"`
	Columns    []types.Column              `msgpack:"columns"`
	Design     catalog.StorageOptions      `msgpack:"design"`
	Attributes catalog.Attributes          `msgpack:"attributes,omitempty"`
	Positions  map[string]catalog.Position `msgpack:"positions,omitempty"`
	Folder     string                      `msgpack:"folder"`
	Extents    []catalog.Extent            `msgpack:"extents"` // with those of its projections

	Grants access.SavedGrants `msgpack:"grants,omitempty"`
}

// save leaves out a projection that is still being built.
func save(t *catalog.Table) savedTable {
	s := savedTable{Name: t.Name, Kind: t.Kind, Text: t.Text, Owner: t.Owner, Columns: t.Columns, Design: t.StorageOptions, Attributes: t.Attributes, Positions: t.Positions, Folder: t.Folder}
	s.Design.Projections = nil
	for _, projection := range t.WithProjections() {
		if projection.Definition != nil && projection.Definition.Builder != "" {
			continue
		}
		s.Extents = append(s.Extents, projection.Extents...)
		if projection.Definition != nil {
			s.Design.Projections = append(s.Design.Projections, *projection.Definition)
		}
	}
	return s
}

// totals returns the table's rows, and its bytes with those of its projections.
func (t savedTable) totals() (rows, bytes int64) {
	for _, e := range t.Extents {
		bytes += e.Bytes
		if e.Projection == "" {
			rows += e.LiveRows()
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

// DefaultKeep is a week of nightly backups.
const DefaultKeep = 7

// generation is what one run has left in a backup's folder.
type generation struct {
	number   int
	manifest *manifest // nil if it is damaged
	damage   error
}

// generationNumbers lists those of a folder, oldest first.
func generationNumbers(dir string) (numbers []int, _ error) {
	entries, err := os.ReadDir(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	for _, entry := range entries {
		if number, ok := generationOf(entry.Name()); ok {
			numbers = append(numbers, number)
		}
	}
	slices.Sort(numbers)
	return numbers, nil
}

func errNoBackup(dir string) error { return fmt.Errorf("%s holds no finished backup", dir) }

// readGenerations returns those of a folder, oldest first.
func readGenerations(dir string) (all []generation, _ error) {
	numbers, err := generationNumbers(dir)
	if err != nil {
		return nil, err
	}
	for _, number := range numbers {
		m, err := readManifest(dir, number)
		if err != nil && !errors.Is(err, errChecksum) {
			return nil, err
		}
		all = append(all, generation{number: number, manifest: m, damage: err})
	}
	return all, nil
}

// isExpired reports whether each table that g copied has had keep later backups. Counting
// for each table keeps frequent backups of one from pushing out those of the others.
func (g generation) isExpired(later []generation, keep int) bool {
	later = slices.DeleteFunc(slices.Clone(later), func(l generation) bool { return l.manifest == nil })
	if len(later) < keep {
		return false
	}
	if g.manifest == nil {
		return true
	}
	for _, t := range g.manifest.Tables {
		backups := 0
		for _, l := range later {
			if l.manifest.covers(t.Name) {
				backups++
			}
		}
		if backups < keep && g.manifest.covers(t.Name) {
			return false
		}
	}
	return true
}

// Version is a table as one generation of a backup copied it.
type Version struct {
	Generation  int
	Taken       time.Time
	Table       string
	Rows, Bytes int64
}

// Versions lists what each generation in dir copied of some tables, or of all if none is
// named, oldest first. If some generations are damaged, it returns the others with the error.
func Versions(dir string, tables []string) (versions []Version, _ error) {
	all, err := readGenerations(dir)
	if err != nil {
		return nil, err
	}
	if len(all) == 0 {
		return nil, errNoBackup(dir)
	}
	var damage error
	for _, g := range all {
		if g.manifest == nil {
			damage = errors.Join(damage, g.damage)
			continue
		}
		for _, t := range g.manifest.Tables {
			if g.manifest.covers(t.Name) && isChosen(t.Name, tables) {
				rows, bytes := t.totals()
				versions = append(versions, Version{Generation: g.number, Taken: time.Unix(g.manifest.Taken, 0), Table: t.Name, Rows: rows, Bytes: bytes})
			}
		}
	}
	return versions, damage
}

// isChosen reports whether a table is among some names. No names stand for all tables.
func isChosen(table string, names []string) bool {
	return len(names) == 0 || slices.ContainsFunc(names, func(name string) bool { return types.FoldName(name) == types.FoldName(table) })
}
