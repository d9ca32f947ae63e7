package main

import (
	"fmt"
	"io"
	"strings"
	"unicode/utf8"
)

// printTable writes a titled Markdown table that also lines up as plain text. Its
// first row is the header; all columns but the first hold numbers.
func printTable(out io.Writer, title string, rows [][]string) {
	if len(rows) < 2 {
		return
	}
	widths := make([]int, len(rows[0]))
	for _, row := range rows {
		for i, text := range row {
			widths[i] = max(widths[i], utf8.RuneCountInString(text), 1)
		}
	}
	fmt.Fprintf(out, "### %s\n\n", title)
	for n, row := range rows {
		line, rule := fmt.Sprintf("| %-*s |", widths[0], row[0]), "|"+strings.Repeat("-", widths[0]+2)+"|"
		for i := 1; i < len(row); i++ {
			line += fmt.Sprintf(" %*s |", widths[i], row[i])
			rule += strings.Repeat("-", widths[i]+1) + ":|"
		}
		fmt.Fprintln(out, line)
		if n == 0 {
			fmt.Fprintln(out, rule)
		}
	}
	fmt.Fprintln(out)
}

// transpose turns a table whose rows are equally long.
func transpose(rows [][]string) [][]string {
	turned := make([][]string, len(rows[0]))
	for _, row := range rows {
		for i, text := range row {
			turned[i] = append(turned[i], text)
		}
	}
	return turned
}

// figure spells x with at least three significant digits, down to a thousandth.
func figure(x float64) string {
	decimals := 0
	for limit := 100.0; x < limit && decimals < 3; limit /= 10 {
		decimals++
	}
	return fmt.Sprintf("%.*f", decimals, x)
}

func ratio(a, b int64) string { return figure(float64(a) / float64(b)) }
