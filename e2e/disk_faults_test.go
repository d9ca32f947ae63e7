package e2e

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/cluster/repair"
	"github.com/scand-db/scand/internal/cluster/replica"
	"github.com/scand-db/scand/internal/frontend/engine"
	storagenode "github.com/scand-db/scand/internal/node/server"
	"github.com/scand-db/scand/internal/node/store"
	"github.com/scand-db/scand/internal/sys/diskop"
)

type diskFault string

const (
	oneError diskFault = "error" // one call fails
	fullDisk diskFault = "full"  // from one call on, all fail that need room
	crash    diskFault = "crash" // the disks stay as they were before one call
)

// losses are the crashes that are tried at each call: of the process, and of the machine.
var losses = []loss{{}, {content: true}, {names: true}, {names: true, content: true}}

// saboteur lets a fault strike at one of the calls that change a node's disk. A crash
// takes the other node too.
type saboteur struct {
	mu     sync.Mutex
	shadow *shadow
	victim string    // the disk, with a separator after it
	fault  diskFault // none if empty
	spared int       // calls to come before the fault
	struck diskop.Kind
	images []image
}

func (s *saboteur) before(kind diskop.Kind, path string) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	mine := strings.HasPrefix(path+"/", s.victim) || path == s.shadow.root
	if s.fault != "" && mine {
		if s.spared--; s.spared == -1 {
			s.struck = kind
			s.freeze()
		}
	}
	switch {
	case mine && s.spared == -1 && s.fault == oneError, s.spared < 0 && s.fault == crash:
		return syscall.EIO
	case mine && s.spared < 0 && s.fault == fullDisk && kind != diskop.KindRemove:
		return syscall.ENOSPC
	case kind == diskop.KindSync:
		s.shadow.sync(path)
	}
	return nil
}

func (s *saboteur) freeze() {
	if s.fault == crash {
		for _, l := range losses {
			s.images = append(s.images, s.shadow.image(l))
		}
	}
}

// during runs work with a fault after so many calls. A crash that has not come by
// the end comes then.
func (s *saboteur) during(fault diskFault, spared int, work func() error) error {
	s.mu.Lock()
	s.fault, s.spared, s.struck, s.images = fault, spared, "", nil
	s.mu.Unlock()
	err := work()
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.struck == "" {
		s.freeze()
	}
	if fault != crash {
		s.fault = ""
	}
	return err
}

// bench is two nodes in this process that do nothing unasked, so that the calls of
// one statement can be counted. The catalog is not on their disks.
type bench struct {
	t       *testing.T
	engine  *engine.Engine
	catalog *catalog.Catalog
	root    string
	nodes   []*storagenode.Node
}

var benchNodes = []string{"alpha", "beta"}

func newPlainBench(t *testing.T) *bench {
	b := &bench{t: t, engine: startNATS(t, server.Options{JetStream: true}).engine(), root: t.TempDir()}
	var err error
	b.catalog, err = catalog.Open(t.Context(), b.engine.Conn())
	must(t, err)
	t.Cleanup(b.stop)
	return b
}

func newBench(t *testing.T, victim string) (*bench, *saboteur) {
	b := newPlainBench(t)
	s := &saboteur{shadow: newShadow(t, b.root), victim: filepath.Join(b.root, victim) + "/"}
	t.Cleanup(diskop.Intercept(b.root, s.before))
	return b, s
}

func (b *bench) start() error {
	for _, name := range benchNodes[len(b.nodes):] {
		disks, err := store.Open(store.Config{Name: name, Dirs: []string{filepath.Join(b.root, name)}})
		if err != nil {
			return err
		}
		n, err := storagenode.Start(b.t.Context(), storagenode.Config{
			Store: disks, Conn: b.engine.Conn(), Catalog: b.catalog, Threads: 1, Memory: 256 << 20, Log: slog.New(slog.DiscardHandler), Embedded: true,
		})
		if err != nil {
			disks.Close()
			return err
		}
		b.nodes = append(b.nodes, n)
	}
	return nil
}

