// Package backup copies tables into a folder or a bucket, in generations, and restores them. It
// handles extents whole, and never their rows.
//
// A backup has these files:
//
//	BACKUP                       tells the place from any other, and is written first
//	tables/FOLDER/EXTENT.extent  as on a node's disk
//	requests/DIGEST              the IDs of the appends that a table remembers
//	keys/DIGEST                  a key that unseals the verifiers of passwords
//	manifest                     of the first generation: msgpack, then its SHA-256
//	manifest.N                   of generation N, from 2
//
// # Invariants
//
//   - A file appears whole or not at all, and a manifest never changes.
//   - A manifest is written after the files that it lists, and removed before them.
//   - A manifest has a checksum only of a file that has been checked.
//   - Only the holder of the store's lock writes a manifest, or removes a file.
package backup

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"regexp"
	"strings"
	"syscall"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/extentlabel"
	"github.com/scand-db/scand/internal/frontend/backup/storage"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/internal/sys/memory"
	"github.com/scand-db/scand/ioengine"
	"github.com/scand-db/scand/layout"
)

const (
	markerFile     = "BACKUP"
	extentsPrefix  = "tables/"
	requestsPrefix = "requests/"
	keysPrefix     = storage.Private

	// maxTransfers is how many extents are on their way at once, if the memory allows.
	maxTransfers = 8
	// transferMemory is for the buffers of one: of its streams, of its file and of its check.
	transferMemory = 8 << 20
)

// extentFile matches what a killed run has half written too.
var extentFile = regexp.MustCompile(`^tables/([0-9a-f]{32}-[0-9a-f]{16})/([0-9a-f]{16}-[0-9a-f]{16})\.extent((?:\.partial)*)$`)

func extentName(folder, id string) string { return extentsPrefix + folder + "/" + id + ".extent" }

var errChecksum = errors.New("does not match its checksum")

// Repository is the place of a backup.
type Repository struct {
	store     storage.Store
	log       *slog.Logger
	queue     *ioengine.Disk // through which layout reads an extent
	transfers int

	buffers, lists *memory.Reservation // of the transfers, and of the manifests
	memoryLimit    int64
}

// Open takes a folder or s3://BUCKET/PREFIX. The caller must close the result.
func Open(location string, o storage.Options, pool *memory.Pool) (*Repository, error) {
	store, err := storage.Open(location, o)
	if err != nil {
		return nil, err
	}
	r := &Repository{store: store, log: cmp.Or(o.Log, slog.Default())}
	if r.queue, err = ioengine.OpenDisk(cmp.Or(o.TempDir, spill.TempDir()), ioengine.Options{Log: o.Log}); err != nil {
		return nil, err
	}
	// The other half is for the manifests, and for an embedded node.
	r.buffers = pool.Reserve("a backup")
	r.transfers = int(min(max(1, r.buffers.Room()/2/transferMemory), maxTransfers))
	r.buffers.Force(int64(r.transfers) * transferMemory)
	r.lists = pool.Reserve("the list of a backup's extents")
	r.memoryLimit = pool.Limit()
	return r, nil
}

// Close unlocks the backup.
func (r *Repository) Close() {
	r.store.Close()
	r.queue.Close()
	r.buffers.Release()
	r.lists.Release()
}

// lock makes the place that of a backup, unless it holds anything else, and keeps other writers out.
func (r *Repository) lock(ctx context.Context) error {
	isEmpty := true
	for entry, err := range r.store.List(ctx, "") {
		if err != nil {
			return err
		}
		if entry.Name != markerFile+ioengine.PartialSuffix {
			isEmpty = false
			break
		}
	}
	var err error
	if isEmpty {
		err = r.store.Put(ctx, markerFile, strings.NewReader("A backup of scand. 'frontend restore' brings it back.\n"), nil)
	} else {
		_, err = r.read(ctx, markerFile)
		if errors.Is(err, fs.ErrNotExist) {
			err = fmt.Errorf("%s is neither empty nor a backup; name a new folder", r.store.Path(""))
		}
	}
	if err != nil {
		return err
	}
	return r.store.Lock(ctx)
}

func (r *Repository) read(ctx context.Context, name string) ([]byte, error) {
	file, err := r.store.Open(ctx, name)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	data := make([]byte, file.Size())
	_, err = io.ReadFull(file, data)
	return data, err
}

