package extentwriter_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/write/arrange/packing"
	"github.com/scand-db/scand/internal/write/extentwriter"
	"github.com/scand-db/scand/layout"
)

func clusterBy(dimensions int) types.Layout {
	l := types.Layout{Kind: types.Clustered}
	for d := range dimensions {
		l.Keys = append(l.Keys, types.SortKey{Column: d})
	}
	return l
}

func TestClusteringKeepsTheRows(t *testing.T) {
	methods := packing.Methods()
	for seed := range uint64(10 * len(methods)) {
		c, rows := randomTable(rand.New(rand.NewPCG(seed, 3)))
		c.Layout.Kind, c.Layout.Method = types.Clustered, methods[int(seed)%len(methods)]
		if !sameRows(store(t, c, rows).rows, rows) {
			t.Fatalf("seed %d: %+v changed the rows", seed, c.Layout)
		}
	}
}

// slice returns how many rows of an extent are in block sets that statistics leave to
// be read, for one value of a column.
func slice(f *layout.Footer, column int, v types.Value) (rows int) {
	t := f.Columns[column].Type
	for set, b := range f.Blocks[column] {
		if v.Null && b.Nulls > 0 || !v.Null && b.Nulls < f.SetRows[set] && t.Compare(b.Min, v) <= 0 && t.Compare(v, b.Max) <= 0 {
			rows += f.SetRows[set]
		}
	}
	return rows
}

// meanSlice returns the share of the table that is read for the value of a typical row.
func (s stored) meanSlice(column int) float64 {
	const samples = 500
	rows := 0
	for i := range samples {
		for _, f := range s.footers {
			rows += slice(f, column, s.rows.Columns[column].Value(i*s.rows.Rows/samples))
		}
	}
	return float64(rows) / samples / float64(s.rows.Rows)
}

func TestSlicesReadLittleInEveryDimension(t *testing.T) {
	const rows, setRows = 64_000, 128
	r := rand.New(rand.NewPCG(1, 1))
	for name, row := range map[string]func(int64) []int64{
		"uniform": func(int64) []int64 { return []int64{r.Int64N(80), r.Int64N(80), r.Int64N(80)} },
		"skewed": func(i int64) []int64 {
			return []int64{int64(math.Exp(5 + 35*r.Float64())), int64(r.NormFloat64() * 1000), i * i}
		},
		"correlated": func(i int64) []int64 { return []int64{i, i + r.Int64N(100), r.Int64N(rows)} },
	} {
		c, table := integers(clusterBy(3), rows, row)
		c.SetRows = setRows
		s := store(t, c, table)
		shares := []float64{s.meanSlice(0), s.meanSlice(1), s.meanSlice(2)}
		// Perfect cubes would be 8 to a side.
		if worst := slices.Max(shares); worst > 0.16 || name != "correlated" && worst > 1.5*slices.Min(shares) {
			t.Errorf("%s: slices read %.3f of the table", name, shares)
		}
	}
}

func TestDimensionsOfAnyTypeAreClustered(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	c, table := fixtureTable(r, 40_000)
	c.Layout, c.SetRows = clusterBy(len(c.Columns)), 64
	s := store(t, c, table)
	for i, column := range c.Columns {
		// Perfect cubes would be 5 to a side.
		if share := s.meanSlice(i); share > 0.27 {
			t.Errorf("a slice on %s reads %.3f of the table", column.Type, share)
		}
	}
}

func TestDenseCellsTakeABitEach(t *testing.T) {
	const side = 48
	r, cell := rand.New(rand.NewPCG(1, 1)), int64(0)
	c, table := integers(clusterBy(3), side*side*side*49/100, func(int64) []int64 {
		for cell++; r.IntN(2) == 0; {
			cell++
		}
		return []int64{cell % side * 1000, cell / side % side, -cell / side / side}
	})
	s := store(t, c, table)
	var sizes int64
	for _, column := range s.footers[0].Blocks {
		for _, b := range column {
			if sizes += b.Size(); b.Codec != "cells" {
				t.Errorf("a dimension is stored as %s", b.Codec)
			}
		}
	}
	if s.bytes > side*side*side/8*11/10 || sizes != s.bytes || !sameRows(s.rows, table) {
		t.Errorf("%d cells take %d bytes, and their blocks claim %d", side*side*side, s.bytes, sizes)
	}
	c.Columns[1].Codec = "for"
	if got := store(t, c, table).footers[0].Blocks[1][0].Codec; got != "for" {
		t.Errorf("a dimension with a codec of its own is stored as %s", got)
	}
}

func TestASliceLiesOnAllDisks(t *testing.T) {
	const side, disks = 60, 3
	r := rand.New(rand.NewPCG(1, 1))
	c, table := integers(clusterBy(3), 60_000, func(int64) []int64 { return []int64{r.Int64N(side), r.Int64N(side), r.Int64N(side)} })
	c.SetRows, c.Spread = 128, disks
	s := store(t, c, table)
	if len(s.footers) != disks {
		t.Fatalf("%d extents for %d disks", len(s.footers), disks)
	}
	for d := range 3 {
		for value := range int64(side) {
			var rows [disks]int
			for disk, f := range s.footers {
				rows[disk] = slice(f, d, types.IntValue(value))
			}
			if slices.Max(rows[:]) > 2*slices.Min(rows[:]) {
				t.Fatalf("for %d in dimension %d the disks read %v rows", value, d, rows)
			}
		}
	}
}

func TestOneCellCanHaveAnyNumberOfRows(t *testing.T) {
	c, table := integers(clusterBy(2), 3*extentwriter.ContainerRows+1, func(i int64) []int64 { return []int64{7, 7, i} })
	s := store(t, c, table)
	if sets := s.footers[0].SetRows; len(sets) != 4 || slices.Max(sets) > slices.Min(sets)+1 || !sameRows(s.rows, table) {
		t.Errorf("the block sets have %v rows", sets)
	}
}

func TestTheMostDimensions(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	c, table := integers(clusterBy(types.MaxLayoutKeys), 3000, func(int64) (row []int64) {
		for d := range int64(types.MaxLayoutKeys) {
			row = append(row, r.Int64N(1+d%4)<<(2*d))
		}
		return row
	})
	c.SetRows = 100
	for _, c.Layout.Method = range packing.Methods() {
		if !sameRows(store(t, c, table).rows, table) {
			t.Errorf("%s changed the rows", c.Layout.Method)
		}
	}
}
