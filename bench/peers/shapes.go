package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"slices"
	"strings"
)

// leastMemoryMiB is the smallest --memory that the frontend takes.
const leastMemoryMiB = 16

// shapeQueries are chains of joins that end in an aggregate.
var shapeQueries = []string{"Q3", "Q5", "Q10"}

// tightMiB, for each unit of scale, leaves the nodes room for the results of those
// queries' joins, but not for all their tables at once.
const tightMiB = 96

// setting is the value of SCAND_JOINS, and whether memory is tight.
type setting struct {
	shape string
	tight bool
}

var settings = []setting{{"", false}, {"right-deep", false}, {"left-deep", false}, {"", true}, {"right-deep", true}}

// reportShapes runs chains of joins in the planner's shape, and in each pure one.
func (b *benchmark) reportShapes(ctx context.Context, out io.Writer, expected []expectation) error {
	log.Print("running both shapes of join")
	f, err := b.embedded(ctx)
	if err != nil {
		return err
	}
	rows := [][]string{{"query, shape, --memory", "joins in each pipeline", "on the frontend", "ms", "read, MB", "% of whole rows", "sent, kB", "peak RSS, MiB"}}
	var errs []error
	for i, q := range b.queries {
		if !slices.Contains(shapeQueries, q.name) {
			continue
		}
		for _, how := range settings {
			row, err := b.measureShape(ctx, f, q, how, expected[i])
			if err != nil {
				errs = append(errs, fmt.Errorf("%s, %+v: %w", q.name, how, err))
				continue
			}
			rows = append(rows, row)
		}
	}
	printTable(out, "Shapes of join, embedded, one run, as EXPLAIN ANALYZE reports them: 3 is right-deep, and 1+1+1 left-deep", rows)
	return errors.Join(errs...)
}

func (b *benchmark) measureShape(ctx context.Context, f frontend, q query, how setting, want expectation) ([]string, error) {
	title, flags := q.name+", "+cmp.Or(how.shape, "planner's"), []string(nil)
	if how.tight {
		flags = []string{"--memory", fmt.Sprint(int(tightMiB*max(1, b.scale)), "MiB")}
		title += ", " + flags[1]
	}
	if err := os.Setenv("SCAND_JOINS", how.shape); err != nil {
		return nil, err
	}
	defer os.Unsetenv("SCAND_JOINS")
	s := judge([]sample{f.query(ctx, q.sql, flags...)}, want)
	if s.err != nil {
		return nil, s.err
	}
	steps, err := f.list(ctx, append(flags, "query", "EXPLAIN ANALYZE "+q.sql)...)
	shape, onFrontend := shapeOf(steps)
	return []string{
		title, shape, fmt.Sprint(onFrontend), figure(s.millis),
		ratio(s.stats.BytesRead, 1e6), ratio(100*s.stats.BytesRead, wholeRows(q, b.loads["scand"])),
		ratio(s.stats.BytesSent, 1e3), ratio(s.usage.PeakBytes, 1<<20),
	}, err
}

// shapeOf counts the joins of each pipeline that has any, in the profile of a store with one node.
func shapeOf(steps []map[string]string) (shape string, onFrontend int) {
	var counts []string
	last, joins := "", 0
	for _, step := range steps {
		if step["step"] != "join" {
			continue
		}
		pipeline, place, _ := strings.Cut(step["place"], " ")
		if pipeline != last {
			last, joins, counts = pipeline, 0, append(counts, "")
		}
		joins++
		counts[len(counts)-1] = fmt.Sprint(joins)
		if place == "frontend" {
			onFrontend++
		}
	}
	return strings.Join(counts, "+"), onFrontend
}
