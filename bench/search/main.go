// Search measures what an NGRAM column costs, and how much of it a search for rare text reads.
// See docs/performance.md.
package main

import (
	"context"
	"fmt"
	"io"
	"os"

	"github.com/scand-db/scand/bench/internal/markdown"
	"github.com/scand-db/scand/bench/internal/rig"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/sys/command"
	"github.com/scand-db/scand/internal/write/extentwriter"
)

// rareLines each occur once, spread evenly over the log.
var rareLines = []string{
	"worker stopped after a segfault in the image decoder",
	"session of user 48151623 expired, its reprocessing was interminable",
	"GET /api/v2/orders/70914402 returned 500 in 912 ms for 10.201.117.243 request_id=9c41e07b5d2af368",
	"job 5e0c7a91-3b6f-4d28-a1c4-f07e92b8d653 finished after 77 ms on ledger-node-3",
	"unhandled NullPointerException: ticket was recycled by peer",
}

// searches each find so many of the rare lines, and no other.
var searches = []struct {
	name, condition string
	lines           int64
}{
	{"A word", "line LIKE '%segfault%'", 1},
	{"A word of common trigrams", "line LIKE '%reprocess%'", 1},
	{"Part of a word, in any case", "line ILIKE '%nullpointer%'", 1},
	{"A word that never occurs", "contains(line, 'panic')", 0},
	{"A hexadecimal ID", "line LIKE '%9c41e07b5d2af368%'", 1},
	{"A UUID", "line LIKE '%5e0c7a91-3b6f-4d28-a1c4-f07e92b8d653%'", 1},
	{"A regular expression", `regexp_matches(line, '\b(segfault|deadlock)\b.*decoder')`, 1},
	{"Either of two words", "line LIKE '%segfault%' OR line LIKE '%interminable%'", 2},
	{"A common and a rare word", "line LIKE '%expired%' AND line LIKE '%interminable%'", 1},
	{"An IP address", "line LIKE '%10.201.117.243 request_id=9c%'", 1},
	{"A number of eight digits", "line LIKE '%/70914402 returned 500%'", 1},
	{"A phrase of common words", "line LIKE '%recycled by peer%'", 1},
}

type benchmark struct {
	lines, runs int
	out         io.Writer
}

func main() {
	b := benchmark{lines: 20_000_000, runs: 3, out: os.Stdout}
	rig.CountFlag(&b.lines, "lines", "search `N` lines")
	rig.CountFlag(&b.runs, "runs", "report the median of `N` runs of a search")
	os.Exit(rig.Main("search", b.run))
}

func (b *benchmark) run(ctx context.Context, scratch string, resources command.Resources) error {
	r, err := rig.StartCluster(ctx, scratch, resources, rig.Shape{Nodes: 1, Disks: 1})
	if err != nil {
		return err
	}
	defer r.Close()
	if err := b.load(ctx, r); err != nil {
		return err
	}
	text, filters, err := sizes(ctx, r)
	if err != nil {
		return err
	}
	table := [][]string{{"Search", "Read, KB", "Share of the column", "ms"}}
	for _, s := range searches {
		timings, err := rig.Compare(ctx, "SELECT line FROM log WHERE "+s.condition, b.runs, r)
		if err != nil {
			return err
		}
		t := timings[0]
		if t.Rows != s.lines {
			return fmt.Errorf("%s finds %d lines, not %d", s.condition, t.Rows, s.lines)
		}
		table = append(table, []string{s.name, fmt.Sprint(t.BytesRead / 1e3), percent(t.BytesRead, text), markdown.Millis(t.Median)})
	}
	markdown.Table(b.out, fmt.Sprintf("Searches of %d log lines in %d MB, to which n-gram filters add %s", b.lines, text/1e6, percent(filters, text)), table)
	return nil
}

func percent(part, whole int64) string {
	return fmt.Sprintf("%.2f%%", 100*float64(part)/float64(whole))
}

func (b *benchmark) load(ctx context.Context, r *rig.Rig) error {
	if _, err := r.Run(ctx, "CREATE TABLE log (line VARCHAR NGRAM)"); err != nil {
		return err
	}
	t, err := r.Table(ctx, "log")
	if err != nil {
		return err
	}
	_, err = r.Append(ctx, t, func(w *extentwriter.Writer) error {
		g, batch := newGenerator(), vector.NewBatch(types.OfColumns(t.Columns))
		var line []byte
		for _, rare := range rareLines {
			for left := b.lines/len(rareLines) - 1; left > 0; left -= batch.Rows {
				batch.Reset()
				batch.Rows = min(left, vector.Size)
				for range batch.Rows {
					line = g.appendLine(line[:0])
					batch.Columns[0].AppendText(line)
				}
				if err := w.AddBatch(batch); err != nil {
					return err
				}
			}
			batch.Reset()
			batch.AppendValues(types.TextValue(rare))
			if err := w.AddBatch(batch); err != nil {
				return err
			}
		}
		return nil
	})
	return err
}

// sizes returns the bytes of the column's blocks, and of their filters.
func sizes(ctx context.Context, r *rig.Rig) (text, filters int64, _ error) {
	_, columns, err := r.Describe(ctx, "log")
	if err != nil {
		return 0, 0, err
	}
	for _, stored := range columns[0] {
		if stored.Codec == "ngram" {
			filters += stored.Bytes
		} else {
			text += stored.Bytes
		}
	}
	return text, filters, nil
}
