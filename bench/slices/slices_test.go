package main

import (
	"context"
	"encoding/xml"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/scand-db/scand/internal/sys/command"
	"github.com/scand-db/scand/internal/testutil/fixture"
	"github.com/scand-db/scand/internal/write/arrange/packing"
)

func output(t *testing.T, side int, run func(*benchmark, context.Context) error) string {
	t.Helper()
	var out strings.Builder
	b := benchmark{side: side, runs: 1, setRows: 64, scratch: t.TempDir(), resources: command.Resources{Threads: 2, Memory: 1 << 30}, out: &out, progress: io.Discard}
	fixture.Must(t, run(&b, t.Context()))
	return out.String()
}

// imbalances returns, from each of a method's rows that has them, the worst dimension's
// containers over the best's.
func imbalances(t *testing.T, report, method string) (list []float64) {
	for _, match := range regexp.MustCompile(`\| `+method+` +\| +[\d,]+ \|(?: +\d+\.\d \|){2} +([\d.]+) \|`).FindAllStringSubmatch(report, -1) {
		n, err := strconv.ParseFloat(match[1], 64)
		fixture.Must(t, err)
		list = append(list, n)
	}
	if len(list) != len(distributions) {
		t.Fatalf("%s has %d rows:\n%s", method, len(list), report)
	}
	return list
}

// The run itself fails if methods disagree, or if a scan meets other containers than were counted.
func TestReports(t *testing.T) {
	for _, report := range []string{output(t, 8, (*benchmark).sliceTables), output(t, 12, (*benchmark).packChunks)} {
		if slices.Max(imbalances(t, report, packing.Default)) > 1.5 || slices.Min(imbalances(t, report, "dimension_order")) < 2 {
			t.Errorf("the default is uneven, or dimension order is even:\n%s", report)
		}
	}
}

func TestTally(t *testing.T) {
	got := tally{{1, 3}, {2, 2}, {2, 2}, {2, 2}, {7, 7}}.cells()
	if want := []string{"3.0", "2.0", "3.50"}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestATenthIsFilled(t *testing.T) {
	for _, d := range distributions {
		if rows := d.cells(12).Rows; math.Abs(float64(rows)/float64(power(12, dimensions))-0.1) > 0.003 {
			t.Errorf("%s: %d rows", d.name, rows)
		}
	}
}

func TestPicture(t *testing.T) {
	var svg struct {
		Panels []struct {
			Sets []struct{} `xml:"rect"`
		} `xml:"g"`
	}
	fixture.Must(t, xml.Unmarshal([]byte(output(t, 1, (*benchmark).draw)), &svg))
	if len(svg.Panels) != 3 || len(svg.Panels[0].Sets) != pictureRows/pictureSet || len(svg.Panels[2].Sets) < pictureRows/pictureSet {
		t.Errorf("got %+v", svg)
	}
}
