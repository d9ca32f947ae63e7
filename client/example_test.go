package client_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log"
	"os"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/scand-db/scand/client"
)

func check(err error) {
	if err != nil {
		log.Panic(err)
	}
}

func Example() {
	ctx := context.Background()
	dir, err := os.MkdirTemp("", "scand")
	check(err)
	defer os.RemoveAll(dir)

	c, err := client.Embed(ctx, dir, nil)
	check(err)
	defer c.Close()

	_, err = c.Exec(ctx, "CREATE TABLE sales (day DATE, region VARCHAR, price DECIMAL(9,2))")
	check(err)
	day := time.Date(2026, time.January, 31, 0, 0, 0, 0, time.UTC)
	_, err = c.Append(ctx, "sales", "", [][]any{{day, "north", "12.50"}, {day, "north", 3}, {day, "south", 7.25}})
	check(err)

	rows, err := c.Query(ctx, "SELECT region, sum(price) FROM sales WHERE day = ? GROUP BY region ORDER BY region", day)
	check(err)
	defer rows.Close()
	for rows.Next() {
		var region, total string
		check(rows.Scan(&region, &total))
		fmt.Println(region, total)
	}
	check(rows.Err())
	// Output:
	// north 15.50
	// south 7.25
}

func ExampleConnect() {
	url, stop := startNode() // as scand --listen 127.0.0.1:0 does
	defer stop()

	c, err := client.Connect(context.Background(), url, &client.Options{Memory: 256 << 20, NATS: []nats.Option{nats.Timeout(time.Minute)}})
	check(err)
	defer c.Close()

	var answer int
	check(c.DB().QueryRow("SELECT $1 * $2", 6, 7).Scan(&answer))
	fmt.Println(answer)
	// Output: 42
}

func ExampleClient_Append() {
	ctx := context.Background()
	url, stop := startNode()
	defer stop()
	c, err := client.Connect(ctx, url, nil)
	check(err)
	defer c.Close()
	_, err = c.Exec(ctx, "CREATE TABLE readings (sensor VARCHAR, celsius DOUBLE)")
	check(err)

	// With an id, it does no harm to send a batch again.
	for range 2 {
		added, err := c.Append(ctx, "readings", "gateway-3/batch-17", [][]any{{"roof", -2.5}, {"cellar", nil}})
		check(err)
		fmt.Println(added, "rows added")
	}

	_, err = c.Append(ctx, "readings", "gateway-3/batch-18", [][]any{{"roof", "cold"}})
	if e, ok := errors.AsType[*client.Error](err); ok {
		fmt.Println(e.Code)
	}
	// Output:
	// 2 rows added
	// 0 rows added
	// bad_row
}

func Example_driver() {
	dir, err := os.MkdirTemp("", "scand")
	check(err)
	defer os.RemoveAll(dir)

	db, err := sql.Open("scand", "file:"+dir) // or nats://user:password@host:4222
	check(err)
	defer db.Close()

	_, err = db.Exec("CREATE TABLE notes (id BIGINT, note VARCHAR)")
	check(err)
	_, err = db.Exec("INSERT INTO notes VALUES (?, ?), (?, ?)", 1, "it's a value", 2, nil)
	check(err)

	var notes int
	var first sql.NullString
	check(db.QueryRow("SELECT count(*), min(note) FROM notes").Scan(&notes, &first))
	fmt.Println(notes, first.String)
	// Output: 2 it's a value
}
