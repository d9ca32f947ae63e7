package main

import (
	"fmt"
	"io"
	"math"
	"regexp"
	"runtime"
	"slices"
)

// reportTPCH gives each query a row, since 22 columns would be too wide.
func (b *benchmark) reportTPCH(out io.Writer, outcomes []outcome) {
	fmt.Fprintf(out, "## TPC-H, SF %v, %d cores, median of %d runs\n\n", b.scale, runtime.NumCPU(), b.runs)
	printTable(out, "Query time, ms", transpose(b.times(outcomes)))
	if i := slices.IndexFunc(outcomes, func(o outcome) bool { return !o.isScand }); i > 0 {
		printTable(out, "Time divided by that of "+outcomes[i].title, transpose(b.ratiosTo(outcomes[i], outcomes[:i])))
	}
	for _, o := range outcomes {
		if o.isScand {
			share, _ := figures("read, % of whole rows", o.samples, func(i int, s sample) float64 {
				return 100 * float64(s.stats.BytesRead) / float64(wholeRows(b.queries[i], b.loads[o.name]))
			})
			printTable(out, o.title, transpose(slices.Insert(b.details(o), 2, share)))
		}
	}
}

func (b *benchmark) ratiosTo(base outcome, outcomes []outcome) [][]string {
	rows := [][]string{b.header("geomean", "worst")}
	for _, o := range outcomes {
		highest, worst := 0.0, failed
		row, geomean := figures(o.title, o.samples, func(i int, s sample) float64 {
			if base.samples[i].err != nil {
				return math.NaN()
			}
			x := s.millis / base.samples[i].millis
			if x > highest {
				highest, worst = x, b.queries[i].name+": "+figure(x)
			}
			return x
		})
		if geomean == failed {
			worst = failed
		}
		rows = append(rows, append(row, geomean, worst))
	}
	return rows
}

var word = regexp.MustCompile(`\w+`)

// wholeRows returns the stored bytes of all the columns of the tables that a query
// names. A table counts once, however often it is scanned.
func wholeRows(q query, l load) (total int64) {
	words := word.FindAllString(q.sql, -1)
	for name, stored := range l.Stored {
		if slices.Contains(words, name) {
			total += stored
		}
	}
	return total
}
