package ledger

import (
	"hash/crc32"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

const shared = "../../../../shared/bench/"

func open(t *testing.T, rows int, seed uint64) []*Table {
	t.Helper()
	c := Config{Tables: shared + "business-tables.tsv", Suite: shared + "business-suite.sql", Rows: rows, Seed: seed}
	if _, err := os.Stat(c.Tables); err != nil {
		t.Skipf("the description of the tables is not beside the repository: %v", err)
	}
	tables, _, err := Open(c)
	if err != nil {
		t.Fatal(err)
	}
	return tables
}

func each(t *testing.T, table *Table, visit func(*vector.Batch)) {
	t.Helper()
	if err := table.Generate(func(b *vector.Batch) error { visit(b); return nil }); err != nil {
		t.Fatal(err)
	}
}

// valuesOf returns the different values of each column but the row number. It looks a
// code up only once, which makes millions of rows affordable.
func valuesOf(t *testing.T, table *Table) []map[types.Value]bool {
	values, seen := make([]map[types.Value]bool, len(table.Fields)), make([][]bool, len(table.Fields))
	for i := range values {
		values[i] = map[types.Value]bool{}
	}
	each(t, table, func(b *vector.Batch) {
		for i := 1; i < len(b.Columns); i++ {
			v := b.Columns[i]
			for row, n := range v.Ints {
				if missing := int(n) + 1 - len(seen[i]); missing > 0 {
					seen[i] = append(seen[i], make([]bool, missing)...)
				}
				if !seen[i][n] {
					seen[i][n], values[i][v.Value(row)] = true, true
				}
			}
		}
	})
	return values
}

func TestDistinctCountsAndWidths(t *testing.T) {
	const rows = 700_000 // enough for every entity but the receipt to show all its members
	for _, table := range open(t, rows, 1) {
		for i, values := range valuesOf(t, table)[1:] {
			f := table.Fields[i+1]
			least, most := f.Distinct, f.Distinct
			if documents := rows / table.model.lines; f.Distinct > rows {
				least, most = documents*98/100, documents*102/100
			}
			if len(values) < least || len(values) > most {
				t.Errorf("%s.%s has %d values, want %d to %d", table.Name, f.Name, len(values), least, most)
			}
			for v := range values {
				if f.Type.Kind == types.Text && len(v.Text) != f.Width {
					t.Fatalf("%s.%s has %q, want %d bytes", table.Name, f.Name, v.Text, f.Width)
				}
			}
		}
	}
}

func TestRecordsAreThoseOfThePaper(t *testing.T) {
	want := map[string]int{"DATA1": 584, "DATA2": 1068, "DATA3": 240}
	for _, table := range open(t, batchRows+5, 1) {
		if got := table.RecordBytes(); got != want[table.Name] {
			t.Errorf("a record of %s has %d bytes, want %d", table.Name, got, want[table.Name])
		}
		var rows int64
		each(t, table, func(b *vector.Batch) {
			for _, number := range b.Columns[0].Ints {
				if rows++; number != rows {
					t.Fatalf("row %d of %s is numbered %d", rows, table.Name, number)
				}
			}
		})
		if rows != int64(table.Rows) {
			t.Errorf("%s has %d rows, want %d", table.Name, rows, table.Rows)
		}
	}
}

func TestSeedDecidesRows(t *testing.T) {
	digest := func(seed uint64) (sum uint32) {
		each(t, open(t, 500, seed)[1], func(b *vector.Batch) {
			for _, v := range b.Columns {
				for row := range b.Rows {
					sum = crc32.Update(sum, crc32.IEEETable, literal.Format(nil, v, row))
				}
			}
		})
		return sum
	}
	if first, again, other := digest(1), digest(1), digest(2); first != again || first == other {
		t.Errorf("seeds 1, 1 and 2 give %x, %x and %x", first, again, other)
	}
}

func TestBadDescriptions(t *testing.T) {
	dir := t.TempDir()
	c := Config{Tables: filepath.Join(dir, "tables"), Suite: filepath.Join(dir, "suite"), Rows: 10}
	if err := os.WriteFile(c.Suite, []byte("-- query-1: any\nSELECT 1;"), 0o600); err != nil {
		t.Fatal(err)
	}
	for line, want := range map[string]string{
		"":                             "describes no table",
		"DATA1\tColumn3":               "tables:2:",
		"DATA1\tColumn3\tBLOB\t2":      `"BLOB" is not`,
		"DATA1\tColumn3\tCHAR(2)\t0":   "not a distinct count",
		"DATA9\tColumn3\tCHAR(2)\t2":   "no such table",
		"DATA1\tColumn999\tCHAR(2)\t2": "no entity for Column999",
		"DATA1\tColumn3\tCHAR(2)\t2":   "no column describes",
	} {
		if err := os.WriteFile(c.Tables, []byte("header\n"+line), 0o600); err != nil {
			t.Fatal(err)
		}
		if _, _, err := Open(c); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", line, err, want)
		}
	}
}
