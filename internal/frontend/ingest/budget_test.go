package ingest

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// loadWithin returns the rows of a file, and the most that one chunk had.
func loadWithin(t *testing.T, budget int, content string) (rows [][]string, most int) {
	var o Options
	_, err := Load(t.Context(), writeFiles(t, &o, content), nil, o, func(columns []types.Column, r *Reader) error {
		r.SetBudget(fixedBudget(budget))
		for {
			chunk, err := r.Next()
			if errors.Is(err, io.EOF) {
				return nil
			}
			batch := vector.NewBatch(types.OfColumns(columns))
			if err == nil {
				err = chunk.Fill(batch)
			}
			if err != nil {
				return err
			}
			rows, most = append(rows, rowsOf(batch)...), max(most, batch.Rows)
		}
	})
	if err != nil {
		t.Fatal(err)
	}
	return rows, most
}

func TestTheBudgetChangesChunksAndNotRows(t *testing.T) {
	const count = 60
	var csv, lines strings.Builder
	for i := range count {
		fmt.Fprintf(&csv, "shop %d,%d\n", i, 10)
		fmt.Fprintf(&lines, "{\"shop\": \"shop %d\", \"sold\": 10}\n", i)
	}
	for name, content := range map[string]string{
		"a totals row":       "Sales\n\nshop;sold\n" + strings.ReplaceAll(csv.String(), ",", ";") + "Total;600\n\n",
		"a compressed one":   gzipped("shop;sold\n" + strings.ReplaceAll(csv.String(), ",", ";") + "Total;600\n"),
		"CSV":                "shop,sold\n" + csv.String(),
		"JSON lines":         lines.String(),
		"an array of values": "[" + strings.ReplaceAll(strings.TrimSpace(lines.String()), "\n", ",\n") + "]",
	} {
		want, _ := loadWithin(t, ampleBudget, content)
		for _, budget := range []int{1, 100, 160, 500} {
			got, most := loadWithin(t, budget, content)
			if len(got) != count || !slices.EqualFunc(got, want, slices.Equal) || most > max(1, budget/valueBytes/2) {
				t.Errorf("%s in %d bytes: %d rows, up to %d in a chunk", name, budget, len(got), most)
			}
		}
	}
}
