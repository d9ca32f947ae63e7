package ingest

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/scand-db/scand/internal/literal"
	"github.com/scand-db/scand/internal/types"
)

// usableNames names the columns as DuckDB does: a header's names are trimmed, a
// missing one is made from its position, and a repeated one is numbered.
func usableNames(header []string) []string {
	names, repeats := make([]string, len(header)), map[string]int{}
	digits := len(strconv.Itoa(len(header) - 1))
	for i, name := range header {
		if name = strings.TrimSpace(name); name == "" {
			name = fmt.Sprintf("column%0*d", digits, i)
		}
		for key := types.FoldName(name); repeats[key] > 0; key = types.FoldName(name) {
			name = fmt.Sprintf("%s_%d", name, repeats[key])
			repeats[key]++
		}
		names[i], repeats[types.FoldName(name)] = name, 1
	}
	return names
}

// matchNames returns the position among columns of each name.
func matchNames(names []string, columns []types.Column) ([]int, error) {
	positions := make(map[string]int, len(columns))
	for i, c := range columns {
		positions[types.FoldName(strings.TrimSpace(c.Name))] = i
	}
	targets := make([]int, len(names))
	for i, name := range names {
		var ok bool
		if targets[i], ok = positions[types.FoldName(name)]; !ok {
			return nil, fmt.Errorf("the table has no column named %s (if this line is data, give --no-header)",
				literal.Quote([]byte(name)))
		}
	}
	return targets, nil
}

// checkHeader refuses a header that is more likely a title or the first row. The
// records that follow it are in below.
func checkHeader(header []string, below splitter) error {
	if len(header) > 2 && header[0] != "" && strings.Join(header[1:], "") == "" {
		return fmt.Errorf("%s looks like a title, not a header (remove this line, or give --header if it holds names)",
			literal.Quote([]byte(header[0])))
	}
	i := slices.IndexFunc(header, looksLikeValue)
	if i < 0 {
		i = repeatedBelow(header, below)
	}
	if i < 0 {
		return nil
	}
	return fmt.Errorf("%s looks like a value, not a column name (give --no-header if this line is data, or --header if it holds names)",
		literal.Quote([]byte(header[i])))
}

func looksLikeValue(text string) bool {
	g := newGuess()
	g.add([]byte(text))
	return g.seen&(seenInteger|seenFraction|seenTimestamp|seenTrueOrFalse) != 0 ||
		strings.Contains(text, "://") ||
		utf8.ValidString(text) && strings.ContainsFunc(text, unicode.IsDigit) && !strings.ContainsFunc(text, unicode.IsLetter)
}

// repeatedBelow returns a column whose name is also among its values, or -1. Only
// a file of nothing but text is in doubt: a word above numbers is a name.
func repeatedBelow(header []string, below splitter) int {
	repeated, guesses := -1, newGuesses(len(header))
	for below.more(false) {
		fields, err := below.split(nil)
		if err != nil || len(fields) != len(header) {
			break
		}
		for i := range fields {
			text := below.text(&fields[i])
			guesses[i].add(text)
			if len(text) > 0 && string(text) == header[i] {
				repeated = i
			}
		}
	}
	for i, g := range guesses {
		if header[i] != "" && g.result().Kind != types.Text {
			return -1
		}
	}
	return repeated
}
