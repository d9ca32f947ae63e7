package main

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/scand-db/scand/bench/internal/markdown"
)

// smallRows is the size of the table small, whose column next is id + 1.
const smallRows = 100

// trivial is a query that answers a number with the next. pgx prepares it at its first use.
type trivial string

const (
	successor trivial = "SELECT $1::integer + 1"
	lookup    trivial = "SELECT next FROM small WHERE id = $1"
)

func (q trivial) check(ctx context.Context, conn *pgx.Conn, n int) error {
	var got int
	if err := conn.QueryRow(ctx, string(q), n).Scan(&got); err != nil {
		return fmt.Errorf("%s: %w", q, err)
	}
	if got != n+1 {
		return fmt.Errorf("%s gives %d for %d", q, got, n)
	}
	return nil
}

func (b *benchmark) reportLatency(ctx context.Context, conns pair) error {
	report := [][]string{{"query", "scand, median", "scand, p99", "PostgreSQL, median", "PostgreSQL, p99"}}
	for _, q := range []trivial{successor, lookup} {
		row := []string{"`" + string(q) + "`"}
		for _, conn := range conns {
			times := make([]time.Duration, b.queries)
			for i := range times {
				start := time.Now()
				if err := q.check(ctx, conn, i%smallRows); err != nil {
					return err
				}
				times[i] = time.Since(start)
			}
			slices.Sort(times)
			for _, percentile := range []int{50, 99} {
				row = append(row, fmt.Sprintf("%.3f", times[len(times)*percentile/100].Seconds()*1000))
			}
		}
		report = append(report, row)
	}
	markdown.Table(b.out, "A prepared query through pgx, in ms", report)
	return nil
}
