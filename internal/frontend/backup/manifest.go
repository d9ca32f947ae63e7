package backup

import (
	"bytes"
	"context"
	"crypto/sha256"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/msgpack"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/access"
	"github.com/scand-db/scand/internal/frontend/backup/storage"
)

const (
	manifestFile = "manifest"
	// The first format has none of the fields that may be left out, but for a table's kind, text and positions.
	generationsFormat = 2
	ngramFormat       = 3
	latestFormat      = ngramFormat
)

// manifest is the catalog of one generation of a backup.
type manifest struct {
	Format int   `msgpack:"format"`
	Taken  int64 `msgpack:"taken,omitempty"` // Unix seconds
	// Only names the tables that the run looked for, unless those were all, and Failed those
	// that it could not read. Tables has the others, and these, as the generation before did.
	Only   []string             `msgpack:"only,omitempty"`
	Failed []catalog.Unreadable `msgpack:"failed,omitempty"`
	Tables []savedTable         `msgpack:"tables"`
	// Users is nil if there has never been one. Their keys are in files of their own, which
	// Keys names, so that one who may restore tables need not be able to unseal the verifiers.
	Users *access.Saved `msgpack:"users,omitempty"`
	Keys  []string      `msgpack:"keys,omitempty"`
}

// covers reports whether the run has either copied t anew, or found it gone.
func (m *manifest) covers(t savedTable) bool { return isChosen(t.Name, m.Only) && !m.hasFailed(t) }

// hasFailed knows a table by its folder too, since it may have been renamed.
func (m *manifest) hasFailed(t savedTable) bool {
	return slices.ContainsFunc(m.Failed, func(u catalog.Unreadable) bool {
		return sameName(u.Name, t.Name) || u.Digest == catalog.DigestOf(t.Folder)
	})
}

// table returns nil if the generation has none of that name.
func (m *manifest) table(name string) *savedTable {
	if at := slices.IndexFunc(m.Tables, func(t savedTable) bool { return sameName(t.Name, name) }); at >= 0 {
		return &m.Tables[at]
	}
	return nil
}

func sameName(a, b string) bool { return types.FoldName(a) == types.FoldName(b) }

// isChosen reports whether a table is among some names. No names stand for all tables.
func isChosen(table string, names []string) bool {
	return len(names) == 0 || slices.ContainsFunc(names, func(name string) bool { return sameName(name, table) })
}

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
	// Extents has those of the projections too, each under the ID that it had when it was first copied.
	Extents []catalog.Extent `msgpack:"extents"`
	// Sums has the SHA-256 of each extent's file after its label, end to end.
	Sums []byte `msgpack:"sums,omitempty"`
	// Requests names the file with the IDs of the table's last appends.
	Requests string             `msgpack:"requests,omitempty"`
	Grants   access.SavedGrants `msgpack:"grants,omitempty"`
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

// stored describes the file of the i-th extent.
func (t savedTable) stored(i int) storedExtent {
	e := storedAs(t.Folder, t.Extents[i])
	if len(t.Sums) == len(t.Extents)*sha256.Size {
		e.sum = t.Sums[i*sha256.Size:][:sha256.Size]
	}
	return e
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

// Copied counts what a backup has copied or a restore has brought back.
type Copied struct {
	Tables, Extents, Bytes int64
}

func totalOf(tables []savedTable) (total Copied) {
	for _, t := range tables {
		_, bytes := t.totals()
		total.Tables++
		total.Extents += int64(len(t.Extents))
		total.Bytes += bytes
	}
	return total
}

// format returns the oldest in which the manifest can be written.
func (m *manifest) format() int {
	for _, t := range m.Tables {
		if slices.ContainsFunc(t.Columns, func(c types.Column) bool { return c.Ngram }) {
			return ngramFormat
		}
	}
	return generationsFormat
}

// encode returns the content of the manifest's file, and the manifest as it will be read from that.
func (m *manifest) encode() (data []byte, stored *manifest, _ error) {
	data, err := msgpack.Marshal(m)
	if err != nil {
		return nil, nil, err
	}
	stored = &manifest{}
	if err := msgpack.Unmarshal(data, stored); err != nil {
		return nil, nil, fmt.Errorf("%w: %w", errTooManyExtents, err)
	}
	sum := sha256.Sum256(data)
	return append(data, sum[:]...), stored, nil
}

func (r *Repository) readManifest(ctx context.Context, file storage.Entry) (*manifest, error) {
	if err := r.reserveFor(listSize{encoded: file.Size}); err != nil {
		return nil, err
	}
	data, err := r.read(ctx, file.Name)
	if err != nil {
		return nil, err
	}
	path, body := r.store.Path(file.Name), data[:max(0, len(data)-sha256.Size)]
	if sum := sha256.Sum256(body); !bytes.Equal(sum[:], data[len(body):]) {
		return nil, fmt.Errorf("%s %w", path, errChecksum)
	}
	var version struct {
		Format int `msgpack:"format"`
	}
	if err := msgpack.Peek(body, &version); err == nil && (version.Format < 1 || version.Format > latestFormat) {
		return nil, fmt.Errorf("the backup has format version %d and this release reads up to %d; upgrade scand", version.Format, latestFormat)
	}
	if err := r.reserveFor(sizeOf(body)); err != nil {
		return nil, err
	}
	m := &manifest{}
	if err := msgpack.Unmarshal(body, m); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if m.Taken == 0 { // format 1 does not say
		m.Taken = file.Modified.Unix()
	}
	return m, nil
}
