package main

import (
	"bytes"
	"errors"
	"fmt"
	"html"
	"math"
	"os"
	"slices"
)

// The chart's measures, in pixels.
const (
	chartWidth          = 860
	plotLeft, plotRight = 100, 830
	plotTop             = 112
	bandHeight          = 38
	legendColumn        = 200
)

// markers are paths around the origin. A shape and a colour stand for a product, so that
// the chart reads without colour too; a peer that has the data in memory is hollow.
var markers = map[string]struct{ path, stroke, fill string }{
	"scand":             {circle, "#0b5cad", "#0b5cad"},
	"cluster":           {diamond, "#4aa3df", "#4aa3df"},
	"duckdb-cold":       {square, "#c77700", "#c77700"},
	"duckdb-memory":     {square, "#c77700", "#fff"},
	"clickhouse-direct": {triangle, "#555", "#555"},
	"clickhouse-cached": {triangle, "#555", "#fff"},
}

const (
	circle   = "M-5 0a5 5 0 1 0 10 0a5 5 0 1 0-10 0"
	diamond  = "M0-5 5 0 0 5-5 0z"
	square   = "M-4-4h8v8h-8z"
	triangle = "M0-5 5 4H-5z"
)

// chart has a band for each query, and time on a logarithmic axis.
type chart struct {
	bytes.Buffer
	low, high float64 // the axis's ends, as powers of ten of milliseconds
}

func (b *benchmark) writeChart(outcomes []outcome) error {
	var times [][]float64
	for _, o := range outcomes {
		logs, err := logTimes(o)
		if err != nil {
			return fmt.Errorf("%s was not drawn: %w", b.chart, err)
		}
		times = append(times, logs)
	}
	all := slices.Concat(times...)
	if len(all) == 0 {
		return fmt.Errorf("%s was not drawn: no engine ran", b.chart)
	}
	c := chart{low: slices.Min(all) - 0.15, high: slices.Max(all) + 0.15}
	c.frame(b.heading(), b.header("geomean")[1:])
	for i, o := range outcomes {
		x, y := plotLeft+i/2*legendColumn, 68+i%2*20
		c.mark(o.name, float64(x+5), float64(y-4))
		fmt.Fprintf(&c, `<text x="%d" y="%d">%s</text>`+"\n", x+16, y, html.EscapeString(o.title))
		// Each engine has a line of its own in the band, so that equal times hide nothing.
		offset := bandHeight/2 + 4.5*(float64(i)-float64(len(outcomes)-1)/2)
		for band, t := range times[i] {
			c.mark(o.name, c.x(t), float64(plotTop+band*bandHeight)+offset)
		}
	}
	c.WriteString("</svg>\n")
	return os.WriteFile(b.chart, c.Bytes(), 0o644)
}

// logTimes returns the logarithm of each query's milliseconds, and then their mean.
func logTimes(o outcome) (logs []float64, _ error) {
	sum := 0.0
	for _, s := range o.samples {
		if s.err != nil || s.millis <= 0 {
			return nil, errors.New("a query has no time on " + o.title)
		}
		logs = append(logs, math.Log10(s.millis))
		sum += math.Log10(s.millis)
	}
	return append(logs, sum/float64(len(logs))), nil
}

func (c *chart) x(logMillis float64) float64 {
	return plotLeft + (plotRight-plotLeft)*(logMillis-c.low)/(c.high-c.low)
}

// frame draws all but the markers and the legend. The last band is the summary.
func (c *chart) frame(title string, bands []string) {
	bottom := plotTop + len(bands)*bandHeight
	fmt.Fprintf(c, `<svg xmlns="http://www.w3.org/2000/svg" width="%[1]d" height="%[2]d" viewBox="0 0 %[1]d %[2]d" font-family="sans-serif" font-size="13" fill="#222">
<title>%[3]s</title>
<rect width="%[1]d" height="%[2]d" fill="#fff"/>
<text x="%[4]d" y="24" font-size="16" font-weight="bold">%[3]s</text>
<text x="%[4]d" y="44" fill="#555">Milliseconds, on a logarithmic scale: left is faster. Filled markers read from disk, hollow ones from memory.</text>
`, chartWidth, bottom+32, html.EscapeString(title), plotLeft)
	for i, name := range bands {
		y, fill, weight := plotTop+i*bandHeight, []string{"#f4f4f4", "#fff"}[i%2], "normal"
		if i == len(bands)-1 {
			fill, weight = "#e6eef7", "bold"
		}
		fmt.Fprintf(c, `<rect x="%d" y="%d" width="%d" height="%d" fill="%s"/>`+"\n", plotLeft, y, plotRight-plotLeft, bandHeight, fill)
		fmt.Fprintf(c, `<text x="%d" y="%d" text-anchor="end" font-weight="%s">%s</text>`+"\n", plotLeft-8, y+bandHeight/2+4, weight, html.EscapeString(name))
	}
	for power := math.Floor(c.low); power < c.high; power++ {
		for _, step := range []float64{1, 2, 5} {
			if at := power + math.Log10(step); at >= c.low && at <= c.high {
				fmt.Fprintf(c, `<path d="M%.1f %dV%d" stroke="#d0d0d0"/>`+"\n", c.x(at), plotTop, bottom)
				fmt.Fprintf(c, `<text x="%.1f" y="%d" text-anchor="middle">%.6g</text>`+"\n", c.x(at), bottom+18, math.Pow(10, at))
			}
		}
	}
}

func (c *chart) mark(engineName string, x, y float64) {
	m := markers[engineName]
	fmt.Fprintf(c, `<path transform="translate(%.1f %.1f)" d="%s" stroke="%s" stroke-width="1.5" fill="%s"/>`+"\n", x, y, m.path, m.stroke, m.fill)
}
