package packing

import "slices"

// region is a box of chunks that one thread packs.
type region struct {
	Array
	strides    []int
	capacity   int64
	domainSide int
	packed     []bool // by chunk; all regions share it, and each keeps to its own

	origin int // the first chunk
	sides  []int

	chunks []int32 // in the order of packing
	ends   []int   // of each closed container, in chunks
	filled int64   // the rows of the open container
}

// corners cuts a large region in two along each of its first dimensions that is long enough.
func (r region) corners(halvings int) []region {
	regions := []region{r}
	for d, side := range r.sides {
		if len(r.Rows) < minSharedChunks || halvings == 0 || side < 4*r.domainSide {
			continue
		}
		halvings--
		near := side / 2 / r.domainSide * r.domainSide
		var halves []region
		for _, first := range regions {
			second := first
			first.sides, second.sides = slices.Clone(first.sides), slices.Clone(first.sides)
			first.sides[d], second.sides[d], second.origin = near, side-near, first.origin+near*r.strides[d]
			halves = append(halves, first, second)
		}
		regions = halves
	}
	return regions
}

// each visits the chunks of a box in dimension order, until visit returns false. at
// follows the place in the box, and must be all zeros, as it is again afterwards.
func (r *region) each(origin int, sides, at []int, visit func(chunk int) bool) bool {
	defer clear(at)
	for chunk := origin; visit(chunk); {
		d := len(sides) - 1
		for ; d >= 0 && at[d] == sides[d]-1; d-- {
			chunk, at[d] = chunk-at[d]*r.strides[d], 0
		}
		if d < 0 {
			return true
		}
		chunk, at[d] = chunk+r.strides[d], at[d]+1
	}
	return false
}

// take adds a chunk to the open container if it is free and fits. Any fits an empty one.
func (r *region) take(chunk int) bool {
	rows := r.Rows[chunk]
	if r.packed[chunk] || r.filled > 0 && r.filled+rows > r.capacity {
		return false
	}
	r.packed[chunk] = true
	if rows > 0 {
		r.chunks, r.filled = append(r.chunks, int32(chunk)), r.filled+rows
	}
	return true
}

func (r *region) close() {
	if r.filled > 0 {
		r.ends, r.filled = append(r.ends, len(r.chunks)), 0
	}
}

func (r *region) containers() []Container {
	list, from := make([]Container, len(r.ends)), 0
	for i, to := range r.ends {
		list[i], from = r.chunks[from:to:to], to
	}
	return list
}
