package expr

import (
	"errors"
	"fmt"

	"github.com/scand-db/scand/internal/data/int128"
	"github.com/scand-db/scand/internal/data/vector"
)

// This file has the functions that tell how alike two texts are. They compare bytes, as DuckDB's do.

// maxComparedText bounds the functions whose time is the product of two lengths, at some
// tenths of a second for a row. It also lets a distance fit 16 bits.
const maxComparedText = 10_000

var (
	errLongCompared = fmt.Errorf("a text to compare is longer than %d bytes", maxComparedText)
	errLengths      = errors.New("the texts must have the same number of bytes, and not be empty")
	errEmptyText    = errors.New("a text is empty")
)

func init() {
	distance, similarity := takes(bigint, varchar, varchar), takes(double, varchar, varchar, double).lastOptional()
	addFunctions("Similarity of text", map[Op]*operator{
		"levenshtein": {typing: distance, prepare: prepareEditDistance(false),
			usage: "levenshtein(s, t)", doc: "The fewest insertions, deletions and replacements that turn s into t"},
		"damerau_levenshtein": {typing: distance, prepare: prepareEditDistance(true),
			usage: "damerau_levenshtein(s, t)", doc: "As `levenshtein`, but neighbours may also be swapped"},
		"hamming": {typing: distance, prepare: prepareHamming,
			usage: "hamming(s, t)", doc: "The number of places that differ. The texts are equally long, and not empty"},
		"jaccard": {typing: takes(double, varchar, varchar), prepare: prepareJaccard,
			usage: "jaccard(s, t)", doc: "The share of their distinct bytes that both have. Empty text is an error"},
		"jaro_similarity": {typing: similarity, prepare: prepareJaro(0),
			usage: "jaro_similarity(s, t [, cutoff])", doc: "Jaro's measure, from 0 to 1. It is 0 where it would be below the cutoff"},
		"jaro_winkler_similarity": {typing: similarity, prepare: prepareJaro(0.1),
			usage: "jaro_winkler_similarity(s, t [, cutoff])", doc: "As `jaro_similarity`, with more weight on a common start"},
	})
	addSynonyms(map[string]Op{"editdist3": "levenshtein", "mismatches": "hamming"})
}

func prepareEditDistance(swaps bool) func(*node) {
	return func(n *node) {
		n.run = func() {
			var table editTable
			n.fillChecked(func(row int) (int128.Int, error) {
				a, b := n.arg(0).Text(row), n.arg(1).Text(row)
				if max(len(a), len(b)) > maxComparedText {
					return int128.Int{}, errLongCompared
				}
				if swaps {
					n.holdText(2 * len(b) * len(table.before))
				}
				return int128.From(int64(table.distance(n.program.budget, a, b, swaps))), nil
			})
		}
	}
}

// editTable has the rows that are still needed of the distances between the prefixes of two texts.
type editTable struct {
	above, row []uint16
	// For swaps: the last row that each byte has ended, and the row before that one.
	last   [256]uint16
	before [256][]uint16
}

func (t *editTable) distance(work *budget, a, b []byte, swaps bool) uint16 {
	t.above, t.row = vector.Sized(t.above, len(b)+1), vector.Sized(t.row, len(b)+1)
	for j := range t.row {
		t.row[j] = uint16(j)
	}
	clear(t.last[:])
	for i, x := range a {
		work.spend(len(b))
		t.above, t.row = t.row, t.above
		t.row[0] = uint16(i + 1)
		matched := 0 // the last column that has x
		for j, y := range b {
			d := min(t.above[j]+uint16(bit(x != y)), t.above[j+1]+1, t.row[j]+1)
			if k := int(t.last[y]); k > 0 && matched > 0 {
				d = min(d, t.before[y][matched-1]+uint16(i-k+1+j-matched))
			}
			if x == y {
				matched = j + 1
			}
			t.row[j+1] = d
		}
		if swaps {
			t.last[x], t.before[x] = uint16(i+1), append(t.before[x][:0], t.above...)
		}
	}
	return t.row[len(b)]
}

func prepareHamming(n *node) {
	n.run = func() {
		n.fillChecked(func(row int) (int128.Int, error) {
			a, b := n.arg(0).Text(row), n.arg(1).Text(row)
			if len(a) != len(b) || len(a) == 0 {
				return int128.Int{}, errLengths
			}
			var count int64
			for i := range a {
				count += bit(a[i] != b[i])
			}
			return int128.From(count), nil
		})
	}
}

// fillFloats is fillChecked for a DOUBLE.
func (n *node) fillFloats(f func(row int) (float64, error)) {
	clear(n.out.Floats)
	for row := range n.out.Floats {
		if n.out.IsNull(row) {
			continue
		}
		var err error
		if n.out.Floats[row], err = f(row); err != nil {
			n.fail(row, err)
		}
	}
}

func prepareJaccard(n *node) {
	n.run = func() {
		n.fillFloats(func(row int) (float64, error) {
			var seen [256]uint8 // a bit for each argument
			for i := range n.args {
				text := n.arg(i).Text(row)
				if len(text) == 0 {
					return 0, errEmptyText
				}
				for _, c := range text {
					seen[c] |= 1 << i
				}
			}
			var both, either int64
			for _, where := range seen {
				both += bit(where == 3)
				either += bit(where != 0)
			}
			return float64(both) / float64(either), nil
		})
	}
}

// prepareJaro gives each byte of a common start some weight.
func prepareJaro(weight float64) func(*node) {
	const longestStart, boostedAbove = 4, 0.7
	return func(n *node) {
		var matched []bool
		n.run = func() {
			n.fillFloats(func(row int) (float64, error) {
				a, b := n.arg(0).Text(row), n.arg(1).Text(row)
				if max(len(a), len(b)) > maxComparedText {
					return 0, errLongCompared
				}
				n.program.budget.spend(len(a) * len(b))
				matched = vector.Zeroed(matched, len(a)+len(b))
				similarity, start := jaro(a, b, matched[:len(a)], matched[len(a):]), 0
				for start < min(len(a), len(b), longestStart) && a[start] == b[start] {
					start++
				}
				if similarity > boostedAbove {
					similarity += float64(float64(start) * weight * (1 - similarity))
				}
				if len(n.args) > 2 && similarity < n.arg(2).Floats[row] {
					return 0, nil
				}
				return similarity, nil
			})
		}
	}
}

func jaro(a, b []byte, inA, inB []bool) float64 {
	reach, matches := max(0, max(len(a), len(b))/2-1), 0
	for j, y := range b {
		for i := max(0, j-reach); i < min(len(a), j+reach+1); i++ {
			if a[i] == y && !inA[i] {
				inA[i], inB[j] = true, true
				matches++
				break
			}
		}
	}
	if matches == 0 {
		return 0
	}
	misplaced, i := 0, 0
	for j, y := range b {
		if !inB[j] {
			continue
		}
		for !inA[i] {
			i++
		}
		misplaced += int(bit(a[i] != y))
		i++
	}
	m := float64(matches)
	return (m/float64(len(a)) + m/float64(len(b)) + float64(matches-misplaced/2)/m) / 3
}
