package main

import (
	"math"
	"math/rand/v2"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

// The rows are nine columns of the join of TPC-H's lineitem, orders, supplier and
// customer, in the order of the orders. Their ratios and formulas are TPC-H's.
const (
	rowsPerPart     = 30
	rowsPerCustomer = 40
	rowsPerSupplier = 600
	nations         = 25
)

var columns = []types.Column{
	types.Named("partkey", types.Integer), types.Named("suppkey", types.Integer),
	{Name: "price", Type: types.DecimalOf(15, 2)}, types.Named("quantity", types.Integer),
	types.Named("supp_nation", types.Integer), types.Named("cust_nation", types.Integer),
	types.Named("order_year", types.Integer), types.Named("order_week", types.Integer), types.Named("order_weekday", types.Integer),
}

// generate makes the rows. The price is the part's or, if extended, that times the quantity.
func generate(rows int, extended bool) *vector.Batch {
	r := rand.New(rand.NewPCG(1, 1))
	parts := int64(max(rows/rowsPerPart, 1))
	suppliers, customers := drawNations(r, rows/rowsPerSupplier), drawNations(r, rows/rowsPerCustomer)
	b, n := vector.NewBatch(types.OfColumns(columns)), int64(len(suppliers))
	for b.Rows < rows {
		customer := customers[r.IntN(len(customers))]
		year, week, weekday := drawDate(r)
		for range min(1+r.IntN(7), rows-b.Rows) {
			part, quantity := 1+r.Int64N(parts), 1+r.Int64N(50)
			supplier := (part + r.Int64N(4)*(n/4+(part-1)/n)) % n
			cents := 90_000 + part/10%20_001 + 100*(part%1000)
			if extended {
				cents *= quantity
			}
			for i, value := range [...]int64{part, supplier + 1, cents, quantity, suppliers[supplier], customer, year, week, weekday} {
				b.Columns[i].AppendInt(value)
			}
			b.Rows++
		}
	}
	return b
}

// drawNations stands in for Canada's trade, which the paper follows but does not list:
// one nation has three quarters, and the k-th of the others a share in proportion to 1/k.
func drawNations(r *rand.Rand, n int) []int64 {
	keys, list := r.Perm(nations), make([]int64, max(n, 4))
	for i := range list {
		rank := 0
		for common := r.IntN(4) > 0; !common && rank == 0; {
			if k := 1 + r.IntN(nations-1); r.IntN(k) == 0 {
				rank = k
			}
		}
		list[i] = int64(keys[rank])
	}
	return list
}

// drawDate follows the paper: 99% of the years are 1995 to 2005 and the rest 3 to 9999;
// 99% of the days are weekdays, and 40% of those in the weeks of Mother's Day and Christmas.
func drawDate(r *rand.Rand) (year, week, weekday int64) {
	year, week, weekday = 1995+r.Int64N(11), 1+r.Int64N(52), 1+r.Int64N(5)
	if r.IntN(100) == 0 {
		year = 3 + r.Int64N(9997)
	}
	switch {
	case r.IntN(100) == 0:
		weekday = 6 + r.Int64N(2)
	case r.IntN(100) < 40:
		week = []int64{19, 52}[r.IntN(2)]
	}
	return year, week, weekday
}

// commonest returns the value that a column has most often, and how many values it has.
func commonest(v *vector.Vector) (value int64, distinct int) {
	counts, most := map[int64]int{}, 0
	for _, n := range v.Ints {
		counts[n]++
		if counts[n] > most {
			value, most = n, counts[n]
		}
	}
	return value, len(counts)
}

// domainCodedBytes is the paper's baseline: a code for each row, from one dictionary
// for the whole column, whose own size is left out.
func domainCodedBytes(b *vector.Batch) int64 {
	bits := 0.0
	for _, v := range b.Columns {
		_, distinct := commonest(v)
		bits += math.Ceil(math.Log2(float64(distinct)))
	}
	return int64(bits) * int64(b.Rows) / 8
}
