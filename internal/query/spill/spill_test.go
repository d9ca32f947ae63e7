package spill

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/sys/memory"
	"github.com/scand-db/scand/internal/sys/sched"
	"github.com/scand-db/scand/internal/testutil/fixture"
)

const (
	tiny  = 64 << 10
	ample = 1 << 30
)

var bigint, text = types.Of(types.BigInt), types.Of(types.Text)

func serial(dir string, pool int64) Config {
	return Config{Dir: dir, Pool: memory.NewPool(pool)}.Serial()
}

func randomTypes(r *rand.Rand, n int) (list []types.Type) {
	for range n {
		list = append(list, fixture.Types[r.IntN(len(fixture.Types))])
	}
	return list
}

// collect returns an emitter that adds its rows to lines.
func collect(lines *[]string) func(*vector.Batch) error {
	return func(b *vector.Batch) error {
		*lines = append(*lines, fixture.Lines(b)...)
		return nil
	}
}

func TestRowsComeBackInOrder(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new")
	for seed := range uint64(40) {
		r := rand.New(rand.NewPCG(seed, 0))
		columns, pool := randomTypes(r, r.IntN(5)), []int64{0, tiny, ample}[seed%3]
		rows := NewRows(serial(dir, pool), "a test", columns)
		var want []string
		var size int64
		for range 2 {
			for range 1 + r.IntN(4) {
				batch := fixture.Batch(r, columns, r.IntN(10<<r.IntN(11)))
				want, size = append(want, fixture.Lines(batch)...), size+int64(batch.Size())
				fixture.Must(t, rows.Add(0, batch))
			}
			var got []string
			if fixture.Must(t, rows.Each(collect(&got))); !slices.Equal(got, want) || rows.Len() != int64(len(want)) || rows.Size() != size {
				t.Fatalf("seed %d: %d rows came back for %d, or they differ", seed, len(got), len(want))
			}
		}
		if spilled := rows.Spilled(); size > 2*pool && spilled == 0 || pool == ample && spilled > 0 {
			t.Errorf("seed %d: %d of %d bytes were spilled, with memory for %d", seed, spilled, size, pool)
		}
		if names, _ := os.ReadDir(dir); len(names) > 0 {
			t.Errorf("seed %d: the folder has %v", seed, names)
		}
		rows.Close()
	}
}

func TestFlatRowsAreThoseThatWereAdded(t *testing.T) {
	for seed := range uint64(12) {
		r := rand.New(rand.NewPCG(seed, 0))
		rows := NewRows(serial(t.TempDir(), []int64{tiny, ample, ample}[seed%3]), "a test", fixture.Types)
		var want []string
		for range 1 + r.IntN(8) {
			batch := fixture.Batch(r, fixture.Types, 1+r.IntN(2000))
			want = append(want, fixture.Lines(batch)...)
			fixture.Must(t, rows.Add(0, batch))
		}
		flat, err := rows.Flatten(t.Context(), sched.New(3).Workers(3))
		fixture.Must(t, err)
		if !slices.Equal(fixture.Lines(flat), want) {
			t.Errorf("seed %d: %d rows came back for %d, or they differ", seed, flat.Rows, len(want))
		}
		rows.Close()
	}
}

// The pieces lie in the file, among the bytes that wait for a write, and across both.
func TestBytesComeBackBetweenWrites(t *testing.T) {
	r, b := rand.New(rand.NewPCG(1, 0)), NewBytes(serial(t.TempDir(), 0))
	defer b.Close()
	var want []byte
	for range 60 {
		data := make([]byte, []int{r.IntN(100), r.IntN(3 * writeBytes), writeBytes - len(want)%writeBytes}[r.IntN(3)])
		for i := range data {
			data[i] = byte(r.Uint32())
		}
		_, err := b.Write(data)
		fixture.Must(t, err)
		want = append(want, data...)
		from := len(want) - r.IntN(min(len(want), 2*writeBytes)+1)
		got := make([]byte, r.IntN(len(want)-from+1))
		_, err = b.ReadAt(got, int64(from))
		fixture.Must(t, err)
		if !bytes.Equal(got, want[from:][:len(got)]) {
			t.Fatalf("%d bytes at %d of %d differ", len(got), from, len(want))
		}
	}
}

// A write that fails also loses bytes for which Write has returned.
func TestAFailedWriteFailsAllLaterUse(t *testing.T) {
	b := NewBytes(serial(t.TempDir(), 0))
	defer b.Close()
	_, err := b.Write([]byte("first"))
	fixture.Must(t, err)
	fixture.Must(t, b.file.os.Close())
	_, filling := b.Write(make([]byte, writeBytes))
	_, later := b.Write([]byte("later"))
	_, reading := b.ReadAt(make([]byte, 1), writeBytes)
	if filling == nil || later == nil || reading == nil {
		t.Errorf("the errors are %v, %v and %v", filling, later, reading)
	}
}

func TestAWriterThatFindsAFileBusyTakesAnother(t *testing.T) {
	c := serial(t.TempDir(), 0)
	c.Workers = sched.New(2).Workers(2)
	pages, batch := NewPages(c, fixture.Types), fixture.Batch(rand.New(rand.NewPCG(1, 0)), fixture.Types, 100)
	defer pages.Close()
	busy := pages.files.lockOne()
	second, err := pages.Write(0, batch)
	fixture.Must(t, err)
	busy.mu.Unlock()
	first, err := pages.Write(0, batch.Slice(0, 50))
	fixture.Must(t, err)
	var got []string
	fixture.Must(t, errors.Join(pages.Each(first, collect(&got)), pages.Each(second, collect(&got))))
	if want := fixture.Lines(batch); !slices.Equal(got, slices.Concat(want[:50], want)) || pages.Spilled() <= busy.written() {
		t.Errorf("%d rows came back from %d bytes, of which the busy file has %d", len(got), pages.Spilled(), busy.written())
	}
}

func TestFailuresNameTheFolder(t *testing.T) {
	dir, batch := t.TempDir(), fixture.Batch(rand.New(rand.NewPCG(1, 0)), fixture.Types, 10_000)
	rows := NewRows(serial(dir, 0), "a test", fixture.Types)
	defer rows.Close()
	fixture.Must(t, rows.Add(0, batch))
	fixture.Must(t, rows.store.files[0].append(make([]byte, writeBytes))) // so that the rows are on disk
	_, err := rows.store.files[0].os.WriteAt([]byte("damage"), 0)
	fixture.Must(t, err)
	notAFolder := filepath.Join(dir, "file")
	fixture.Must(t, os.WriteFile(notAFolder, nil, 0o600))
	for want, err := range map[string]error{
		"checksum":        rows.Each(collect(new([]string))),
		"not a directory": NewRows(serial(notAFolder, 0), "a test", fixture.Types).Add(0, batch),
		"free some space": rows.store.files[0].explain(&fs.PathError{Op: "write", Path: "spill-1", Err: syscall.ENOSPC}),
	} {
		if got := fmt.Sprint(err); !strings.Contains(got, want) || !strings.Contains(got, dir) {
			t.Errorf("got %q, want %q and the folder", got, want)
		}
	}
}
