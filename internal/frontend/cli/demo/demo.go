// Package demo makes up a table of sales lines, and has some questions to ask of it.
package demo

import (
	"fmt"
	"math/rand/v2"

	"github.com/scand-db/scand/internal/data/calendar"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/write/extentwriter"
)

// Table is the name of the demo's table.
const Table = "demo_sales"

// Columns are those of the table.
var Columns = []types.Column{
	types.Named("receipt", types.BigInt),
	types.Named("day", types.Date),
	types.Named("region", types.Text),
	types.Named("category", types.Text),
	types.Named("customer", types.Integer),
	types.Named("quantity", types.Integer),
	{Name: "price", Type: types.DecimalOf(9, 2)},
	types.Named("note", types.Text),
}

// Query is a question and the SQL that answers it.
type Query struct{ Title, SQL string }

// Queries each show another way in which a node saves work.
var Queries = []Query{
	{"Every row is aggregated beside the disk, and only the groups are sent",
		"SELECT region, count(*) AS lines, sum(quantity * price) AS revenue FROM demo_sales GROUP BY ROLLUP (region) ORDER BY region"},
	{"Statistics rule out all blocks but those of one week",
		"SELECT day, count(DISTINCT customer) AS customers FROM demo_sales WHERE day BETWEEN '2025-03-03' AND '2025-03-09' GROUP BY day ORDER BY day"},
	{"Filters run on dictionary codes and packed bits",
		"SELECT category, round(avg(price), 2) AS price FROM demo_sales WHERE region IN ('north', 'east') AND quantity >= 4 GROUP BY category ORDER BY 2 DESC LIMIT 3"},
	{"A top-k skips the blocks that can no longer win",
		"SELECT receipt, day, price, note FROM demo_sales WHERE note LIKE '%gift%' ORDER BY price DESC, receipt LIMIT 3"},
}

var (
	regions    = []string{"north", "east", "south", "west", "centre"}
	categories = []string{"groceries", "books", "toys", "clothing", "garden", "tools", "furniture"}
	requests   = []string{"gift wrapped", "collected in store", "left with a neighbour", "delivered by noon", "paid with a voucher"}
)

// Generate gives the writer rows of three years' sales, the same on every call.
func Generate(w *extentwriter.Writer, rows int) error {
	for from := 0; from < rows; from += extentwriter.SetRows {
		if err := w.AddChunk(chunk{from: from, to: min(from+extentwriter.SetRows, rows), all: rows}); err != nil {
			return err
		}
	}
	return nil
}

type chunk struct{ from, to, all int }

func (c chunk) Fill(dst *vector.Batch) error {
	const days, customers, linesPerReceipt = 3 * 365, 200_000, 4
	random, first := rand.New(rand.NewPCG(1, uint64(c.from))), calendar.Days(2023, 1, 1)
	var customer int
	var note []byte
	for row := c.from; row < c.to; row++ {
		if row%linesPerReceipt == 0 {
			customer = random.IntN(1 + random.IntN(customers))
		}
		category, v := random.IntN(len(categories)), dst.Columns
		v[0].AppendInt(int64(1 + row/linesPerReceipt))
		v[1].AppendInt(first + int64(row*days/c.all))
		v[2].AppendText([]byte(regions[customer%7%len(regions)]))
		v[3].AppendText([]byte(categories[category]))
		v[4].AppendInt(int64(customer))
		v[5].AppendInt(int64(1 + random.IntN(1+random.IntN(8))))
		v[6].AppendInt(int64(99 + 10*int(random.ExpFloat64()*float64(60*(1+category)))))
		if random.IntN(8) == 0 {
			note = fmt.Appendf(note[:0], "%s, ticket %d", requests[random.IntN(len(requests))], random.IntN(100_000))
			v[7].AppendText(note)
		} else {
			v[7].AppendNull()
		}
	}
	dst.Rows = c.to - c.from
	return nil
}
