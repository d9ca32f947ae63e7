package backup

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/frontend/backup/storage"
	"github.com/scand-db/scand/internal/frontend/engine"
	"github.com/scand-db/scand/internal/frontend/sql"
	"github.com/scand-db/scand/internal/sys/diskop"
	"github.com/scand-db/scand/internal/sys/memory"
	"github.com/scand-db/scand/internal/testutil/fixture"
	"github.com/scand-db/scand/internal/testutil/s3server"
)

var quiet = slog.New(slog.DiscardHandler)

func embed(t *testing.T, statements ...string) *engine.Engine {
	t.Helper()
	e, err := engine.Embed(t.Context(), t.TempDir(), engine.Options{Threads: 1, Memory: 64 << 20, Log: quiet})
	fixture.Must(t, err)
	t.Cleanup(e.Close)
	execute(t, e, statements...)
	return e
}

func execute(t *testing.T, e *engine.Engine, statements ...string) {
	t.Helper()
	for _, text := range statements {
		s, err := sql.Parse(text)
		fixture.Must(t, err)
		_, err = e.Execute(t.Context(), s, nil)
		fixture.Must(t, err)
	}
}

// place opens a backup anew for each use, as each command does.
type place struct {
	t        *testing.T
	location string
	s3       storage.S3Options
}

func (p place) open() *Repository {
	p.t.Helper()
	r, err := Open(p.location, storage.Options{S3: p.s3, Log: quiet}, memory.NewPool(64<<20))
	fixture.Must(p.t, err)
	return r
}

func (p place) backup(e *engine.Engine, o Options) error {
	r := p.open()
	defer r.Close()
	_, err := r.Backup(p.t.Context(), e.Cluster(), o)
	return err
}

func (p place) mustBackup(e *engine.Engine, o Options) {
	p.t.Helper()
	err := p.backup(e, o)
	fixture.Must(p.t, err)
}

func (p place) restore(e *engine.Engine, o Restoring) Copied {
	p.t.Helper()
	r := p.open()
	defer r.Close()
	done, err := r.Restore(p.t.Context(), e.Cluster(), o)
	fixture.Must(p.t, err)
	return done
}

func (p place) copyFrom(dir string) {
	p.t.Helper()
	r := p.open()
	defer r.Close()
	fixture.Must(p.t, fs.WalkDir(os.DirFS(dir), ".", func(name string, d fs.DirEntry, err error) error {
		if err != nil || d.IsDir() {
			return err
		}
		data, err := os.ReadFile(filepath.Join(dir, name))
		return errors.Join(err, r.store.Put(p.t.Context(), name, bytes.NewReader(data), nil))
	}))
}

// expectWhole returns the rows that the newest generation has of its last table.
func (p place) expectWhole() int64 {
	p.t.Helper()
	r := p.open()
	defer r.Close()
	if v, err := r.Verify(p.t.Context(), Selection{}, false); err != nil || len(v.Problems) > 0 || v.Extents == 0 {
		p.t.Fatalf("verified %+v: %v", v, err)
	}
	versions, err := r.Versions(p.t.Context(), Selection{})
	fixture.Must(p.t, err)
	return versions[len(versions)-1].Rows
}

func TestABackupOfNothingReplacesNoBackup(t *testing.T) {
	t.Parallel()
	full := embed(t, "CREATE TABLE t (n INTEGER)", "INSERT INTO t VALUES (1), (2)", "INSERT INTO t VALUES (3), (4)")
	empty, p := embed(t), place{t: t, location: t.TempDir()}
	p.mustBackup(empty, Options{})
	p.mustBackup(full, Options{})
	if err := p.backup(empty, Options{}); err == nil || !strings.Contains(err.Error(), "no table to back up") {
		t.Errorf("got %v", err)
	}
	if restored := p.restore(empty, Restoring{}); restored.Extents != 2 {
		t.Errorf("restored %+v", restored)
	}
}

// fuse lets so many steps pass, and then none, as if the process had been killed.
type fuse struct{ left atomic.Int64 }

func (f *fuse) step() error {
	if f.left.Add(-1) < 0 {
		return errors.New("killed")
	}
	return nil
}

type fusedStore struct {
	storage.Store
	*fuse
}

func (s fusedStore) Put(ctx context.Context, name string, content io.WriterTo, check func(*storage.File) error) error {
	if err := s.step(); err != nil {
		return err
	}
	return s.Store.Put(ctx, name, content, check)
}

func (s fusedStore) Remove(ctx context.Context, names []string) error {
	for _, name := range names {
		if err := s.step(); err != nil {
			return err
		}
		if err := s.Store.Remove(ctx, []string{name}); err != nil {
			return err
		}
	}
	return nil
}

