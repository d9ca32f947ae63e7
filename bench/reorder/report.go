package main

import (
	"context"
	"fmt"

	"github.com/dustin/go-humanize"

	"github.com/scand-db/scand/bench/internal/markdown"
	"github.com/scand-db/scand/bench/internal/rig"
	"github.com/scand-db/scand/internal/data/vector"
)

// paperKB is the sizes in the paper's table 1, and paperBaselineKB its size in load order.
var paperKB = map[string]int64{
	"fvalue": 262_527, "reversed": 136_042, "single_value_blocks": 160_898, "average_distinct_values": 136_671,
	"valuable_blocks": 136_692, "min_value_count": 204_609, "max_value_count": 108_090,
}

const paperBaselineKB = 321_245

func (b *benchmark) reportSizes(stores []store, domainCoded int64) {
	bits := func(bytes int64) string { return fmt.Sprintf("%.1f", 8*float64(bytes)/float64(b.rows)) }
	saved := func(bytes, baseline int64) string { return markdown.Percent(baseline-bytes, baseline) }
	unordered := stores[1]
	rows := [][]string{
		{"Order", "bytes", "bits a row", "saved", "in the paper", "saved on CODEC dictionary", "reordering ms", "load ms"},
		{"load order, dictionary codes (computed)", humanize.Comma(domainCoded), bits(domainCoded), "", "", "", "", ""},
	}
	for _, s := range stores {
		paper, reordering := "", ""
		if s.method != "" {
			paper, reordering = saved(paperKB[s.method], paperBaselineKB), fmt.Sprint((s.Elapsed - unordered.Elapsed).Milliseconds())
		}
		rows = append(rows, []string{
			s.name, humanize.Comma(s.Bytes), bits(s.Bytes), saved(s.Bytes, domainCoded), paper, saved(s.Bytes, stores[0].Bytes),
			reordering, fmt.Sprint(s.Elapsed.Milliseconds()),
		})
	}
	markdown.Table(b.out, "Size", rows)
	fmt.Fprint(b.out, "The first row is the paper's baseline. CODEC dictionary is smaller, since it also compresses the codes. "+
		"Reordering is the time that a load takes beyond one in load order.\n\n")
}

type query struct{ name, sql string }

// queries are of the paper's three kinds, and one that reads every column.
func queries(rows *vector.Batch) []query {
	customer, _ := commonest(rows.Columns[5])
	return []query{
		{"group", "SELECT supp_nation, sum(price), count(*) FROM sales GROUP BY supp_nation"},
		{"two equalities", fmt.Sprintf("SELECT order_weekday, sum(price) FROM sales WHERE cust_nation = %d AND order_week = 52 GROUP BY order_weekday", customer)},
		{"range", "SELECT cust_nation, sum(price * quantity) FROM sales WHERE order_year BETWEEN 1997 AND 1999 GROUP BY cust_nation"},
		{"all columns", "SELECT sum(partkey + suppkey + quantity + supp_nation + cust_nation + order_year + order_week + order_weekday), sum(price) FROM sales"},
	}
}

func (b *benchmark) reportScans(ctx context.Context, stores []store, rigs []*rig.Rig, queries []query) error {
	rows := [][]string{{"Order"}}
	for _, s := range stores {
		rows = append(rows, []string{s.name})
	}
	for _, q := range queries {
		fmt.Fprintf(b.progress, "timing %s\n", q.name)
		timings, err := rig.Compare(ctx, q.sql, b.runs, rigs...)
		if err != nil {
			return fmt.Errorf("%s: %w", q.name, err)
		}
		if timings[0].Rows == 0 {
			return fmt.Errorf("%s finds no rows; pass more -rows", q.name)
		}
		rows[0] = append(rows[0], q.name+" ms", "ratio")
		for i, t := range timings {
			rows[1+i] = append(rows[1+i], markdown.Millis(t.Median), markdown.Ratio(t.Median, timings[0].Median))
		}
	}
	markdown.Table(b.out, "Scan time", rows)
	fmt.Fprintln(b.out, "Ratios are to the first row. Every answer is the same in every order.")
	return nil
}
