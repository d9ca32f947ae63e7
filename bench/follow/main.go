// Follow fills a stream with small log messages, and times a follower of it against a bare consumer.
package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/scand-db/scand/bench/internal/markdown"
	"github.com/scand-db/scand/bench/internal/rig"
	"github.com/scand-db/scand/internal/frontend/follow"
	"github.com/scand-db/scand/internal/sys/command"
)

const (
	stream = "LOG"
	// window is how many messages a publisher or the bare consumer has under way.
	window  = 4096
	columns = "(ts TIMESTAMP, n BIGINT, level VARCHAR, host VARCHAR, status INTEGER, ms DOUBLE)"
)

type benchmark struct {
	messages, runs int
	out            io.Writer
}

// way is one of following the stream.
type way struct {
	name, definition string
	options          follow.Options
}

var ways = []way{
	{name: "Follower", definition: columns},
	{name: "Follower, by day and with a TTL", definition: columns + " PARTITION BY (ts::DATE) TTL ts + INTERVAL 900 YEAR"},
	{name: "Follower, --create", options: follow.Options{Create: true, AddColumns: true, MaxColumns: 200}},
	{name: "Follower, --extra for four keys", definition: "(ts TIMESTAMP, n BIGINT, rest JSON)", options: follow.Options{Extra: "rest"}},
	{name: "Follower, --select of three keys", definition: columns, options: follow.Options{
		Select: "SELECT message->>'ts' AS ts, message->>'n' AS n, upper(message->>'level') AS level FROM messages",
	}},
	{name: "Follower, --key", definition: columns, options: follow.Options{Key: []string{"n"}}},
}

func main() {
	b := benchmark{messages: 2_000_000, runs: 3, out: os.Stdout}
	rig.CountFlag(&b.messages, "messages", "publish `N` messages")
	rig.CountFlag(&b.runs, "runs", "report the median of `N` runs")
	os.Exit(rig.Main("follow", b.run))
}

func (b *benchmark) run(ctx context.Context, scratch string, resources command.Resources) error {
	r, err := rig.Start(ctx, scratch, resources, 0)
	if err != nil {
		return err
	}
	defer r.Close()
	js, err := jetstream.New(r.Conn(), jetstream.WithPublishAsyncMaxPending(window))
	if err != nil {
		return err
	}
	if err := b.publish(ctx, js); err != nil {
		return err
	}
	medians, err := rig.Medians(b.runs, 1+len(ways), func(i int) (time.Duration, error) {
		if i == 0 {
			return b.consume(ctx, js)
		}
		return b.follow(ctx, r, ways[i-1])
	})
	if err != nil {
		return err
	}
	table := [][]string{{"Reader", "Messages a second", "Of the bare consumer's"}}
	for i, median := range medians {
		name := "Bare consumer"
		if i > 0 {
			name = ways[i-1].name
		}
		table = append(table, []string{name, fmt.Sprintf("%.0f", float64(b.messages)/median.Seconds()), markdown.Percent(medians[0], median)})
	}
	markdown.Table(b.out, fmt.Sprintf("%d messages", b.messages), table)
	return nil
}

func (b *benchmark) publish(ctx context.Context, js jetstream.JetStream) error {
	// A hosted server would otherwise sync each message, and filling the stream would take many minutes.
	config := jetstream.StreamConfig{Name: stream, Subjects: []string{"log.>"}, PersistMode: jetstream.AsyncPersistMode}
	if _, err := js.CreateStream(ctx, config); err != nil {
		return err
	}
	start := time.Date(2026, 1, 31, 12, 0, 0, 0, time.FixedZone("", -5*60*60))
	levels := []string{"info", "info", "info", "debug", "warn"}
	for n := range b.messages {
		stamp := start.Add(time.Duration(n) * 50 * time.Millisecond).Format(time.RFC3339Nano)
		text := fmt.Appendf(nil, `{"ts":%q,"n":%d,"level":%q,"host":"web%d","status":%d,"ms":%d.5}`, stamp, n, levels[n%len(levels)], n%23, 200+n%7, n*31%900)
		if _, err := js.PublishAsync("log.web", text, jetstream.WithStallWait(time.Minute)); err != nil {
			return err
		}
	}
	select {
	case <-js.PublishAsyncComplete():
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// consume reads every message, and does nothing with it.
func (b *benchmark) consume(ctx context.Context, js jetstream.JetStream) (time.Duration, error) {
	start := time.Now()
	consumer, err := js.CreateConsumer(ctx, stream, jetstream.ConsumerConfig{AckPolicy: jetstream.AckNonePolicy, MemoryStorage: true})
	if err != nil {
		return 0, err
	}
	left, done := b.messages, make(chan struct{})
	consuming, err := consumer.Consume(func(jetstream.Msg) {
		left--
		if left == 0 {
			close(done)
		}
	}, jetstream.PullMaxMessages(window))
	if err != nil {
		return 0, err
	}
	defer consuming.Stop()
	select {
	case <-done:
		return time.Since(start), nil
	case <-ctx.Done():
		return 0, ctx.Err()
	}
}

// follow fails unless the table then has each message once.
func (b *benchmark) follow(ctx context.Context, r *rig.Rig, w way) (time.Duration, error) {
	if _, err := r.Run(ctx, "DROP TABLE IF EXISTS log"); err != nil {
		return 0, err
	}
	if w.definition != "" {
		if _, err := r.Run(ctx, "CREATE TABLE log "+w.definition); err != nil {
			return 0, err
		}
	}
	o := w.options
	o.Table, o.Stream = "log", stream
	o.Every, o.Once, o.Ready = time.Second, true, func() {}
	start := time.Now()
	if _, err := follow.Run(ctx, r.Engine, o); err != nil {
		return 0, err
	}
	elapsed := time.Since(start)
	check, err := r.Run(ctx, "SELECT count(*), count(DISTINCT n) FROM log")
	if err != nil {
		return 0, err
	}
	if rows, distinct := check.Batch.Columns[0].Ints[0], check.Batch.Columns[1].Ints[0]; rows != int64(b.messages) || distinct != rows {
		return 0, fmt.Errorf("%s: %d messages gave %d rows, of which %d differ", w.name, b.messages, rows, distinct)
	}
	return elapsed, nil
}