// sizes lists the files whose names begin with any of some prefixes.
func (r *Repository) sizes(ctx context.Context, prefixes ...string) (map[string]int64, error) {
	sizes := map[string]int64{}
	for _, prefix := range prefixes {
		for entry, err := range r.store.List(ctx, prefix) {
			if err != nil {
				return nil, err
			}
			sizes[entry.Name] = entry.Size
		}
	}
	return sizes, nil
}

// A blob is a small file that is named by its SHA-256, so that generations share it.
var blobDigest = regexp.MustCompile(`^[0-9a-f]{64}$`)

func digestOf(data []byte) string {
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:])
}

// writeBlob also mends one that is damaged.
func (r *Repository) writeBlob(ctx context.Context, prefix string, data []byte) (digest string, _ error) {
	digest = digestOf(data)
	if _, err := r.readBlob(ctx, prefix, digest); err == nil {
		return digest, nil
	}
	return digest, r.store.Put(ctx, prefix+digest, bytes.NewReader(data), nil)
}

func (r *Repository) readBlob(ctx context.Context, prefix, digest string) ([]byte, error) {
	if !blobDigest.MatchString(digest) {
		return nil, fmt.Errorf("%.80q cannot name a file of a backup", digest)
	}
	data, err := r.read(ctx, prefix+digest)
	if err == nil && digestOf(data) != digest {
		return nil, fmt.Errorf("%s %w", r.store.Path(prefix+digest), errChecksum)
	}
	return data, err
}

// storedExtent is an extent's file, and what it must hold.
type storedExtent struct {
	folder, id  string
	rows, bytes int64
	sum         []byte // nil if no manifest has it
}

func storedAs(folder string, e catalog.Extent) storedExtent {
	return storedExtent{folder: folder, id: e.ID, rows: e.Rows, bytes: e.Bytes}
}

func (e storedExtent) name() string { return extentName(e.folder, e.id) }

// openExtent returns a file that it has checked, and its checksum.
func (r *Repository) openExtent(ctx context.Context, e storedExtent) (_ *storage.File, sum []byte, _ error) {
	if !catalog.IsFolder(e.folder) || !catalog.IsExtentID(e.id) {
		return nil, nil, fmt.Errorf("there can be no extent %.60q in folder %.60q", e.id, e.folder)
	}
	file, err := r.store.Open(ctx, e.name())
	if err != nil {
		return nil, nil, err
	}
	if sum, err = r.check(ctx, file, e); err != nil {
		file.Close()
		return nil, nil, err
	}
	return file, sum, nil
}

// check reads a whole file, and returns its SHA-256. If none is known yet, the extent's own checksums
// decide. The sum leaves out the label, which a file of an earlier release gains if it is fetched again.
func (r *Repository) check(ctx context.Context, file *storage.File, e storedExtent) (sum []byte, _ error) {
	if err := checkSize(file.Path, file.Size(), e); err != nil {
		return nil, err
	}
	head, hash := make([]byte, extentlabel.Size), sha256.New()
	if _, err := file.ReadAt(head, 0); err != nil {
		return nil, fmt.Errorf("%s: %w", file.Path, err)
	}
	if !extentlabel.Matches(head, e.id) {
		return nil, damaged(file.Path, "the file does not begin as extent %s does", e.id)
	}
	if _, err := io.Copy(hash, io.NewSectionReader(file, int64(len(head)), file.Size())); err != nil {
		return nil, err
	}
	sum = hash.Sum(nil)
	if e.sum == nil {
		return sum, r.checkBlocks(ctx, file, e)
	}
	if !bytes.Equal(sum, e.sum) {
		return nil, damaged(file.Path, "it %v", errChecksum)
	}
	return sum, nil
}

func (r *Repository) checkBlocks(ctx context.Context, file *storage.File, e storedExtent) error {
	footer, err := layout.Verify(ctx, r.queue.Borrow(file.Path, file, file.Size()))
	if err != nil {
		return err
	}
	var rows int64
	for _, n := range footer.SetRows {
		rows += int64(n)
	}
	if rows != e.rows {
		return damaged(file.Path, "it has %d rows, and should have %d", rows, e.rows)
	}
	return nil
}

func checkSize(path string, size int64, e storedExtent) error {
	if size != e.bytes {
		return damaged(path, "it has %d bytes, and should have %d", size, e.bytes)
	}
	return nil
}

func damaged(path, format string, args ...any) error {
	return fmt.Errorf("%s: %w: %s", path, layout.ErrDamaged, fmt.Sprintf(format, args...))
}

// isLoss reports whether an error is about one file, and not about the way to the store.
func isLoss(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, layout.ErrDamaged) || errors.Is(err, errChecksum) || errors.Is(err, syscall.EIO)
}
