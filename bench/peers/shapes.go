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
var shapeQueries = []string{"Q3", "Q5", "Q10"}

// reportShapes runs chains of joins with memory for their build sides, which then go
// to the nodes, and without, when they are joined one after another on the frontend.
func (b *benchmark) reportShapes(ctx context.Context, out io.Writer, expected []expectation) error {
	log.Print("running both shapes of join")
	f, err := b.embedded(ctx)
	if err != nil {
		return err
	}
	rows := [][]string{{"query, --memory", "joins on the nodes", "on the frontend", "ms", "read, MB", "% of whole rows", "sent, kB", "peak RSS, MiB"}}
	var failures []error
	for i, q := range b.queries {
		if !slices.Contains(shapeQueries, q.name) {
			continue
		}
		for _, memory := range []string{"default", leastMemory} {
			row, err := b.measureShape(ctx, f, q, memory, expected[i])
			if err != nil {
				failures = append(failures, fmt.Errorf("%s with %s memory: %w", q.name, memory, err))
				continue
			}
			rows = append(rows, row)
		}
	}
	printTable(out, "Shapes of join, embedded, one run, placed as EXPLAIN ANALYZE reports", rows)
	return errors.Join(failures...)
}

func (b *benchmark) measureShape(ctx context.Context, f frontend, q query, memory string, want expectation) ([]string, error) {
	var flags []string
	if memory != "default" {
		flags = []string{"--memory", memory}
	}
	s := judge([]sample{f.query(ctx, q.sql, flags...)}, want)
	if s.err != nil {
		return nil, s.err
	}
	steps, err := f.list(ctx, append(flags, "query", "EXPLAIN ANALYZE "+q.sql)...)
	onNodes, onFrontend := countJoins(steps)
	return []string{
		q.name + ", " + memory, fmt.Sprint(onNodes), fmt.Sprint(onFrontend), figure(s.millis),
		ratio(s.stats.BytesRead, 1e6), ratio(100*s.stats.BytesRead, wholeRows(q, b.loads["scand"])),
		ratio(s.stats.BytesSent, 1e3), ratio(s.usage.PeakBytes, 1<<20),
	}, err
}

// countJoins reads the profile of a store with one node.
func countJoins(steps []map[string]string) (onNodes, onFrontend int) {
	for _, step := range steps {
		switch {
		case step["step"] != "join":
		case strings.HasSuffix(step["place"], "frontend"):
			onFrontend++
		default:
			onNodes++
		}
	}
	return onNodes, onFrontend
}
