// Package packing puts the chunks of a multidimensional array into containers, so that
// a slice along any dimension meets few containers. It follows Isshiki, Tsuji, Hochin
// and Higuchi. It knows only how many rows each chunk has.
package packing

import (
	"cmp"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/scand-db/scand/internal/sys/safely"
)

// Default names the method that does best in bench/slices.
const Default = "cube"

const (
	// domainContainers is how many containers the chunks of a domain would fill.
	domainContainers = 3
	// minSharedChunks is the size of array below which threads would gain less than
	// the borders between their regions would cost.
	minSharedChunks = 1 << 16
	// maxHalvings gives up to 32 regions.
	maxHalvings = 5
)

// Array is a grid of fewer than 2^31 chunks, numbered with the last dimension running fastest.
type Array struct {
	Sides []int   // in chunks
	Rows  []int64 // by chunk
}

// Container lists chunks that have rows. They fit its capacity, unless there is only one.
type Container []int32

type method struct {
	name string
	pack func(*region)
	// halvings is how many of the first dimensions may be halved to make regions.
	halvings int
}

var methods = []method{
	{"cube", func(r *region) { r.moveDomain((*domain).growCube) }, maxHalvings},
	{"d_order", func(r *region) { r.moveDomain((*domain).sweep) }, maxHalvings},
	{"dimension_order", (*region).inDimensionOrder, 1},
	{"z_order", (*region).inZOrder, maxHalvings},
}

// Methods lists the names of the methods.
func Methods() (names []string) {
	for _, m := range methods {
		names = append(names, m.name)
	}
	return names
}

// Pack puts each chunk that has rows in one container, by one of Methods or, without a
// name, by the default. Threads take the corners of a large array, each of which is
// packed alone, so the result is the same for any number of them.
func Pack(a Array, name string, capacity int64, threads int) ([]Container, error) {
	m := methods[slices.Index(Methods(), cmp.Or(name, Default))]
	whole := region{
		Array: a, strides: a.strides(), capacity: capacity, domainSide: a.domainSide(capacity),
		packed: make([]bool, len(a.Rows)), sides: a.Sides,
	}
	regions := whole.corners(m.halvings)
	made := make([][]Container, len(regions))
	var group errgroup.Group
	group.SetLimit(max(threads, 1))
	for i, r := range regions {
		group.Go(func() error {
			return safely.Run(func() error {
				m.pack(&r)
				r.close()
				made[i] = r.containers()
				return nil
			})
		})
	}
	err := group.Wait()
	return slices.Concat(made...), err
}

// strides returns how far apart the numbers of neighbours are, in each dimension.
func (a Array) strides() []int {
	strides := make([]int, len(a.Sides))
	for d, stride := len(strides)-1, 1; d >= 0; d-- {
		strides[d], stride = stride, stride*a.Sides[d]
	}
	return strides
}

// domainSide returns how many chunks a container may span in each dimension. It is 2
// for the paper's array, which has five dimensions and ten chunks to a container.
func (a Array) domainSide(capacity int64) int {
	var rows, chunks int64
	for _, n := range a.Rows {
		rows, chunks = rows+n, chunks+min(n, 1)
	}
	wanted := min(domainContainers*capacity*chunks/max(rows, 1), int64(len(a.Rows)))
	for side := 2; ; side++ {
		volume := int64(1)
		for _, n := range a.Sides {
			volume *= int64(min(n, side))
		}
		if volume >= wanted {
			return side
		}
	}
}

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