func (b *bench) stop() {
	for _, n := range b.nodes {
		n.Close()
		n.Store.Close()
	}
	b.nodes = nil
}

func (b *bench) cluster() replica.Cluster {
	return replica.Cluster{Conn: b.engine.Conn(), Catalog: b.catalog, Log: slog.New(slog.DiscardHandler), Embedded: benchNodes}
}

func (b *bench) restartOn(i image) {
	b.stop()
	b.root = i.restore(b.t)
	must(b.t, b.start())
}

func (b *bench) emptyCatalog() {
	deleteCatalog(b.t, b.engine.Conn())
	var err error
	b.catalog, err = catalog.Open(b.t.Context(), b.engine.Conn())
	must(b.t, err)
}

// recoverOn loses the catalog too.
func (b *bench) recoverOn(i image) {
	b.emptyCatalog()
	b.restartOn(i)
	_, err := repair.Recover(b.t.Context(), b.cluster(), false)
	must(b.t, err)
}

func (b *bench) run(statements ...string) error {
	for _, text := range statements {
		if _, err := execute(b.t.Context(), b.engine, text, "csv"); err != nil {
			return err
		}
	}
	return nil
}

// check expects the table to hold some numbers, and the disks to hold the same files
// as the catalog once the nodes have swept as they do when all leases have ended.
func (b *bench) check(want string) {
	b.t.Helper()
	var listed []string
	for _, n := range b.nodes {
		must(b.t, n.Recover(b.t.Context()))
		if owner, err := os.ReadFile(filepath.Join(b.root, n.Store.Name(), "node")); string(owner) != n.Store.Name()+"\n" {
			b.t.Errorf("the disk of %s belongs to %q: %v", n.Store.Name(), owner, err)
		}
	}
	tables, err := b.engine.Tables(b.t.Context())
	must(b.t, err)
	for _, table := range tables {
		for _, e := range table.Extents {
			for _, name := range e.Nodes {
				folder := filepath.Join(name, "tables", table.Folder)
				listed = append(listed, folder, filepath.Join(folder, e.ID+".extent"))
				b.checkExtent(filepath.Join(b.root, listed[len(listed)-1]), e)
			}
		}
	}
	slices.Sort(listed)
	if found := b.files(); !slices.Equal(found, slices.Compact(listed)) {
		b.t.Errorf("the disks hold %q, and the catalog lists %q", found, listed)
	}
	if got := b.numbers(len(tables) > 0); got != want {
		b.t.Errorf("the table holds %q, want %q", got, want)
	}
}

// checkExtent covers the copy that a query does not read.
func (b *bench) checkExtent(path string, e catalog.Extent) {
	if info, err := os.Stat(path); err != nil || info.Size() != e.Bytes {
		b.t.Errorf("%s is not whole: %v", path, err)
	}
}

func (b *bench) files() []string {
	folders, _ := fs.Glob(os.DirFS(b.root), "*/tables/*") // the patterns are well formed
	files, _ := fs.Glob(os.DirFS(b.root), "*/tables/*/*")
	return slices.Sorted(slices.Values(append(folders, files...)))
}

func (b *bench) numbers(exists bool) string {
	if !exists {
		return ""
	}
	out, err := execute(b.t.Context(), b.engine, "SELECT n FROM t ORDER BY n", "csv")
	must(b.t, err)
	return strings.Join(strings.Fields(out.result)[1:], " ")
}

// diskWork is something that changes the disks, and what the table holds around it.
type diskWork struct {
	name, victim  string
	setUp         []string // nil leaves the nodes unstarted
	do            func(*bench) error
	before, after string
	kinds         []diskop.Kind // of which each must have been struck
}

