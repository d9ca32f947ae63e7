// Clients inserts into one table from many goroutines for some time, checks the table, and prints
// the commits and the nanoseconds that they took. It uses only the public client, so that
// bench/inserts can build it within an earlier release too.
package main

import (
	"context"
	"flag"
	"fmt"
	"os"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/scand-db/scand/client"
)

const (
	rowsPerInsert = 10
	memory        = 256 << 20
)

type load struct {
	url                            string
	clients, connections, replicas int
	length                         time.Duration

	sent atomic.Int64 // numbers the inserts from 1
}

func main() {
	var l load
	flag.StringVar(&l.url, "server", "", "the `URL` of NATS")
	flag.IntVar(&l.clients, "clients", 1, "insert on `N` goroutines")
	flag.IntVar(&l.connections, "connections", 1, "share `N` Go clients among them")
	flag.IntVar(&l.replicas, "replicas", 1, "give the table `N` replicas")
	flag.DurationVar(&l.length, "time", time.Second, "begin inserts for `TIME`")
	flag.Parse()
	if err := l.run(context.Background()); err != nil {
		fmt.Fprintln(os.Stderr, "clients:", err)
		os.Exit(1)
	}
}

func (l *load) run(ctx context.Context) error {
	connections := make([]*client.Client, max(1, l.connections))
	for i := range connections {
		c, err := client.Connect(ctx, l.url, &client.Options{Memory: memory})
		if err != nil {
			return err
		}
		defer c.Close()
		c.DB().SetMaxIdleConns(l.clients)
		connections[i] = c
	}
	create := fmt.Sprintf("CREATE TABLE readings (upload BIGINT, sensor TEXT, reading DOUBLE) WITH (replicas = %d)", l.replicas)
	if _, err := connections[0].Exec(ctx, create); err != nil {
		return err
	}
	start := time.Now()
	var inserting errgroup.Group
	for i := range l.clients {
		inserting.Go(func() error { return l.insert(ctx, connections[i%len(connections)], start.Add(l.length)) })
	}
	if err := inserting.Wait(); err != nil {
		return err
	}
	fmt.Println(l.sent.Load(), int64(time.Since(start)))
	return l.check(ctx, connections[0])
}

func (l *load) insert(ctx context.Context, c *client.Client, end time.Time) error {
	rows := make([]string, rowsPerInsert)
	for time.Now().Before(end) {
		n := l.sent.Add(1)
		for i := range rows {
			rows[i] = fmt.Sprintf("(%d, 'sensor-%d', %d.5)", n, i, n%100)
		}
		if _, err := c.Exec(ctx, "INSERT INTO readings VALUES "+strings.Join(rows, ", ")); err != nil {
			return err
		}
	}
	return nil
}

// check fails unless the table has each insert once.
func (l *load) check(ctx context.Context, c *client.Client) error {
	var rows, uploads int64
	if err := c.DB().QueryRowContext(ctx, "SELECT count(*), count(DISTINCT upload) FROM readings").Scan(&rows, &uploads); err != nil {
		return err
	}
	if sent := l.sent.Load(); uploads != sent || rows != sent*rowsPerInsert {
		return fmt.Errorf("%d inserts were acknowledged, and the table has %d rows of %d", sent, rows, uploads)
	}
	return nil
}
