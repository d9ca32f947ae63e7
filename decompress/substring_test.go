package decompress

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/data/casefold"
	"github.com/scand-db/scand/internal/data/vector"
)

// searchable returns rows of few letters, so that substrings fall across symbols and prefixes in
// every way. They begin alike, and some are empty or long.
func searchable(r *rand.Rand) *vector.Vector {
	letters := strings.Split("abcdeiksABK /\u212aſİé"[:[]int{5, 13, 22}[r.IntN(3)]], "")
	draw := func(n int) string {
		var text strings.Builder
		for range n {
			text.WriteString(letters[r.IntN(len(letters))])
		}
		return text.String()
	}
	start, values := draw(40), make([]string, []int{1, 65, 700, 2300}[r.IntN(4)])
	for i := range values {
		values[i] = start + draw(r.IntN(16)) + draw(300*(r.IntN(100)/99))
	}
	values[0] = ""
	slices.Sort(values)
	repeats := 1 + 2*r.IntN(2)
	return texts(repeats*len(values), func(i int) string { return values[i/repeats] })
}

func randomClauses(r *rand.Rand, v *vector.Vector) (clauses [][]casefold.Substring) {
	for range 1 + r.IntN(4) {
		var clause []casefold.Substring
		for range 1 + r.IntN(4)/3 {
			runes := []rune(string(v.Text(r.IntN(v.Len()))) + "a")
			to := len(runes) - r.IntN(min(len(runes), 8))
			s := casefold.Substring{Text: []byte(string(runes[max(0, to-1-r.IntN(20)):to])), Folded: r.IntN(4) == 0}
			if s.Folded {
				s.Text = casefold.Append(nil, s.Text)
			}
			clause = append(clause, s)
		}
		clauses = append(clauses, clause)
	}
	return clauses
}

func meets(text []byte, clauses [][]casefold.Substring) bool {
	occurs := func(s casefold.Substring) bool {
		return bytes.Contains(text, s.Text) || s.Folded && bytes.Contains(casefold.Append(nil, text), s.Text)
	}
	return !slices.ContainsFunc(clauses, func(clause []casefold.Substring) bool { return !slices.ContainsFunc(clause, occurs) })
}

func TestASearchKeepsEveryRowThatHasTheSubstrings(t *testing.T) {
	var s Searcher
	var b Block
	narrowed := map[string]int{}
	codecs := []string{"fsst", "front", "dictionary"}
	for seed := range 45 {
		r, codec := seeded(seed), codecs[seed%len(codecs)]
		v := searchable(r)
		data := extended().Append(nil, v, codec)
		for range 20 {
			must(t, b.Open(data, v.Type, v.Len()))
			clauses, before := randomClauses(r, v), vector.Bitmap(nil).Full(v.Len())
			before.Clear(r.IntN(v.Len()))
			mask := slices.Clone(before)
			outcome, err := s.Search(&b, mask, clauses)
			must(t, err)
			for row := range v.Len() {
				wanted := before.Has(row) && meets(v.Text(row), clauses)
				mayStay := before.Has(row) && outcome != Exact
				if mask.Has(row) != wanted && (wanted || !mayStay) {
					t.Fatalf("seed %d, %s: %q is judged wrongly by %+v, with outcome %v", seed, codec, v.Text(row), clauses, outcome)
				}
			}
			if mask.Count() < before.Count()/4 {
				narrowed[codec]++
			}
			damaged := slices.Clone(data)
			damaged[r.IntN(len(data))] ^= byte(1 + r.IntN(255))
			if b.Open(damaged, v.Type, v.Len()) == nil {
				_, _ = s.Keep(&b, before, clauses) // which must not panic
			}
		}
	}
	for _, codec := range codecs {
		if narrowed[codec] < 20 {
			t.Errorf("only %d searches of %s ruled most rows out", narrowed[codec], codec)
		}
	}
}