// killAtEachStep cuts off a run that replaces the only generation. Each place's files are in a folder below root.
func killAtEachStep(t *testing.T, root string, placeOf func(name string) place, arm func(r *Repository, dir string, f *fuse) (disarm func())) {
	e := embed(t, "CREATE TABLE t AS SELECT 1 AS n")
	placeOf("first").mustBackup(e, Options{})
	execute(t, e, "TRUNCATE t", "INSERT INTO t VALUES (2)", "INSERT INTO t VALUES (3)")
	for steps := int64(0); ; steps++ {
		name := fmt.Sprint(steps)
		p, dir, f := placeOf(name), filepath.Join(root, name), &fuse{}
		p.copyFrom(filepath.Join(root, "first"))
		f.left.Store(steps)
		r := p.open()
		disarm := arm(r, dir, f)
		done, err := r.Backup(t.Context(), e.Cluster(), Options{Keep: 1})
		disarm()
		r.Close()
		if rows := p.expectWhole(); done.Generation > 0 && rows != 2 {
			t.Errorf("after %d steps, generation %d has %d rows", steps, done.Generation, rows)
		}
		p.mustBackup(e, Options{Keep: 1})
		files, _ := filepath.Glob(filepath.Join(dir, "tables", "*", "*"))
		manifests, _ := filepath.Glob(filepath.Join(dir, "manifest*"))
		if rows := p.expectWhole(); rows != 2 || len(files) != 2 || len(manifests) != 1 {
			t.Errorf("after %d steps and another run, there are %d rows in %q and %q", steps, rows, files, manifests)
		}
		if f.left.Load() >= 0 {
			if err != nil || steps < 5 {
				t.Errorf("the run took %d steps: %v", steps, err)
			}
			return
		}
	}
}

func TestAFolderSurvivesAKillAtAnyStep(t *testing.T) {
	t.Parallel()
	root := t.TempDir()
	killAtEachStep(t, root, func(name string) place { return place{t: t, location: filepath.Join(root, name)} },
		func(_ *Repository, dir string, f *fuse) func() {
			return diskop.Intercept(dir, func(diskop.Kind, string) error { return f.step() })
		})
}

func TestABucketSurvivesAKillAtAnyStep(t *testing.T) {
	t.Parallel()
	server := s3server.Start(t)
	s3 := storage.S3Options{Endpoint: server.Endpoint, Region: "us-east-1", CredentialsFile: server.Credentials, Profile: "default"}
	killAtEachStep(t, server.Dir, func(name string) place { return place{t, "s3://" + s3server.Bucket + "/" + name, s3} },
		func(r *Repository, _ string, f *fuse) func() {
			r.store = fusedStore{r.store, f}
			return func() {}
		})
}

// commitRequest commits no rows, under the ID of an append.
func commitRequest(t *testing.T, e *engine.Engine, table, id string) error {
	t.Helper()
	current, err := e.Table(t.Context(), table)
	fixture.Must(t, err)
	txn, err := e.Cluster().Catalog.Begin(t.Context(), current)
	fixture.Must(t, err)
	defer txn.End()
	return txn.Commit(t.Context(), catalog.VersionEdit{Key: catalog.IdempotencyKey{Request: id}})
}

func TestARestoredTableRemembersItsAppends(t *testing.T) {
	t.Parallel()
	const appends = 260 // more than a page of the catalog holds
	e, p := embed(t, "CREATE TABLE t (n INTEGER)"), place{t: t, location: t.TempDir()}
	for i := range appends {
		fixture.Must(t, commitRequest(t, e, "t", fmt.Sprint(i)))
	}
	p.mustBackup(e, Options{})
	fixture.Must(t, commitRequest(t, e, "t", "later"))
	p.restore(e, Restoring{Selection: Selection{Tables: []string{"t"}}, As: "u"})
	for _, id := range []string{"0", "255", "256", "259"} {
		if err := commitRequest(t, e, "u", id); !errors.Is(err, catalog.ErrRepeated) {
			t.Errorf("append %s: %v", id, err)
		}
	}
	fixture.Must(t, commitRequest(t, e, "u", "later"))
	p.mustBackup(e, Options{Tables: []string{"t"}, Keep: 1})
	if files, _ := filepath.Glob(filepath.Join(p.location, "requests", "*")); len(files) != 1 {
		t.Errorf("one generation has %q", files)
	}
}

func TestTheKeyOfThePasswordsIsInNoManifest(t *testing.T) {
	t.Parallel()
	e, p := embed(t, "CREATE TABLE t AS SELECT 1 AS n", "CREATE USER ann PASSWORD 'a long password'"), place{t: t, location: t.TempDir()}
	p.mustBackup(e, Options{})
	keys, err := e.Cluster().ShareKeys(t.Context(), nil)
	fixture.Must(t, err)
	manifest, err := os.ReadFile(filepath.Join(p.location, manifestFile))
	fixture.Must(t, err)
	if len(keys) != 1 || bytes.Contains(manifest, keys[0]) || bytes.Contains(manifest, []byte("SCRAM")) || !bytes.Contains(manifest, []byte("ann")) {
		t.Errorf("with %d keys, the manifest is %q", len(keys), manifest)
	}
	for _, want := range [][][]byte{keys, nil} {
		other := embed(t)
		p.restore(other, Restoring{})
		if got, err := other.Cluster().ShareKeys(t.Context(), nil); err != nil || !slices.EqualFunc(got, want, bytes.Equal) {
			t.Errorf("the restored node has %d keys, want %d: %v", len(got), len(want), err)
		}
		fixture.Must(t, os.RemoveAll(filepath.Join(p.location, keysPrefix)))
	}
}

func TestAGenerationHasTheOldestFormatThatHoldsIt(t *testing.T) {
	t.Parallel()
	e, p := embed(t), place{t: t, location: t.TempDir()}
	for _, step := range []struct {
		statement string
		format    int
	}{{"CREATE TABLE plain (s VARCHAR)", 2}, {"CREATE TABLE searched (s VARCHAR NGRAM)", 3}, {"DROP TABLE searched", 2}} {
		execute(t, e, step.statement)
		p.mustBackup(e, Options{})
		r := p.open()
		m, err := r.manifestOf(t.Context(), 0)
		r.Close()
		fixture.Must(t, err)
		if m.Format != step.format {
			t.Errorf("after %s the format is %d, want %d", step.statement, m.Format, step.format)
		}
	}
}
