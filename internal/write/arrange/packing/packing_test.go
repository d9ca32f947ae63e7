package packing_test

import (
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/scand-db/scand/internal/testutil/fixture"
	"github.com/scand-db/scand/internal/write/arrange/packing"
)

func array(sides []int, rows func() int64) packing.Array {
	a, chunks := packing.Array{Sides: sides}, 1
	for _, side := range sides {
		chunks *= side
	}
	for range chunks {
		a.Rows = append(a.Rows, rows())
	}
	return a
}

func pack(t *testing.T, a packing.Array, method string, capacity int64, threads int) []packing.Container {
	t.Helper()
	containers, err := packing.Pack(a, method, capacity, threads)
	fixture.Must(t, err)
	left := slices.Clone(a.Rows)
	for _, c := range containers {
		var rows int64
		for _, chunk := range c {
			if left[chunk] == 0 {
				t.Fatalf("%s, %v: chunk %d is empty or is packed twice", method, a.Sides, chunk)
			}
			rows, left[chunk] = rows+left[chunk], 0
		}
		if len(c) == 0 || len(c) > 1 && rows > capacity {
			t.Fatalf("%s, %v: %d chunks have %d rows, where %d fit", method, a.Sides, len(c), rows, capacity)
		}
	}
	if slices.Max(left) > 0 {
		t.Fatalf("%s, %v: a chunk was left out", method, a.Sides)
	}
	return containers
}

func TestEveryChunkIsPackedOnce(t *testing.T) {
	for seed := range uint64(200) {
		r := rand.New(rand.NewPCG(seed, 0))
		sides := make([]int, 1+r.IntN(6))
		for d := range sides {
			sides[d] = 1 + r.IntN(1+30/len(sides)/(1+len(sides)/4))
		}
		most, empty := 1+r.Int64N(150), r.Float64()
		a := array(sides, func() int64 { return r.Int64N(most+1) * int64(r.Float64()+empty) })
		for _, method := range packing.Methods() {
			pack(t, a, method, 100, 1)
		}
	}
}

func TestThreadsChangeNothing(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 0))
	a := array([]int{17, 3, 41, 35}, func() int64 { return r.Int64N(20) })
	for _, method := range packing.Methods() {
		if !reflect.DeepEqual(pack(t, a, method, 100, 1), pack(t, a, method, 100, 3)) {
			t.Errorf("%s packs differently on three threads", method)
		}
	}
}

func TestShapes(t *testing.T) {
	//  0  1  2  3
	//  4  5  6  7
	//  8  9 10 11
	// 12 13 14 15
	a := array([]int{4, 4}, func() int64 { return 1 })
	for method, want := range map[string][]packing.Container{
		"dimension_order": {{0, 1, 2, 3, 4}, {5, 6, 7, 8, 9}},
		"z_order":         {{0, 1, 4, 5, 2}, {3, 6, 7, 8, 9}},
		"cube":            {{0, 4, 1, 5}, {2, 6, 3, 7}},
		"d_order":         {{0, 4, 8, 12, 1}, {2, 3, 6, 7, 10}},
	} {
		if got := pack(t, a, method, 5, 1)[:2]; !reflect.DeepEqual(got, want) {
			t.Errorf("%s begins with %v, want %v", method, got, want)
		}
	}
}