func diskWorks() []diskWork {
	const create = "CREATE TABLE t (n INTEGER) WITH (replicas = 2)"
	filled := []string{create, "INSERT INTO t VALUES (1), (2)", "INSERT INTO t VALUES (3)"}
	statement := func(text string) func(*bench) error { return func(b *bench) error { return b.run(text) } }
	compact := func(b *bench) error { return compactAll(b.t.Context(), b.engine) }
	writing := []diskop.Kind{diskop.KindCreate, diskop.KindWrite, diskop.KindTruncate, diskop.KindSync, diskop.KindRename}
	replacing := append(slices.Clone(writing), diskop.KindRemove)
	return []diskWork{
		{"start", "beta", nil, (*bench).start, "", "", []diskop.Kind{diskop.KindMkdir, diskop.KindCreate, diskop.KindWrite, diskop.KindSync}},
		{"load", "beta", []string{create}, statement("INSERT INTO t VALUES (1), (2)"), "", "1 2", append(slices.Clone(writing), diskop.KindMkdir)},
		// One node rewrites, and the other copies.
		{"compaction", "alpha", filled, compact, "1 2 3", "1 2 3", replacing},
		{"compaction", "beta", filled, compact, "1 2 3", "1 2 3", replacing},
		{"delete", "alpha", filled, statement("DELETE FROM t WHERE n > 1"), "1 2 3", "1", replacing},
		{"delete", "beta", filled, statement("DELETE FROM t WHERE n > 1"), "1 2 3", "1", replacing},
	}
}

// strike runs the work with a fault at one call, and returns that call's kind, or
// nothing if the work makes fewer calls.
func (w diskWork) strike(t *testing.T, fault diskFault, spared int) diskop.Kind {
	b, s := newBench(t, w.victim)
	if w.setUp != nil {
		must(t, errors.Join(b.start(), b.run(w.setUp...)))
	}
	err := s.during(fault, spared, func() error { return w.do(b) })
	struck, want := s.struck, w.after
	if err != nil {
		// Only a crash keeps both nodes from saving a commit that the catalog has taken.
		if fault != crash || !errors.Is(err, catalog.ErrUncertain) {
			want = w.before
		}
		if text := err.Error(); struck == "" || !strings.Contains(text, syscall.EIO.Error()) && !strings.Contains(text, syscall.ENOSPC.Error()) {
			t.Errorf("the error does not name the fault: %v", err)
		}
	}
	if fault != crash {
		must(t, b.start())
		b.check(want)
		if err != nil {
			must(t, w.do(b))
		}
		// A sync that has failed must not be taken as done by the second try.
		want = w.after
		_ = s.during(crash, 0, func() error { return nil })
		s.images = s.images[len(losses)-1:]
	}
	for _, i := range s.images {
		if owner := i[filepath.Join(benchNodes[1], "node")]; (err == nil || fault != crash) && len(owner) == 0 {
			t.Error("a node that has started does not own its disk after a crash")
		}
		b.restartOn(i)
		b.check(want)
	}
	if w.setUp != nil && !errors.Is(err, catalog.ErrUncertain) {
		b.recoverOn(s.images[len(s.images)-1])
		b.check(want)
	}
	return struck
}

func TestAFaultAtEachWriteLosesNothingAndLeavesNothing(t *testing.T) {
	t.Parallel()
	for _, w := range diskWorks() {
		for _, fault := range []diskFault{oneError, fullDisk, crash} {
			t.Run(w.name+"/"+w.victim+"/"+string(fault), func(t *testing.T) {
				t.Parallel()
				var struck []diskop.Kind
				for ok := true; ok && !slices.Contains(struck, ""); {
					ok = t.Run(fmt.Sprint(len(struck)), func(t *testing.T) { struck = append(struck, w.strike(t, fault, len(struck))) })
				}
				if slices.ContainsFunc(w.kinds, func(k diskop.Kind) bool { return !slices.Contains(struck, k) }) {
					t.Errorf("the fault struck only %v", struck)
				}
				t.Logf("%d calls", len(struck)-1)
			})
		}
	}
}
