package packing

import (
	"math/bits"
	"slices"
)

// The methods in this file walk a curve through all the chunks, and begin a new
// container whenever one is full.

func (r *region) follow(chunk int) bool {
	if !r.take(chunk) {
		r.close()
		r.take(chunk)
	}
	return true
}

func (r *region) inDimensionOrder() {
	r.each(r.origin, r.sides, make([]int, len(r.sides)), r.follow)
}

func (r *region) inZOrder() {
	at := make([]int, len(r.sides))
	// halve visits the nearer half in dimension d, and then the one that is step further.
	var halve func(chunk, d, step int)
	halve = func(chunk, d, step int) {
		if d == len(at) {
			d, step = 0, step/2
		}
		if step == 0 {
			r.follow(chunk)
			return
		}
		halve(chunk, d+1, step)
		if at[d]+step < r.sides[d] {
			at[d] += step
			halve(chunk+step*r.strides[d], d+1, step)
			at[d] -= step
		}
	}
	halve(r.origin, 0, 1<<bits.Len(uint(slices.Max(r.sides)-1))/2)
}
