package ioengine

import (
	"bytes"
	"context"
	"errors"
	"log/slog"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func testDisk(t *testing.T, o Options) *Disk {
	d, err := OpenDisk(t.TempDir(), o)
	must(t, err)
	t.Cleanup(d.Close)
	return d
}

func testFile(t *testing.T, d *Disk, size int) (*File, []byte) {
	content := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(content)
	w, err := d.Create("a/b/file")
	must(t, err)
	for chunk := range slices.Chunk(content, 70_001) {
		_, err = w.Write(chunk)
		must(t, err)
	}
	must(t, w.Commit())
	f, err := d.Open("a/b/file")
	must(t, err)
	t.Cleanup(func() { must(t, f.Close()) })
	return f, content
}

func TestRangesReadBackAsWritten(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, size := range []int{1, alignment, alignment + 1, maxPiece, 3*maxPiece + 17} {
		f, content := testFile(t, testDisk(t, Options{}), size)
		for range 30 {
			ranges := []Range{{Offset: int64(size - 1), Length: 1}}
			for range random.IntN(6) {
				from := random.IntN(size)
				ranges = append(ranges, Range{int64(from), int64(random.IntN(1+size-from) >> random.IntN(12))})
			}
			r, err := f.Fetch(t.Context(), ranges...)
			must(t, err)
			for i, x := range ranges {
				if !bytes.Equal(r.Bytes(i), content[x.Offset:x.Offset+x.Length]) {
					t.Fatalf("size %d: range %d of %v differs", size, i, ranges)
				}
			}
			r.Release()
		}
	}
}

func TestNeighboursShareARequest(t *testing.T) {
	runs, places := coalesce([]Range{{1 << 20, 10}, {5000, 100}, {10, 4990}, {5100 + maxGap, 1}})
	if want := []run{{0, 24576, 0}, {1 << 20, 1<<20 + 4096, 24576}}; !slices.Equal(runs, want) {
		t.Errorf("runs = %v, want %v", runs, want)
	}
	if want := []int64{24576, 5000, 10, 5100 + maxGap}; !slices.Equal(places, want) {
		t.Errorf("places = %v, want %v", places, want)
	}
}

func TestReadsFailRatherThanComeShort(t *testing.T) {
	f, _ := testFile(t, testDisk(t, Options{}), 3*alignment)
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := f.Fetch(cancelled, Range{0, 1}); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled: %v", err)
	}
	if _, err := f.Fetch(t.Context(), Range{3 * alignment, 1}); err == nil {
		t.Error("read past the end")
	}
	must(t, os.Truncate(f.Name(), alignment))
	if _, err := f.Fetch(t.Context(), Range{0, 2 * alignment}); err == nil || !strings.Contains(err.Error(), "shrunk") {
		t.Errorf("truncated: %v", err)
	}
}

func TestUncommittedFileLeavesNothing(t *testing.T) {
	d := testDisk(t, Options{})
	w, err := d.Create("file")
	must(t, err)
	_, err = w.Write(make([]byte, 2*maxPiece))
	must(t, err)
	if _, err := os.Stat(filepath.Join(d.dir, "file")); err == nil {
		t.Error("the file has its name before the commit")
	}
	must(t, w.Close())
	if left, _ := os.ReadDir(d.dir); len(left) != 0 {
		t.Errorf("left %v", left)
	}
}

func TestNamesStayInsideTheDisk(t *testing.T) {
	d := testDisk(t, Options{})
	if _, err := d.Create("../file"); err == nil {
		t.Error("created a file outside the disk")
	}
}

func TestRefusedDirectIOFallsBackAndSaysSoOnce(t *testing.T) {
	var log bytes.Buffer
	d := testDisk(t, Options{Log: slog.New(slog.NewTextHandler(&log, nil))})
	d.openDirect = func(string, int, os.FileMode) (*os.File, error) { return nil, &os.PathError{Err: syscall.EINVAL} }
	f, content := testFile(t, d, 5000)
	r, err := f.Fetch(t.Context(), Range{0, 5000})
	must(t, err)
	if !bytes.Equal(r.Bytes(0), content) || strings.Count(log.String(), "refuses direct I/O") != 1 {
		t.Errorf("wrong bytes, or the log is %q", log.String())
	}
}

// The clock here is simulated, so the time is exact.
func TestReadRate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f, _ := testFile(t, testDisk(t, Options{ReadRate: maxPiece}), 5*maxPiece)
		start := time.Now()
		_, err := f.Fetch(t.Context(), Range{0, 5 * maxPiece})
		must(t, err)
		if got := time.Since(start); got != 4*time.Second {
			t.Errorf("five pieces, the first of them free, took %v at one a second", got)
		}
	})
}
