package ingest

import (
	"bytes"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/scand-db/scand/internal/spelling"
	"github.com/scand-db/scand/internal/types"
)

// totalsLabel is how a totals row starts, in some languages.
var totalsLabel = regexp.MustCompile(
	`^(?i:(grand |overall )?(totals?|sum)|total général|totale|totaal|summe|gesamt(summe|ergebnis)?|summa|suma|razem|итого|合計|総計|合计|总计|합계) ?:?$`)

// dropTotals takes a totals row off the last chunk of a file, which is also its first
// if whole. A label alone proves nothing, since a firm may be called Total: it must
// stand among numbers or dates, or else a number beside it must be its column's sum.
func (c *csvChunk) dropTotals(whole bool) {
	start := lastLine(c.data, string(c.delimiter))
	last := sample(c.data[start:], c.dialect, true, false)
	if len(last) != 1 || last[0].err != nil || len(last[0].cells) != len(c.kinds) || len(c.kinds) != len(c.targets) {
		return
	}
	cells := last[0].cells
	label := slices.IndexFunc(cells, func(cell string) bool { return kindOf(cell) != blankCell })
	if label < 0 || !totalsLabel.MatchString(strings.TrimSpace(cells[label])) || !c.startsRecord(start) ||
		slices.ContainsFunc(cells[label+1:], func(cell string) bool { return kindOf(cell) != blankCell && kindOf(cell) != numberCell }) {
		return
	}
	line := c.lineOf(start)
	misplaced := c.kinds[label].isValue()
	if target := c.targets[label]; c.verbatim && target >= 0 {
		misplaced = c.columns[target].Type.Kind != types.Text
	}
	if !misplaced && (c.verbatim || !whole || !c.addsUp(c.data[:start], cells)) {
		c.source.note("line %d, %s, was loaded but may be a totals row (--skip-last 1)", line, quoteLine(c.data[start:]))
		return
	}
	c.source.note("skipped the totals row on line %d, %s (--skip-last 0 keeps it)", line, quoteLine(c.data[start:]))
	c.data = c.data[:start]
}

// startsRecord reports whether the line at offset is not inside quotes.
func (c *csvChunk) startsRecord(offset int) bool {
	at, ends := 0, newBoundaries(c.data, c.dialect, true)
	for at < offset {
		at, _ = ends.end(at)
	}
	return at == offset
}

// addsUp reports whether one of totals is the sum of its column in data, to its last digit.
func (c *csvChunk) addsUp(data []byte, totals []string) bool {
	for _, mark := range []spelling.Mark{spelling.Point, spelling.Comma} {
		sums := make([]float64, len(totals))
		var fields []field
		for s, ends := (splitter{data: data, dialect: c.dialect}), newBoundaries(data, c.dialect, true); s.more(false); {
			end, _ := ends.end(s.at)
			fields, _ = s.split(fields[:0])
			for i := range min(len(fields), len(sums)) {
				value, _ := amount(s.text(&fields[i]), mark)
				sums[i] += value
			}
			s.at = end
		}
		for i, total := range totals {
			if value, unit := amount([]byte(total), mark); value != 0 && math.Abs(value-sums[i]) <= unit/2+math.Abs(value)*1e-9 {
				return true
			}
		}
	}
	return false
}

// amount returns the number that text is, or 0, and the worth of its last digit.
func amount(text []byte, mark spelling.Mark) (value, unit float64) {
	var buffer [64]byte
	n, ok := spelling.ReadNumber(buffer[:], text, mark)
	if !ok {
		return 0, 0
	}
	value, _ = strconv.ParseFloat(string(n.Plain), 64)
	_, fraction, _ := bytes.Cut(n.Plain, []byte("."))
	return value, math.Pow10(-len(fraction))
}
