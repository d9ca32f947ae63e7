package kernel

import (
	"bytes"
	"testing"
)

// frontCoded returns rows of few letters, whole and as a FrontSearch takes them.
func frontCoded(f *fixture, n, longest int) (rows [][]byte, shared []int64, suffixes []uint64, text []byte) {
	letters := 2 + f.IntN(3)
	var last []byte
	for row := range n {
		kept := f.IntN(len(last)+1) * min(1, row%wordRows)
		own := tabulate(f.IntN(longest-kept+1), func(int) byte { return byte(f.IntN(letters)) })
		last = append(last[:kept:kept], own...)
		rows, shared = append(rows, last), append(shared, int64(kept))
		suffixes = append(suffixes, uint64(len(text))<<suffixBits|uint64(len(own)))
		text = append(text, own...)
	}
	return rows, shared, suffixes, text
}

func TestFrontSearch(t *testing.T) {
	atEachLevel(t, func(f *fixture) {
		var search FrontSearch
		for range 150 {
			n := 1 + f.IntN(300)
			rows, shared, suffixes, text := frontCoded(f, n, []int{9, 70, 128, 129, 200}[f.IntN(5)])
			source := append(bytes.Clone(rows[f.IntN(n)]), 0)
			from := f.IntN(len(source))
			needle := guarded(f, source[from:min(len(source), from+1+f.IntN(1<<f.IntN(8)))])
			want := keptIf(randomMask(f.Rand, n, 1), func(row int) bool { return bytes.Contains(rows[row], needle) })
			found := guarded(f, make([]uint64, len(want)))
			text = guarded(f, text)
			search.Reset(needle)
			if !search.Find(found, shared, suffixes, text) {
				f.Fatalf("%d sound rows are refused", n)
			}
			expect(f, found, want, "%v in %d rows", needle, n)
			row := f.IntN(n)
			shared[row] = []int64{-1, int64(len(rows[max(row-1, 0)])) + 1}[f.IntN(2)]
			if search.Find(found, shared, suffixes, text) {
				f.Fatalf("row %d shares %d bytes, which the one before lacks", row, shared[row])
			}
		}
	})
}
