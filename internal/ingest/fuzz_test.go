package ingest

import (
	"testing"

	"github.com/scand-db/scand/internal/vector"
)

func addSeeds(f *testing.F) {
	for _, seed := range []string{
		salesFile, gzipped(salesFile), "a;b\r\"x\r\n\"\"\" ;1e5\r\r", "a\n\n\"\"\nb\"c\n", "\xff\xfea\x00",
		"a\tb\n12345678901234567890.5\t2024-01-05 10:00:00.5Z\n-1e-3\t\n", "a|b\nyes|nan\nf|1\n",
	} {
		f.Add([]byte(seed), false)
		f.Add([]byte(seed), true)
	}
}

// FuzzInferredColumnsLoad holds that whatever Infer accepts can then be loaded.
func FuzzInferredColumnsLoad(f *testing.F) {
	addSeeds(f)
	f.Fuzz(func(t *testing.T, content []byte, noHeader bool) {
		o := Options{NoHeader: noHeader}
		paths := writeFiles(t, &o, string(content))
		columns, err := Infer(t.Context(), paths, o)
		if err != nil {
			return
		}
		err = eachBatch(paths, columns, o, func(b *vector.Batch) {
			for i, v := range b.Columns {
				if v.Len() != b.Rows {
					t.Errorf("column %d has %d of %d rows", i, v.Len(), b.Rows)
				}
			}
		})
		if err != nil {
			t.Errorf("inferred %s, but: %v", describe(columns), err)
		}
	})
}

// FuzzBoundaries holds that records end where the splitter ends them, however
// little of what follows has been read.
func FuzzBoundaries(f *testing.F) {
	addSeeds(f)
	f.Fuzz(func(t *testing.T, data []byte, semicolon bool) {
		s := splitter{data: data[:min(len(data), 200)], delimiter: ','}
		if semicolon {
			s.delimiter = ';'
		}
		for s.more(true) {
			start := s.at
			if _, err := s.split(nil); err != nil {
				return
			}
			for n := start; n <= len(s.data); n++ {
				b := newBoundaries(s.data[:n], s.delimiter, n == len(s.data))
				if end, whole := b.end(start); whole && end != s.at || !whole && n > s.at || !whole && b.final {
					t.Fatalf("in %q the record at %d ends at %d, not at %d (%t)", b.data, start, s.at, end, whole)
				}
			}
		}
	})
}
