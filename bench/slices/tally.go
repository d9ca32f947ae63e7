package main

import (
	"fmt"
	"math"
	"slices"
)

// tally is something that was measured of every slice, by dimension and then by value.
type tally [dimensions][]float64

func newTally(side int) (t tally) {
	for d := range t {
		t[d] = make([]float64, side)
	}
	return t
}

func mean(values []float64) (m float64) {
	for _, v := range values {
		m += v / float64(len(values))
	}
	return m
}

func (t tally) mean() float64 { return mean(slices.Concat(t[:]...)) }

func (t tally) deviation() float64 {
	squares, m := slices.Concat(t[:]...), t.mean()
	for i, v := range squares {
		squares[i] = (v - m) * (v - m)
	}
	return math.Sqrt(mean(squares))
}

// imbalance is the mean of the worst dimension over that of the best.
func (t tally) imbalance() float64 {
	var means []float64
	for _, values := range t {
		means = append(means, mean(values))
	}
	return slices.Max(means) / slices.Min(means)
}

// cells spells the mean, the standard deviation and the imbalance.
func (t tally) cells() []string {
	return []string{fmt.Sprintf("%.1f", t.mean()), fmt.Sprintf("%.1f", t.deviation()), fmt.Sprintf("%.2f", t.imbalance())}
}
