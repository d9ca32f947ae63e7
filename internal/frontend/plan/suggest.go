package plan

import (
	"slices"
	"strconv"
	"strings"

	"github.com/scand-db/scand/internal/data/types"
)

const maxSuggestions = 3

// suggest returns the end of a message that lists the candidates close to a name, if any.
func suggest(name string, candidates []string) string {
	name = types.FoldName(name)
	distances := map[string]int{}
	var near []string
	for _, c := range candidates {
		folded := types.FoldName(c)
		distances[c] = editDistance([]rune(name), []rune(folded))
		if distances[c] <= (len(name)+1)/3 || len(name) >= 3 && strings.Contains(folded, name) {
			near = append(near, c)
		}
	}
	if len(near) == 0 {
		return ""
	}
	slices.SortStableFunc(near, func(a, b string) int { return distances[a] - distances[b] })
	near = near[:min(len(near), maxSuggestions)]
	for i, c := range near {
		near[i] = strconv.Quote(c)
	}
	return "; did you mean " + strings.Join(near, " or ") + "?"
}

// editDistance counts insertions, deletions, replacements and swaps of neighbours.
func editDistance(a, b []rune) int {
	older, previous, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range a {
		older, previous, row = previous, row, older
		row[0] = i + 1
		for j := range b {
			row[j+1] = min(previous[j], previous[j+1], row[j]) + 1
			if a[i] == b[j] {
				row[j+1] = previous[j]
			} else if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}
