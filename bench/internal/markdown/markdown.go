// Package markdown prints the tables of a benchmark's report. It knows nothing of
// what they measure.
package markdown

import (
	"fmt"
	"io"
	"strings"
	"time"
	"unicode/utf8"
)

// Table writes a titled table that also lines up as plain text. The first row is the
// header, and all columns but the first are aligned to the right.
func Table(out io.Writer, title string, rows [][]string) {
	widths := make([]int, len(rows[0]))
	for _, row := range rows {
		for i, cell := range row {
			widths[i] = max(widths[i], utf8.RuneCountInString(cell), 1)
		}
	}
	rule := "|" + strings.Repeat("-", widths[0]+2) + "|"
	for _, width := range widths[1:] {
		rule += strings.Repeat("-", width+1) + ":|"
	}
	fmt.Fprintf(out, "### %s\n\n%s\n%s\n", title, line(rows[0], widths), rule)
	for _, row := range rows[1:] {
		fmt.Fprintln(out, line(row, widths))
	}
	fmt.Fprintln(out)
}

func line(row []string, widths []int) string {
	text := fmt.Sprintf("| %-*s |", widths[0], row[0])
	for i := 1; i < len(row); i++ {
		text += fmt.Sprintf(" %*s |", widths[i], row[i])
	}
	return text
}

// Millis spells a time in milliseconds.
func Millis(d time.Duration) string { return fmt.Sprintf("%.2f", d.Seconds()*1000) }

// Percent spells the share that part is of whole.
func Percent[T ~int64](part, whole T) string {
	if whole == 0 {
		return "-"
	}
	return fmt.Sprintf("%.1f%%", 100*float64(part)/float64(whole))
}

// Ratio spells a as a multiple of b.
func Ratio[T ~int64](a, b T) string {
	if b == 0 {
		return "-"
	}
	return fmt.Sprintf("%.2f×", float64(a)/float64(b))
}
