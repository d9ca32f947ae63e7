package layout_test

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/testutil/fixture"
	"github.com/scand-db/scand/ioengine"
	"github.com/scand-db/scand/layout"
)

func build(columns []types.Column, batches ...*vector.Batch) *layout.Builder {
	b, e := &layout.Builder{Columns: columns}, layout.Encoder{Columns: columns}
	for _, batch := range batches {
		b.Add(e.Encode(batch))
	}
	return b
}

func TestStatisticsBoundTheRows(t *testing.T) {
	disk := fixture.Disk(t, t.TempDir())
	for seed := range uint64(40) {
		r := rand.New(rand.NewPCG(seed, 0))
		batches := []*vector.Batch{fixture.Batch(r, fixture.Types, 1+r.IntN(900)), fixture.Batch(r, fixture.Types, 1+r.IntN(900))}
		file, footer, err := fixture.Extent(t, disk, "x", build(fixture.Columns(fixture.Types), batches...))(t.Context())
		fixture.Must(t, err)
		for set, batch := range batches {
			for i, v := range batch.Columns {
				checkStatistics(t, &footer.Blocks[i][set], v)
			}
		}
		fixture.Must(t, file.Close())
	}
}

func checkStatistics(t *testing.T, b *layout.Block, v *vector.Vector) {
	nulls, hasMin, hasMax := 0, false, false
	for row := range v.Len() {
		if v.IsNull(row) {
			nulls++
			continue
		}
		lo, hi := v.Type.Compare(b.Min, v.Value(row)), v.Type.Compare(b.Max, v.Value(row))
		if lo > 0 || hi < 0 {
			t.Fatalf("%v lies outside %v to %v", v.Value(row), b.Min, b.Max)
		}
		hasMin, hasMax = hasMin || lo == 0, hasMax || hi == 0
	}
	if nulls != b.Nulls || nulls < v.Len() && b.Exact != (hasMin && hasMax) {
		t.Fatalf("%s: %+v for %d NULLs, minimum found %t, maximum found %t", v.Type, b, nulls, hasMin, hasMax)
	}
}

func TestWideFooterTakesASecondRead(t *testing.T) {
	list := make([]types.Type, types.MaxColumns)
	for i := range list {
		list[i] = fixture.Types[i%len(fixture.Types)]
	}
	b := build(fixture.Columns(list), fixture.Batch(rand.New(rand.NewPCG(1, 1)), list, 2))
	file, footer, err := fixture.Extent(t, fixture.Disk(t, t.TempDir()), "x", b)(t.Context())
	fixture.Must(t, err)
	defer file.Close()
	if len(footer.Columns) != types.MaxColumns || footer.Columns[1999].Name != "c1999" {
		t.Errorf("read %d columns", len(footer.Columns))
	}
}

func TestEveryDamagedByteIsCaught(t *testing.T) {
	columns := append(fixture.Columns(fixture.Types), types.Named("j", types.JSON))
	columns[0].Bloom = true
	batch, document := vector.NewBatch(types.OfColumns(columns)), types.TextValue(`{"a":1.50}`)
	for n := range int64(5) {
		batch.AppendValues(types.IntValue(n), types.IntValue(n), types.Value{Float: float64(n)}, fixture.Value(fixture.Types[3], n), document)
	}
	var whole bytes.Buffer
	_, err := build(columns, batch, batch).WriteTo(&whole)
	fixture.Must(t, err)
	dir := t.TempDir()
	disk := fixture.Disk(t, dir)
	verify := func(content []byte) error {
		fixture.Must(t, os.WriteFile(filepath.Join(dir, "x"), content, 0o600))
		file, err := disk.Open("x")
		fixture.Must(t, err)
		defer file.Close()
		_, err = layout.Verify(t.Context(), file)
		return err
	}
	fixture.Must(t, verify(whole.Bytes()))
	for at := range whole.Len() {
		flipped := bytes.Clone(whole.Bytes())
		flipped[at] ^= 1 << (at % 8)
		if err := verify(flipped); !errors.Is(err, layout.ErrDamaged) {
			t.Fatalf("a flipped bit in byte %d of %d: %v", at, whole.Len(), err)
		}
	}
	for _, cut := range [][]byte{nil, whole.Bytes()[1:], whole.Bytes()[:whole.Len()-1]} {
		if err := verify(cut); !errors.Is(err, layout.ErrDamaged) {
			t.Errorf("%d of %d bytes: %v", len(cut), whole.Len(), err)
		}
	}
}

func TestBloomFiltersKeepEveryValueAndFewOthers(t *testing.T) {
	const rows = 4000
	disk := fixture.Disk(t, t.TempDir())
	for _, typ := range fixture.Types {
		batch := vector.NewBatch([]types.Type{typ})
		for n := range int64(rows) {
			batch.AppendValues(fixture.Value(typ, 97*n))
		}
		file, footer, err := fixture.Extent(t, disk, "x", build([]types.Column{{Name: "c", Type: typ, Bloom: true}}, batch))(t.Context())
		fixture.Must(t, err)
		whole, err := file.Fetch(t.Context(), ioengine.Range{Length: file.Size()})
		fixture.Must(t, errors.Join(err, file.Close()))
		var passed [2]int
		for n := range int64(2 * rows) {
			probe := layout.NewProbe(typ, fixture.Value(typ, 97*(n/2)+n%2))
			page, _ := probe.Page(&footer.Blocks[0][0])
			found, err := probe.MayOccur(whole.Bytes(0)[page.Offset:][:page.Length])
			if fixture.Must(t, err); found {
				passed[n%2]++
			}
		}
		if passed[0] != rows || passed[1] > rows/100 {
			t.Errorf("%s: of %d each, %d present and %d absent values passed", typ, rows, passed[0], passed[1])
		}
	}
}
