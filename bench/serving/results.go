package main

import (
	"context"
	_ "embed"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgtype"

	"github.com/scand-db/scand/bench/internal/markdown"
	"github.com/scand-db/scand/bench/internal/rig"
)

const (
	schema = `CREATE TABLE events (id BIGINT, seen TIMESTAMP, shop INTEGER, kind TEXT, note TEXT, price NUMERIC(9,2), score DOUBLE PRECISION);
CREATE TABLE small (id INTEGER, next INTEGER)`
	allEvents = "SELECT * FROM events"
)

//go:embed to_arrow.py
var toArrow string

// load copies the same seeded rows into either server.
func (b *benchmark) load(ctx context.Context, conn *pgx.Conn) error {
	if _, err := conn.Exec(ctx, schema); err != nil {
		return err
	}
	r, kinds := rand.New(rand.NewPCG(1, 1)), []string{"view", "search", "basket", "purchase", "return"}
	start := time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)
	events := pgx.CopyFromSlice(b.rows, func(i int) ([]any, error) {
		seen := start.Add(time.Duration(i)*time.Second + time.Duration(r.IntN(1e6))*time.Microsecond)
		return []any{i, seen, r.IntN(500), kinds[r.IntN(len(kinds))], fmt.Sprintf("order %x", r.Uint64()), float64(r.IntN(1e6)) / 100, r.NormFloat64()}, nil
	})
	if _, err := conn.CopyFrom(ctx, pgx.Identifier{"events"}, []string{"id", "seen", "shop", "kind", "note", "price", "score"}, events); err != nil {
		return err
	}
	small := pgx.CopyFromSlice(smallRows, func(i int) ([]any, error) { return []any{i, i + 1}, nil })
	_, err := conn.CopyFrom(ctx, pgx.Identifier{"small"}, []string{"id", "next"}, small)
	return err
}

// way reads all events from scand, which is server 0, or from PostgreSQL. The sum is of values
// that it has read, in any order.
type way struct {
	name string
	read func(server int) (rows, sum int64, elapsed time.Duration, _ error)
}

func (b *benchmark) reportResults(ctx context.Context, conns pair, http, postgres string) error {
	ways := []way{
		{"pgx, binary, scanned into Go values", func(i int) (int64, int64, time.Duration, error) { return scanRows(ctx, conns[i]) }},
		{"pgx, text, left as bytes", func(i int) (int64, int64, time.Duration, error) { return readText(ctx, conns[i]) }},
	}
	if b.python != "" {
		ways = append(ways, way{"pyarrow", func(i int) (int64, int64, time.Duration, error) { return b.readArrow(ctx, []string{http, postgres}[i]) }})
	}
	report := [][]string{{"client", "scand", "PostgreSQL", "PostgreSQL ÷ scand"}}
	for _, w := range ways {
		var sums [2]int64
		times, err := rig.Medians(b.runs, len(sums), func(i int) (time.Duration, error) {
			rows, sum, elapsed, err := w.read(i)
			if err == nil && rows != int64(b.rows) {
				err = fmt.Errorf("%d rows have come", rows)
			}
			sums[i] = sum
			return elapsed, err
		})
		if err != nil {
			return fmt.Errorf("%s: %w", w.name, err)
		}
		if sums[0] != sums[1] {
			return fmt.Errorf("%s: the servers have sent different values", w.name)
		}
		report = append(report, []string{w.name, markdown.Millis(times[0]), markdown.Millis(times[1]), markdown.Ratio(times[1], times[0])})
	}
	markdown.Table(b.out, humanize.Comma(int64(b.rows))+" rows, in ms", report)
	return nil
}

func scanRows(ctx context.Context, conn *pgx.Conn) (count, sum int64, _ time.Duration, _ error) {
	var (
		id, shop   int64
		seen       time.Time
		kind, note string
		price      pgtype.Numeric
		score      float64
	)
	start := time.Now()
	rows, _ := conn.Query(ctx, allEvents) // whose error the rows have too
	tag, err := pgx.ForEachRow(rows, []any{&id, &seen, &shop, &kind, &note, &price, &score}, func() error {
		sum += id + seen.UnixMicro() + shop + int64(len(kind)+len(note)) + price.Int.Int64() + int64(score*1e6)
		return nil
	})
	return tag.RowsAffected(), sum, time.Since(start), err
}

func readText(ctx context.Context, conn *pgx.Conn) (count, sum int64, _ time.Duration, _ error) {
	start := time.Now()
	result := conn.PgConn().ExecParams(ctx, allEvents, nil, nil, nil, nil)
	for ; result.NextRow(); count++ {
		for _, value := range result.Values() {
			sum += int64(len(value)) + int64(value[len(value)-1])
		}
	}
	_, err := result.Close()
	return count, sum, time.Since(start), err
}

func (b *benchmark) readArrow(ctx context.Context, url string) (count, sum int64, elapsed time.Duration, _ error) {
	python := exec.CommandContext(ctx, b.python, "-c", toArrow, url, allEvents)
	python.Stderr = os.Stderr
	out, err := python.Output()
	if err == nil {
		_, err = fmt.Sscan(string(out), &count, &sum, &elapsed)
	}
	return count, sum, elapsed, err
}
