package main

import (
	"context"
	"fmt"
	"math/rand/v2"
	"strings"

	"github.com/scand-db/scand/bench/internal/rig"
	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/calendar"
	"github.com/scand-db/scand/internal/data/literal"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
	"github.com/scand-db/scand/internal/write/extentwriter"
)

const table = "sales"

var columns = []types.Column{
	types.Named("checksum", types.BigInt),
	types.Named("receipt", types.BigInt),
	types.Named("sold_at", types.Timestamp),
	types.Named("store", types.Text),
	types.Named("customer", types.Integer),
	types.Named("category", types.Text),
	types.Named("quantity", types.Integer),
	{Name: "price", Type: types.DecimalOf(9, 2)},
	types.Named("weight", types.Double),
	types.Named("note", types.Text),
}

var (
	categories = []string{"bakery", "dairy", "produce", "drinks", "frozen", "household", "pharmacy", "stationery"}
	notes      = []string{"price matched", "damaged box", "staff discount", "ordered by phone", "exchanged"}
)

// sales is sales lines, as stores upload them: one store and five minutes an insert.
type sales struct {
	inserts, meanRows int
	seed              uint64
}

// rows returns the rows of insert number n, the same on every call.
func (s sales) rows(n int) *vector.Batch {
	const stores, customers, linesPerReceipt, secondsPerInsert = 40, 200_000, 4, 300
	random := rand.New(rand.NewPCG(s.seed, uint64(n)))
	b := vector.NewBatch(types.OfColumns(columns))
	b.Rows = (s.meanRows+1)/2 + random.IntN(s.meanRows/2*2+1)
	store := fmt.Appendf(nil, "store-%02d", random.IntN(stores))
	var receipt, second, customer int
	for row := range b.Rows {
		if row == 0 || random.IntN(linesPerReceipt) == 0 {
			receipt, second = max(receipt+1, n*2*s.meanRows), n*secondsPerInsert+row*secondsPerInsert/b.Rows
			customer = random.IntN(1 + random.IntN(customers))
		}
		v := b.Columns
		v[0].AppendInt(1 + random.Int64N(1<<16)) // never 0, so that no row can be lost unseen
		v[1].AppendInt(int64(receipt))
		v[2].AppendInt(calendar.Days(2025, 1, 1)*calendar.MicrosPerDay + int64(second)*1_000_000)
		v[3].AppendText(store)
		v[4].AppendInt(int64(customer))
		appendArticle(v[5:], random)
	}
	return b
}

// appendArticle adds a row to the columns from category on.
func appendArticle(v []*vector.Vector, random *rand.Rand) {
	category := random.IntN(1 + random.IntN(len(categories)))
	v[0].AppendText([]byte(categories[category]))
	v[1].AppendInt(int64(1 + random.IntN(1+random.IntN(6))))
	v[2].AppendInt(49 + 10*int64(random.ExpFloat64()*float64(30*(1+category))))
	v[3].AppendFloat(float64(5+random.IntN(3000)) / 1000)
	if random.IntN(10) == 0 {
		v[4].AppendText(fmt.Appendf(nil, "%s, case %d", notes[random.IntN(len(notes))], random.IntN(10_000)))
	} else {
		v[4].AppendNull()
	}
}

// load creates the table with the rows of all its inserts, in one commit.
func (s sales) load(ctx context.Context, r *rig.Rig) error {
	_, err := r.Append(ctx, &catalog.Table{Name: table, Columns: columns}, func(w *extentwriter.Writer) error {
		for n := range s.inserts {
			if err := w.AddBatch(s.rows(n)); err != nil {
				return err
			}
		}
		return nil
	})
	return err
}

func insertStatement(b *vector.Batch) string {
	rows, values := make([]string, b.Rows), make([]string, len(b.Columns))
	for row := range rows {
		for i, v := range b.Columns {
			values[i] = constant(v, row)
		}
		rows[row] = "(" + strings.Join(values, ", ") + ")"
	}
	return "INSERT INTO " + table + " VALUES " + strings.Join(rows, ", ")
}

func constant(v *vector.Vector, row int) string {
	if v.IsNull(row) {
		return "NULL"
	}
	text := string(literal.Format(nil, v, row))
	if v.Type.IsNumeric() {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", "''") + "'"
}
