package extentwriter_test

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/query/spill"
	"github.com/scand-db/scand/internal/sys/memory"
	"github.com/scand-db/scand/internal/testutil/fixture"
	"github.com/scand-db/scand/internal/write/extentwriter"
	"github.com/scand-db/scand/layout"
)

// zeros is a full block set that costs little to encode.
type zeros struct{}

func (zeros) Fill(dst *vector.Batch) error {
	v := dst.Columns[0]
	v.Ints, dst.Rows = vector.Zeroed(v.Ints, extentwriter.SetRows), extentwriter.SetRows
	return nil
}

// setsOfExtents returns how a writer divides so many block sets.
func setsOfExtents(t *testing.T, c extentwriter.Config, sets int) (list []int64) {
	c.Columns, c.Threads = oneNumber, 2
	c.Store = func(b *layout.Builder, _ bool) error {
		list = append(list, b.Rows()/extentwriter.SetRows)
		return nil
	}
	w := extentwriter.Start(t.Context(), c)
	for range sets {
		fixture.Must(t, w.AddChunk(zeros{}))
	}
	fixture.Must(t, w.Finish(nil))
	return list
}

func TestExtentsGrowWithTheTable(t *testing.T) {
	for _, c := range []struct {
		disks int
		rows  int64
		want  []int64
	}{
		{1, 0, []int64{16, 16, 8}},
		{1, 64 << 20, []int64{32, 8}},
		{4, 64 << 20, []int64{16, 16, 8}},
		{100, 1 << 40, []int64{40}},
	} {
		got := setsOfExtents(t, extentwriter.Config{Spread: c.disks, Table: extentwriter.Size{Rows: c.rows}}, 40)
		if !slices.Equal(got, c.want) {
			t.Errorf("after %d rows on %d disks: extents of %v block sets, not %v", c.rows, c.disks, got, c.want)
		}
	}
	if got := setsOfExtents(t, extentwriter.Config{Table: extentwriter.Vast}, 257); !slices.Equal(got, []int64{256, 1}) {
		t.Errorf("a vast table has extents of %v block sets", got)
	}
}

func TestASmallTableLiesEvenlyOnManyDisks(t *testing.T) {
	const sets = 86
	disks := make([]int64, 16)
	for _, size := range setsOfExtents(t, extentwriter.Config{Spread: len(disks)}, sets) {
		disks[slices.Index(disks, slices.Min(disks))] += size
	}
	if slices.Max(disks) > 7 {
		t.Errorf("the disks have %v block sets", disks)
	}
}

// noise is 10 MB that do not compress, with JSON paths and Bloom filters beside them.
func noise() ([]types.Column, *vector.Batch) {
	columns := []types.Column{types.Named("n", types.BigInt), types.Named("blob", types.Blob), types.Named("doc", types.JSON)}
	columns[0].Bloom, columns[1].Codec = true, "plain"
	rows, r := vector.NewBatch(types.OfColumns(columns)), rand.NewChaCha8([32]byte{})
	blob := make([]byte, 1000)
	for i := range 10_000 {
		_, _ = r.Read(blob)
		rows.AppendValues(types.IntValue(int64(i)), types.Value{Text: string(blob)}, types.Value{Text: `{"a":` + "123"[i%3:] + "}"})
	}
	return columns, rows
}

func TestAnExtentOutgrowsMemoryAsFarAsTemporaryFilesAllow(t *testing.T) {
	columns, rows := noise()
	for _, c := range []struct {
		name         string
		quota, taken int64
		least, most  int // extents
	}{
		{"ample", 0, 0, 1, 1},
		{"small", 24 << 20, 0, 2, 2},
		{"used up", 1 << 30, 1 << 30, 4, 8},
	} {
		space := spill.Config{Dir: t.TempDir(), Quota: spill.NewQuota(c.quota), Pool: memory.NewPool(8 << 20)}
		fixture.Must(t, space.Quota.Take(space.Dir, c.taken))
		disk, extents, stored := fixture.Disk(t, t.TempDir()), 0, int64(0)
		store := func(b *layout.Builder, _ bool) error {
			extents++
			stored += b.Rows()
			if b.Held() > 4<<20 {
				t.Errorf("%s: %d bytes are held", c.name, b.Held())
			}
			var whole bytes.Buffer
			if _, err := b.WriteTo(&whole); err != nil {
				return err
			}
			file, _, err := fixture.Extent(t, disk, "x", b)(t.Context())
			if err != nil {
				return err
			}
			if file.Size() != int64(whole.Len()) {
				t.Errorf("%s: the extent has %d bytes, and then %d", c.name, whole.Len(), file.Size())
			}
			_, err = layout.Verify(t.Context(), file)
			return errors.Join(err, file.Close())
		}
		w := extentwriter.Start(t.Context(), extentwriter.Config{Columns: columns, Threads: 2, Table: extentwriter.Vast, Space: space, Store: store})
		fixture.Must(t, w.Finish(w.AddBatch(rows)))
		if extents < c.least || extents > c.most || stored != int64(rows.Rows) || space.Quota.Used() != c.taken {
			t.Errorf("%s: %d rows in %d extents, and %d temporary bytes", c.name, stored, extents, space.Quota.Used())
		}
	}
}
