package pushdown_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/sys/memory"
	"github.com/scand-db/scand/internal/testutil/fixture"
	"github.com/scand-db/scand/ioengine"
	"github.com/scand-db/scand/layout"
	"github.com/scand-db/scand/pushdown"
)

// sharedTable is a table whose scans share reads.
type sharedTable struct {
	*table
	pool    *memory.Pool
	sharing *pushdown.Sharing
}

func newSharedTable(t *testing.T, poolBytes int64) *sharedTable {
	pool := memory.NewPool(poolBytes)
	t.Cleanup(func() {
		if used, _ := pool.Used(); used != 0 {
			t.Errorf("%d bytes are kept though no scan runs", used)
		}
	})
	return &sharedTable{sales(t), pool, pushdown.NewSharing(pool)}
}

// run calls onBatch before it takes each batch. It fails if a scan that succeeds has wrong rows.
func (tb *sharedTable) run(ctx context.Context, t *testing.T, query string, extents []pushdown.Extent, onBatch func() error) (bytesRead int64, _ error) {
	f := tb.plan(t, query)
	s, err := pushdown.New(f, pushdown.Options{})
	if err != nil {
		return 0, err
	}
	ids := make([]string, len(extents))
	for i := range ids {
		ids[i] = fmt.Sprint(i)
	}
	s.Omit(tb.marks)
	s.Share(tb.sharing, "t", ids)
	defer s.Leave()
	r := newResult(t, f)
	err = s.Run(ctx, extents, []pushdown.Sink{func(b *vector.Batch, weights []int64) error { return errors.Join(onBatch(), r.add(b, weights)) }})
	if err == nil && !slices.Equal(r.finish(t), tb.plain(t, query)) {
		t.Errorf("%s has wrong rows", query)
	}
	return s.Stats().BytesRead, err
}

func goOn() error { return nil }

// besideStalled runs a scan from start to end while another is held at its first batch.
func (tb *sharedTable) besideStalled(t *testing.T, stalled, passing string) (stalledRead, passingRead, kept int64) {
	stalledRead, err := tb.run(t.Context(), t, stalled, tb.extents, sync.OnceValue(func() (err error) {
		passingRead, err = tb.run(t.Context(), t, passing, tb.extents, goOn)
		kept, _ = tb.pool.Used()
		return err
	}))
	fixture.Must(t, err)
	return stalledRead, passingRead, kept
}

func TestReadsAreKeptOnlyForScansThatWantThem(t *testing.T) {
	const query = "SELECT sum(key) FROM t WHERE digit < 5"
	tb := newSharedTable(t, 64<<20)
	alone, err := tb.run(t.Context(), t, query, tb.extents, goOn)
	if _, peak := tb.pool.Used(); err != nil || peak != 0 {
		t.Fatalf("a lone scan kept %d bytes: %v", peak, err)
	}
	first, second, kept := tb.besideStalled(t, query, "SELECT max(key) FROM t WHERE digit < 7")
	if first+second > alone*5/4 || kept < alone/2 {
		t.Errorf("two scans read %d and %d bytes and kept %d, where one reads %d", first, second, kept, alone)
	}
	if _, _, kept := tb.besideStalled(t, query, "SELECT sum(id) FROM t"); kept != 0 {
		t.Errorf("%d bytes of another column were kept", kept)
	}
	small := newSharedTable(t, alone/2)
	if _, _, kept := small.besideStalled(t, query, query); kept == 0 || kept > alone/8 {
		t.Errorf("%d bytes were kept in a pool of %d", kept, alone/2)
	}
}

// failingReader fails once it has been released.
type failingReader struct {
	begin    func()
	released <-chan struct{}
}

var errDisk = errors.New("the disk has failed")

func (r failingReader) ReadAt([]byte, int64) (int, error) {
	r.begin()
	<-r.released
	return 0, errDisk
}

// through returns the extents, read by other means.
func (tb *sharedTable) through(t *testing.T, reader func(extent int) io.ReaderAt) (extents []pushdown.Extent) {
	disk := fixture.Disk(t, t.TempDir())
	for i, open := range tb.extents {
		file, footer, err := open(t.Context())
		fixture.Must(t, errors.Join(err, file.Close()))
		bytes := reader(i)
		extents = append(extents, func(context.Context) (*ioengine.File, *layout.Footer, error) {
			return disk.Borrow(file.Name(), bytes, file.Size()), footer, nil
		})
	}
	return extents
}

type watchedReader struct {
	io.ReaderAt
	onRead func()
}

func (r watchedReader) ReadAt(into []byte, offset int64) (int, error) {
	r.onRead()
	return r.ReaderAt.ReadAt(into, offset)
}

func TestAScanReadsForItselfWhatAnotherFailsToRead(t *testing.T) {
	const query = "SELECT sum(key) FROM t"
	tb, begun, released := newSharedTable(t, 64<<20), make(chan struct{}), make(chan struct{})
	failing := tb.through(t, func(int) io.ReaderAt { return failingReader{sync.OnceFunc(func() { close(begun) }), released} })[:1]
	// The second scan reads later extents only after it has asked for the first.
	release := sync.OnceFunc(func() { close(released) })
	sound := tb.through(t, func(extent int) io.ReaderAt {
		file, err := os.Open(filepath.Join(tb.dir, fmt.Sprint(extent)))
		fixture.Must(t, err)
		t.Cleanup(func() { _ = file.Close() })
		return watchedReader{file, release}
	})
	var first sync.WaitGroup
	first.Go(func() {
		if _, err := tb.run(t.Context(), t, query, failing, goOn); !errors.Is(err, errDisk) {
			t.Errorf("the scan whose read failed got %v", err)
		}
	})
	<-begun
	_, err := tb.run(t.Context(), t, query, sound, goOn)
	first.Wait()
	fixture.Must(t, err)
}

func TestScansAtOnceMatchPlainEvaluation(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for _, poolBytes := range []int64{1, 256 << 10, 64 << 20} {
		tb := newSharedTable(t, poolBytes)
		tb.mark(func(int) bool { return r.IntN(50) == 0 })
		var scans sync.WaitGroup
		for range 12 {
			query := fmt.Sprintf([]string{
				"SELECT digit, sum(key) FROM t WHERE id > %d GROUP BY 1", "SELECT id, amount FROM t WHERE sought = %d",
				"SELECT sum(id), max(amount) FROM t WHERE key < %d",
			}[r.IntN(3)], r.IntN(salesSets*salesSetRows))
			var left atomic.Int64 // batches until it is cancelled
			left.Store(r.Int64N(3 * salesSets))
			scans.Go(func() {
				ctx, cancel := context.WithCancel(t.Context())
				defer cancel()
				_, err := tb.run(ctx, t, query, tb.extents, func() error {
					if left.Add(-1) < 0 {
						cancel()
					}
					return nil
				})
				if err != nil && left.Load() >= 0 {
					t.Errorf("%s: %v", query, err)
				}
			})
		}
		scans.Wait()
	}
}
