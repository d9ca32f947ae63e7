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
