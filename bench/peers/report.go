package main

import (
	"fmt"
	"io"
	"math"
	"runtime"
	"strings"
	"unicode/utf8"
)

// failed stands for a figure of a query that failed or gave a wrong answer.
const failed = "FAILED"

func (b *benchmark) report(out io.Writer, outcomes []outcome) error {
	var csvBytes int64
	for _, t := range b.tables {
		n, err := sizeOf(b.sourcePath(t.name))
		if err != nil {
			return err
		}
		csvBytes += n
	}
	if b.tpc() != nil || b.heavy {
		b.reportByQuery(out, outcomes)
	} else {
		b.reportSuite(out, outcomes)
	}
	loads, sizes := b.stores(csvBytes)
	printTable(out, "Loading from CSV", loads)
	printTable(out, "Size", sizes)
	return nil
}

// heading names the data and the conditions of a run of a suite.
func (b *benchmark) heading() string {
	title := b.dataset().title
	if t := b.tpc(); t != nil {
		title = fmt.Sprint(t.title, ", SF ", b.scale)
	}
	if b.memory != "" {
		title += ", --memory " + b.memory
	}
	return fmt.Sprintf("%s, %d cores, median of %d runs", title, runtime.NumCPU(), b.runs)
}

func (b *benchmark) reportSuite(out io.Writer, outcomes []outcome) {
	fmt.Fprintf(out, "## %s\n\n", b.heading())
	printTable(out, "Query time, ms", b.times(outcomes))
	if len(outcomes) > 0 && outcomes[0].isScand {
		printTable(out, "Time divided by that of "+outcomes[0].title, b.ratios(outcomes))
	}
	for _, o := range outcomes {
		if o.isScand {
			printTable(out, o.title, b.details(o))
		}
	}
}

func (b *benchmark) header(last ...string) []string {
	row := []string{""}
	for _, q := range b.queries {
		row = append(row, q.name)
	}
	return append(row, last...)
}

// figures spells a value of each sample. Their geometric mean is given only if
// none failed, since it would otherwise flatter.
func figures(title string, samples []sample, value func(i int, s sample) float64) (row []string, geomean string) {
	row, logs := []string{title}, 0.0
	for i, s := range samples {
		if x := value(i, s); s.err != nil || math.IsNaN(x) {
			row, logs = append(row, failed), math.NaN()
		} else {
			row, logs = append(row, figure(x)), logs+math.Log(x)
		}
	}
	if math.IsNaN(logs) {
		return row, failed
	}
	return row, figure(math.Exp(logs / float64(len(samples))))
}

func (b *benchmark) times(outcomes []outcome) [][]string {
	rows := [][]string{b.header("geomean")}
	for _, o := range outcomes {
		row, geomean := figures(o.title, o.samples, func(_ int, s sample) float64 { return s.millis })
		rows = append(rows, append(row, geomean))
	}
	return rows
}

// ratios divides the times of the other outcomes by those of the first.
func (b *benchmark) ratios(outcomes []outcome) [][]string {
	rows := [][]string{b.header("geomean")}
	for _, o := range outcomes[1:] {
		rows = append(rows, quotients(o.title, o.samples, outcomes[0].samples))
	}
	return rows
}

// quotients is a row of times divided by those of base, and their geometric mean.
func quotients(title string, samples, base []sample) []string {
	row, geomean := figures(title, samples, func(i int, s sample) float64 {
		if base[i].err != nil {
			return math.NaN()
		}
		return s.millis / base[i].millis
	})
	return append(row, geomean)
}

func (b *benchmark) details(o outcome) [][]string {
	rows := [][]string{b.header()}
	add := func(title string, value func(_ int, s sample) float64) {
		row, _ := figures(title, o.samples, value)
		rows = append(rows, row)
	}
	add("read, MB", func(_ int, s sample) float64 { return float64(s.stats.BytesRead) / 1e6 })
	add("sent, kB", func(_ int, s sample) float64 { return float64(s.stats.BytesSent) / 1e3 })
	add("frontend process, ms", func(_ int, s sample) float64 { return s.usage.WallMillis })
	add("its peak RSS, MiB", peakMiB)
	return rows
}

func peakMiB(_ int, s sample) float64 { return float64(s.usage.PeakBytes) / (1 << 20) }

func (b *benchmark) stores(csvBytes int64) (loads, sizes [][]string) {
	loads = [][]string{{"", "seconds", "peak RSS, MiB"}}
	sizes = [][]string{{"", "MB", "times smaller than CSV"}, {"CSV", ratio(csvBytes, 1e6), figure(1)}}
	for _, name := range []string{"scand", "cluster", "duckdb", "clickhouse"} {
		if l, ok := b.loads[name]; ok {
			if l.Usage != (usage{}) {
				loads = append(loads, []string{l.Title, figure(l.Usage.WallMillis / 1000), ratio(l.Usage.PeakBytes, 1<<20)})
			}
			for _, s := range l.Sizes {
				sizes = append(sizes, []string{s.Title, ratio(s.Bytes, 1e6), ratio(csvBytes, s.Bytes)})
			}
		}
	}
	return loads, sizes
}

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
func transpose[T any](rows [][]T) [][]T {
	turned := make([][]T, len(rows[0]))
	for _, row := range rows {
		for i, cell := range row {
			turned[i] = append(turned[i], cell)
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
