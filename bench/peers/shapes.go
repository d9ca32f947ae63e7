package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"slices"
	"strings"
)

// leastMemory is the smallest --memory that the frontend takes.
const leastMemory = "16MiB"

// shapeQueries are chains of joins that end in an aggregate.
var shapeQueries = []string{"Q3", "Q5", "Q7", "Q9", "Q10"}

// reportShapes runs chains of joins in each shape that the planner gives them as memory shrinks.
func (b *benchmark) reportShapes(ctx context.Context, out io.Writer, expected []expectation) error {
	log.Print("running both shapes of join")
	f, err := b.embedded(ctx)
	if err != nil {
		return err
	}
	rows := [][]string{{"query, --memory", "joins in each pipeline", "on the frontend", "ms", "read, MB", "% of whole rows", "sent, kB", "peak RSS, MiB"}}
	var failures []error
	for i, q := range b.queries {
		if !slices.Contains(shapeQueries, q.name) {
			continue
		}
		memories, err := turningPoints(ctx, f, q)
		failures = append(failures, err)
		for _, memory := range memories {
			row, err := b.measureShape(ctx, f, q, memory, expected[i])
			if err != nil {
				failures = append(failures, fmt.Errorf("%s with %s memory: %w", q.name, memory, err))
				continue
			}
			rows = append(rows, row)
		}
	}
	printTable(out, "Shapes of join, embedded, one run, as EXPLAIN ANALYZE reports them: 3 is right-deep, and 1+1+1 left-deep", rows)
	return errors.Join(failures...)
}

// turningPoints returns the most memory at which a query has each of its shapes, down to
// the first in which the nodes cannot take every join.
func turningPoints(ctx context.Context, f frontend, q query) (memories []string, _ error) {
	var seen []string
	for mib := 1024; mib >= 16; mib = mib * 7 / 8 {
		memory := fmt.Sprint(mib, "MiB")
		steps, err := f.list(ctx, "--memory", memory, "query", "EXPLAIN "+q.sql)
		if err != nil {
			return memories, err
		}
		shape, onFrontend := shapeOf(steps)
		if onFrontend > 0 {
			return append(memories, memory), nil
		}
		if !slices.Contains(seen, shape) {
			seen, memories = append(seen, shape), append(memories, memory)
		}
	}
	return memories, nil
}

func (b *benchmark) measureShape(ctx context.Context, f frontend, q query, memory string, want expectation) ([]string, error) {
	flags := []string{"--memory", memory}
	s := judge([]sample{f.query(ctx, q.sql, flags...)}, want)
	if s.err != nil {
		return nil, s.err
	}
	steps, err := f.list(ctx, append(flags, "query", "EXPLAIN ANALYZE "+q.sql)...)
	shape, onFrontend := shapeOf(steps)
	return []string{
		q.name + ", " + memory, shape, fmt.Sprint(onFrontend), figure(s.millis),
		ratio(s.stats.BytesRead, 1e6), ratio(100*s.stats.BytesRead, wholeRows(q, b.loads["scand"])),
		ratio(s.stats.BytesSent, 1e3), ratio(s.usage.PeakBytes, 1<<20),
	}, err
}

// shapeOf counts the joins of each pipeline that has any, in the plan or the profile of a
// store with one node.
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
		if counts[len(counts)-1] = fmt.Sprint(joins); place == "frontend" {
			onFrontend++
		}
	}
	return strings.Join(counts, "+"), onFrontend
}
