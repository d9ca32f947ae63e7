package main

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/data/vector"
)

const (
	dimensions = 5
	meanFill   = 0.1
	// skewed is the dimension along which the fill varies: the third, as in the paper.
	skewed = 2
)

// distribution gives the share of cells that are filled, at each of so many places
// along the skewed dimension.
type distribution struct {
	name string
	fill func(side int) []float64
}

var distributions = []distribution{
	{"uniform", func(side int) []float64 { return bell(side, 0) }},
	{"skewed", func(side int) []float64 { return bell(side, 100) }},
}

// bell is the paper's 10 + height × exp(-(x - μ)² / 2σ²), scaled to the mean fill. μ is
// the middle, and σ is a 36th of the side.
func bell(side int, height float64) []float64 {
	fill, sum := make([]float64, side), 0.0
	for x := range fill {
		deviations := float64(x-side/2) * 36 / float64(side)
		fill[x] = 10 + height*math.Exp(-deviations*deviations/2)
		sum += fill[x]
	}
	for x := range fill {
		fill[x] *= meanFill * float64(side) / sum
	}
	return fill
}

func power(base, exponent int) int { return int(math.Pow(float64(base), float64(exponent))) }

// columns are the dimensions, and then what each cell holds.
func columns() (list []types.Column) {
	for d := range dimensions {
		list = append(list, types.Named(fmt.Sprint("d", d+1), types.Integer))
	}
	return append(list, types.Named("amount", types.Integer))
}

// cells returns a row for each filled cell of an array, in no order.
func (d distribution) cells(side int) *vector.Batch {
	r, fill, stride := rand.New(rand.NewPCG(1, 1)), d.fill(side), power(side, dimensions-1-skewed)
	var filled []int
	for cell := range power(side, dimensions) {
		if r.Float64() < fill[cell/stride%side] {
			filled = append(filled, cell)
		}
	}
	r.Shuffle(len(filled), func(i, j int) { filled[i], filled[j] = filled[j], filled[i] })
	b := vector.NewBatch(types.OfColumns(columns()))
	for _, cell := range filled {
		for d := dimensions - 1; d >= 0; d, cell = d-1, cell/side {
			b.Columns[d].AppendInt(int64(cell % side))
		}
		b.Columns[dimensions].AppendInt(r.Int64N(1 << 20))
	}
	b.Rows = len(filled)
	return b
}
