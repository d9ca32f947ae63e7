package ingest

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/scand-db/scand/internal/data/vector"
)

func addSeeds(f *testing.F) {
	for _, seed := range []string{
		salesFile, gzipped(salesFile), "a;b\r\"x\r\n\"\"\" ;1e5\r\r", "a\n\n\"\"\nb\"c\n", "\xff\xfea\x00",
		"a\tb\n12345678901234567890.5\t2024-01-05 10:00:00.5Z\n-1e-3\t\n", "a|b\nyes|nan\nf|1\n",
		"Title;;\n\nid;price;day\n1;1.234,5;13/1/24\nNA;(2);1 Jan 2024 3:05 PM\n;;\nTotal;3;\n", "sep=,\nid, note,\n1, \"\x93\x8c, x\",\n",
		"# a,\"\nb,c\r\r\n#\n\ufeff\"b\",c\r\r\r\r\n1,\"\\\"\\\\\"\n", `{"k":1,"K":2}`,
		ordersJSON, "[{\"id\":1,\n\"note\":{\"a\":[]}},\n{\"day\":\"1.2.2024\"}]", "[[1,2],[3,\"x\"]]",
	} {
		f.Add([]byte(seed), false)
		f.Add([]byte(seed), true)
	}
}

// FuzzInferredColumnsLoad holds that whatever type inference accepts can then be loaded, and
// that nothing panics where the columns are given.
func FuzzInferredColumnsLoad(f *testing.F) {
	addSeeds(f)
	dir := f.TempDir()
	f.Fuzz(func(t *testing.T, content []byte, noHeader bool) {
		o, paths := Options{NoHeader: noHeader}, []string{filepath.Join(dir, "a.csv")}
		if err := os.WriteFile(paths[0], content, 0o600); err != nil {
			t.Fatal(err)
		}
		loading := false
		_, err := eachBatch(paths, nil, o, func(*vector.Batch) { loading = true })
		// A JSON record without keys fits the columns so far, which later keys may add to.
		if err != nil && (loading && !strings.Contains(err.Error(), "expected an array of") || strings.Contains(err.Error(), "internal error")) {
			t.Error(err)
		}
		o.Rejects = os.DevNull
		if _, err := eachBatch(paths, sales, o, func(*vector.Batch) {}); err != nil && strings.Contains(err.Error(), "internal error") {
			t.Error(err)
		}
	})
}

// FuzzJSONRecords holds that the scanner takes what encoding/json takes, with the same strings.
func FuzzJSONRecords(f *testing.F) {
	f.Add([]byte(`["a\n\u00e9\ud83d\udd29", -1.5e3, {"b": [null]}, true]`))
	f.Fuzz(func(t *testing.T, record []byte) {
		members, _, err := new(jsonScanner).scan(record)
		var want []json.RawMessage
		if json.Unmarshal(record, &want) != nil || want == nil || !utf8.Valid(record) {
			return
		}
		if err != nil && strings.Contains(err.Error(), "is not a character") {
			return // half a surrogate pair, which encoding/json replaces
		}
		if err != nil || len(members) != len(want) {
			t.Fatalf("got %d of %d values: %v", len(members), len(want), err)
		}
		for i, m := range members {
			var text string
			if m.kind == jsonString && (json.Unmarshal(want[i], &text) != nil || text != string(m.text)) {
				t.Errorf("%s was read as %q", want[i], m.text)
			}
		}
	})
}

// FuzzBoundaries holds that records end where the splitter ends them, however
// little of what follows has been read.
func FuzzBoundaries(f *testing.F) {
	addSeeds(f)
	f.Fuzz(func(t *testing.T, data []byte, padded bool) {
		s := splitter{data: data[:min(len(data), 200)], dialect: dialect{delimiter: ',', padded: padded, backslash: len(data)%2 == 1}}
		for s.more(true) {
			start := s.at
			if _, err := s.split(nil); err != nil {
				return
			}
			for n := start; n <= len(s.data); n++ {
				b := newBoundaries(s.data[:n], s.dialect, n == len(s.data))
				if end, whole := b.end(start); whole && end != s.at || !whole && n >= s.at+maxReturns || !whole && b.final {
					t.Fatalf("in %q the record at %d ends at %d, not at %d (%t)", b.data, start, s.at, end, whole)
				}
			}
		}
	})
}
