package main

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"

	"github.com/scand-db/scand/bench/internal/rig"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// The picture shows the block sets that real loads make of the same rows. A value is a pixel.
const (
	plotSide, margin, gutter = 240, 40, 40
	pictureRows, pictureSet  = 60_000, 1500
	sliceX, sliceY           = 181, 61

	style = `text{font:13px sans-serif;fill:#222;text-anchor:middle}
.title{font:bold 14px monospace}
rect{fill:#eee;stroke:#555;stroke-width:.7}
.x{fill:#9cc7ee}.y{fill:#f8c784}.x.y{fill:#b9b7a0}
text.x{fill:#0b5cad}text.y{fill:#a85400}
line{stroke-width:2}line.x{stroke:#0b5cad}line.y{stroke:#a85400}`
)

var pictureClauses = []string{"ORDER BY (x)", "ORDER BY (y)", "CLUSTER BY (x, y)"}

// draw prints an SVG.
func (b *benchmark) draw(ctx context.Context) error {
	r := rand.New(rand.NewPCG(1, 1))
	columns := []types.Column{types.Named("x", types.Integer), types.Named("y", types.Integer)}
	rows := vector.NewBatch(types.OfColumns(columns))
	for range pictureRows {
		// x is densest at the left, and y in the middle.
		x, y := min(r.Int64N(plotSide), r.Int64N(2*plotSide)), (r.Int64N(plotSide)+r.Int64N(plotSide))/2
		rows.AppendValues(types.IntValue(x), types.IntValue(y))
	}
	var panels strings.Builder
	for i, clause := range pictureClauses {
		sets, err := b.arranged(ctx, filepath.Join(b.scratch, fmt.Sprint(i)), columns, clause, rows)
		if err != nil {
			return err
		}
		fmt.Fprintf(&panels, "<g transform=\"translate(%d %d)\">\n%s</g>\n", margin+i*(plotSide+gutter), margin, panel(clause, sets))
	}
	width, height := 2*margin+len(pictureClauses)*(plotSide+gutter)-gutter, plotSide+margin+75
	_, err := fmt.Fprintf(b.out, `<svg xmlns="http://www.w3.org/2000/svg" width="%[1]d" height="%[2]d" viewBox="0 0 %[1]d %[2]d">
<style>%s</style>
<path d="M0 0H%[1]dV%[2]dH0z" fill="#fff"/>
%[4]s</svg>
`, width, height, style, &panels)
	return err
}

func (b *benchmark) arranged(ctx context.Context, dir string, columns []types.Column, clause string, rows *vector.Batch) ([]blockSet, error) {
	r, err := rig.Start(ctx, dir, b.resources, 0)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	r.SetRows = pictureSet
	if _, err := r.Fill(ctx, "points", columns, clause, rows); err != nil {
		return nil, err
	}
	sets, err := blockSets(ctx, dir)
	slices.SortFunc(sets, func(a, b blockSet) int { return cmp.Or(slices.Compare(a.min, b.min), slices.Compare(a.max, b.max)) })
	return sets, err
}

func panel(title string, sets []blockSet) string {
	var s strings.Builder
	var read [2]int
	for _, set := range sets {
		class := ""
		if set.has(0, sliceX) {
			class, read[0] = "x", read[0]+set.rows
		}
		if set.has(1, sliceY) {
			class, read[1] = strings.TrimSpace(class+" y"), read[1]+set.rows
		}
		fmt.Fprintf(&s, "<rect class=%q x=\"%d\" y=\"%d\" width=\"%d\" height=\"%d\"/>\n",
			class, set.min[0], plotSide-1-set.max[1], set.max[0]-set.min[0]+1, set.max[1]-set.min[1]+1)
	}
	text := func(class string, x, y int, text string) {
		fmt.Fprintf(&s, "<text class=%q x=\"%d\" y=\"%d\">%s</text>\n", class, x, y, text)
	}
	fmt.Fprintf(&s, "<line class=\"x\" x1=\"%d\" x2=\"%[1]d\" y1=\"-5\" y2=\"%d\"/>\n", sliceX, plotSide+5)
	fmt.Fprintf(&s, "<line class=\"y\" y1=\"%d\" y2=\"%[1]d\" x1=\"-5\" x2=\"%d\"/>\n", plotSide-sliceY, plotSide+5)
	text("title", plotSide/2, -16, title)
	text("", plotSide/2, plotSide+16, "x")
	text("", -12, plotSide/2, "y")
	text("x", plotSide/2, plotSide+40, fmt.Sprintf("x = %d reads %.0f%% of the rows", sliceX, 100*float64(read[0])/pictureRows))
	text("y", plotSide/2, plotSide+59, fmt.Sprintf("y = %d reads %.0f%% of the rows", sliceY, 100*float64(read[1])/pictureRows))
	return s.String()
}
